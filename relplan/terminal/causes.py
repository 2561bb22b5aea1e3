"""Why a design fails."""

from relplan import verdicts, wording
from relplan.results import Element, Explanation
from relplan.terminal.figures import show_figures
from relplan.terminal.screen import Screen

_MOST_SINGLE_POINTS = 40


def show_explanation(screen: Screen, explanation: Explanation, top: int) -> None:
    show_figures(screen, {"": explanation})
    screen.paragraph(
        f"The weakest program is {explanation.program}; the rest is about it."
        if explanation.measure == "min-dpr"
        else None,
        "Here a failure is the loss of any one task, and shares follow the tasks' weights."
        if explanation.measure == "rcr" and len(explanation.parts) > 1
        else None,
        verdicts.survival_in_words(explanation),
        _single_points(explanation.single_points),
        verdicts.limit_in_words(explanation),
    )
    _show_causes(screen, explanation)
    _show_elements(screen, explanation, top)
    rows = [
        [
            f"{wording.times(max(change.factor, 1 / change.factor))} {'higher' if change.factor > 1 else 'lower'}",
            wording.percent(change.unreliability_high),
            wording.span(change.unreliability_low, change.unreliability_high),
        ]
        for change in explanation.sensitivity
    ]
    screen.table(["", "Reliability", ">Unreliability"], rows, "If all failure rates were")
    screen.paragraph(verdicts.guarantee_in_words(explanation), verdicts.effort_in_words(explanation))


def _single_points(names: tuple[str, ...]) -> str | None:
    if not names:
        return None
    rest = f" and {len(names) - _MOST_SINGLE_POINTS} more" if len(names) > _MOST_SINGLE_POINTS else ""
    return f"Single points of failure: {', '.join(names[:_MOST_SINGLE_POINTS])}{rest}."


def _show_causes(screen: Screen, explanation: Explanation) -> None:
    rows = [
        [cause.description, wording.share(cause.share), wording.failure(cause.probability)]
        for cause in explanation.causes
        if cause.elements
    ]
    title = (
        "The likeliest ways it fails" if explanation.causes_proved else "The likeliest ways found (there may be others)"
    )
    screen.table(["When these fail together", ">Share of failures", ">Probability"], rows, title)
    if len(rows) > 1:
        screen.paragraph("Shares may overlap, since one outage can hold several of these.")


def _show_elements(screen: Screen, explanation: Explanation, top: int) -> None:
    helpful = [element for element in explanation.elements if element.gain > 0][:top]
    harmful = [element for element in reversed(explanation.elements) if element.gain < 0][:top]
    headers = ["Name", "Kind", ">Failure", ">Importance", ">Gain", ">Share"]
    for title, elements in (("What is most worth making perfect", helpful), ("What does harm by surviving", harmful)):
        screen.table(headers, [_element_row(element, explanation.unreliability) for element in elements], title)
    if shown := helpful + harmful:
        screen.paragraph(
            "Importance (Birnbaum's) is the unreliability with it failed, less that with it working. "
            "Gain is the fall in unreliability if it never failed.",
            "A node that survives but is cut off counts as a failure under rcr." if harmful else None,
            "A ~ marks an importance known to no better than 1%." if any(map(wording.is_rough, shown)) else None,
        )


def _element_row(element: Element, unreliability: float) -> list[str]:
    return [
        *wording.element_cells(element),
        wording.share(element.gain / unreliability) if unreliability else "",
    ]
