"""Puts a report together: the verdict, then the sections that the record has something to say in."""

import re
from collections.abc import Iterator
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from relplan import wording
from relplan.report import verdict
from relplan.report.blocks import Section, Verdict
from relplan.report.causes import causes_section
from relplan.report.design import design_section, network_section
from relplan.report.inputs import inputs_section, title_of
from relplan.report.lists import comparison_sections, front_section, ranking_section
from relplan.results import Comparison, Explanation, Front, Plan, Ranking, Result

Record = Result | Plan | Ranking | Front | Comparison
_UNBREAKABLE = re.compile(r"\b\d(\.\d{1,5})?e-\d{1,3}\b|(?<= )-\w")


def render_report(
    record: Record, *, command: str | None = None, explanation: Explanation | None = None, front: Front | None = None
) -> str:
    """The record as one HTML page that needs no other file, no network and no scripts.

    `explanation` adds the causes and marks the weak parts, if it is of the design shown: the record's own, or a point
    of its front. `front` adds a cost front. `command` is shown as the way to repeat the run.
    """
    if isinstance(record, Explanation):
        explanation = record
    shown = _design_shown(record, explanation)
    if explanation and not (shown and _explains(explanation, shown)):
        explanation = None
    sections = [*_own_sections(record, shown, explanation)]
    if front and front.points and not isinstance(record, Front):
        sections.append(front_section(front, _beside_front(record)))
    if explanation:
        sections.append(causes_section(explanation))
    return _template().render(
        title=title_of(record),
        verdict=_verdict(record, explanation, front),
        notices=record.notices,
        sections=[*sections, inputs_section(record, command)],
    )


def _design_shown(record: Record, explanation: Explanation | None) -> Result | Plan | None:
    if isinstance(record, Front) and record.points:
        explained = (point for point in record.points if explanation and _explains(explanation, point))
        return next(explained, record.points[-1])
    if isinstance(record, Plan) and record.design is None:
        return record.today
    return record if isinstance(record, Result | Plan) else None


def _explains(explanation: Explanation, design: Result | Plan) -> bool:
    return (explanation.design, explanation.measure) == (design.design, design.measure)


def _verdict(record: Record, explanation: Explanation | None, front: Front | None) -> Verdict:
    if isinstance(record, Comparison):
        return verdict.of_comparison(record)
    if isinstance(record, Ranking):
        return verdict.of_ranking(record)
    return verdict.of_front(record) if isinstance(record, Front) else verdict.of_design(record, explanation, front)


def _own_sections(record: Record, shown: Result | Plan | None, explanation: Explanation | None) -> Iterator[Section]:
    if isinstance(record, Comparison):
        yield from comparison_sections(record)
    elif isinstance(record, Ranking):
        yield ranking_section(record)
    elif shown is None:
        yield from network_section(record.scenario)
    elif isinstance(record, Front):
        yield front_section(record)
        yield design_section(shown, explanation, f"The design at a cost of {wording.number(shown.cost or 0)}")
    else:
        yield design_section(shown, explanation, None if shown is record else "Today's design")


def _beside_front(record: Record) -> list[tuple[str, Result | Plan]]:
    if not isinstance(record, Plan):
        return [("This design", record)] if isinstance(record, Result) else []
    today = [("Today", record.today)] if record.today and record.today.design != record.design else []
    return [("Plan", record), *today]


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("relplan.report", ""),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["measure"] = lambda value: value if isinstance(value, str) else f"{round(value, 1):g}"
    environment.filters["prose"] = _prose
    return environment.get_template("page.html.j2")


def _prose(text: str) -> Markup:
    """Keeps a line from breaking after a minus sign, as in 1.2e-6."""
    return Markup(_UNBREAKABLE.sub(r'<span class="whole">\g<0></span>', str(escape(_visible(text)))))


def _visible(value: object) -> object:
    """Spells out control characters in whatever is printed. A macro's output is `Markup`, and is done already."""
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return "\n".join("\t".join(map(wording.visible, line.split("\t"))) for line in value.split("\n"))
