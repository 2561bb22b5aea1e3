"""The section on why a design fails."""

from collections.abc import Iterator

from relplan import verdicts, wording
from relplan.report.blocks import Bar, Block, Heading, Section, Table
from relplan.report.nines import FIGURE_COLUMNS, NinesScale
from relplan.results import Element, Explanation

_MOST_SINGLE_POINTS = 40
_MOST_ELEMENTS = 100
_ELEMENT_COLUMNS = ("Name", "Kind", "Failure", "Importance", "Gain", "Share")


def causes_section(explanation: Explanation) -> Section:
    blocks = [*_overview(explanation), *_combinations(explanation), *_elements(explanation), *_rates(explanation)]
    return Section("causes", "Why it fails", blocks)


def _overview(explanation: Explanation) -> Iterator[Block]:
    if explanation.measure == "min-dpr":
        yield f"The weakest program is {explanation.program}, and this section is about it."
    names = list(explanation.single_points)
    if len(names) > _MOST_SINGLE_POINTS:
        names[_MOST_SINGLE_POINTS:] = [f"{len(names) - _MOST_SINGLE_POINTS:,} more"]
    single = f" Single points of failure: {wording.listed(names)}." if names else ""
    yield verdicts.survival_in_words(explanation) + single
    if explanation.guarantee != "exact":
        span = wording.unreliability(explanation)
        yield f"The shares are estimates, from a run that put the unreliability at {span}."


def _combinations(explanation: Explanation) -> Iterator[Block]:
    rows: list[list[str | Bar]] = [
        [cause.description, _share(cause.share), wording.failure(cause.probability)]
        for cause in explanation.causes
        if cause.elements
    ]
    if rows:
        yield Heading("The likeliest ways" if explanation.causes_proved else "The likeliest ways found")
        yield Table(["When these fail together", "Share of failures", "Probability"], rows, shown=10)
        if len(rows) > 1:
            yield "Shares may overlap, since one outage can hold several combinations."
        if not explanation.causes_proved:
            yield "Likelier combinations may have been missed."


def _elements(explanation: Explanation) -> Iterator[Block]:
    helpful = [element for element in explanation.elements if element.gain > 0]
    harmful = [element for element in reversed(explanation.elements) if element.gain < 0]
    for title, elements in (("What is most worth making perfect", helpful), ("What does harm by surviving", harmful)):
        if elements:
            rows = [_element_row(element, explanation.unreliability) for element in elements[:_MOST_ELEMENTS]]
            yield Heading(title)
            yield Table(_ELEMENT_COLUMNS, rows, shown=8 if elements is helpful else 4)
    notes = {
        "Importance (Birnbaum's) is the unreliability with it failed, less that with it working. "
        "Gain is the fall in unreliability if it never failed, and share is its part of all failures.": helpful
        or harmful,
        "Under rcr, a node that survives but is cut off counts as a failure.": harmful,
        "A ~ marks an importance known to no better than 1%.": any(
            map(wording.is_rough, helpful[:_MOST_ELEMENTS] + harmful[:_MOST_ELEMENTS])
        ),
        f"A table stops at {_MOST_ELEMENTS} rows; explain --json has them all.": (
            max(len(helpful), len(harmful)) > _MOST_ELEMENTS
        ),
    }
    if helpful or harmful:
        yield " ".join(note for note, applies in notes.items() if applies)


def _element_row(element: Element, unreliability: float) -> list[str | Bar]:
    return [
        *wording.element_cells(element),
        _share(element.gain / unreliability) if unreliability and element.gain > 0 else "",
    ]


def _share(fraction: float) -> Bar:
    return Bar(wording.share(min(1.0, fraction)), min(1.0, fraction))


def _rates(explanation: Explanation) -> Iterator[Block]:
    figures = {1.0: (explanation.unreliability_low, explanation.unreliability_high)}
    figures |= {rates.factor: (rates.unreliability_low, rates.unreliability_high) for rates in explanation.sensitivity}
    scale = NinesScale(high for _, high in figures.values())
    yield Heading("If the failure rates are wrong")
    rows = [[_factor_in_words(factor), *scale.cells(*figures[factor])] for factor in sorted(figures)]
    yield Table(["All rates", *FIGURE_COLUMNS], rows)


def _factor_in_words(factor: float) -> str:
    if factor == 1:
        return "As given"
    return f"{wording.times(factor)} higher" if factor > 1 else f"{wording.times(1 / factor)} lower"
