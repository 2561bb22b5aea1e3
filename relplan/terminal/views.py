"""Which view shows which record."""

import shlex
from collections.abc import Mapping
from typing import Any

from relplan.results import Catalogue, Comparison, Explanation, Front, Plan, Ranking, Result, Saved, Validation
from relplan.terminal import causes, figures, lists
from relplan.terminal.screen import Screen
from relplan.wording import counted


def show(screen: Screen, record: object, arguments: Mapping[str, Any]) -> None:
    """`arguments` are those of the call that made the record."""
    what_if = _what_if(arguments)
    if isinstance(record, Result | Plan | Front | Ranking):
        figures.show_heading(screen, record, what_if)
    match record:
        case Explanation():
            causes.show_explanation(screen, record, arguments["top"])
        case Result():
            figures.show_result(screen, record)
        case Plan():
            figures.show_plan(screen, record)
        case Ranking():
            lists.show_ranking(screen, record)
        case Front():
            lists.show_front(screen, record)
        case Comparison():
            screen.paragraph(what_if)
            lists.show_comparison(screen, record)
        case Validation():
            screen.heading(record.name, f"This is a valid {record.kind} scenario, measured by {record.measure}.")
            screen.bullets(None, [_counts(record), *record.read])
        case Catalogue():
            screen.table(["Name", "Situation"], [[example.name, example.title] for example in record.examples])
            screen.paragraph("Plan one with `relplan demo NAME`, or copy it here with `relplan examples NAME`.")
        case Saved():
            screen.paragraph(f"Wrote {record.path}", f"Edit it, then run: relplan optimize {shlex.quote(record.path)}")


def _counts(checked: Validation) -> str:
    if checked.kind == "workflow":
        return f"{counted(checked.nodes, 'module')} and {counted(checked.links, 'link')}"
    pieces = counted(checked.components, "component")
    return f"{counted(checked.nodes, 'node')} and {counted(checked.links, 'link')}, in {pieces}"


def _what_if(arguments: Mapping[str, Any]) -> str | None:
    outages = [f"{node} is down" for node in arguments.get("down", ())]
    outages += [f"{one} is cut from {other}" for one, other in arguments.get("cut", ())]
    return f"What if: {'; '.join(outages)}" if outages else None
