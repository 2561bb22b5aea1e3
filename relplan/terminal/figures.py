"""A design's figures: as it stands, or planned with today's beside it."""

from collections.abc import Callable

from relplan import verdicts, wording
from relplan.results import Front, Plan, Ranking, Result
from relplan.terminal.designs import show_design
from relplan.terminal.screen import Screen


def show_heading(screen: Screen, record: Result | Plan | Front | Ranking, what_if: str | None) -> None:
    program = getattr(record, "program", None)
    measure = f"{record.measure} of {program}" if program and record.measure == "dpr" else record.measure
    meaning = f"Measure: {measure} ({verdicts.measure_in_words(record.measure)})"
    screen.heading(record.scenario.name, meaning, *([what_if] if what_if else []))


def show_result(screen: Screen, result: Result) -> None:
    show_design(screen, result)
    show_figures(screen, {"": result})
    screen.paragraph(
        verdicts.target_in_words(result),
        verdicts.limit_in_words(result),
        verdicts.guarantee_in_words(result),
        verdicts.effort_in_words(result),
    )


def show_plan(screen: Screen, plan: Plan) -> None:
    if plan.design is None:
        if plan.today:
            show_figures(screen, {"Today": plan.today})
        screen.paragraph(verdicts.status_in_words(plan), plan.reason and f"Why: {plan.reason}.")
        return
    show_design(screen, plan)
    show_figures(screen, {"Plan": plan, "Today": plan.today} if plan.today else {"": plan})
    screen.paragraph(
        verdicts.change_in_words(plan),
        verdicts.limit_in_words(plan),
        verdicts.status_in_words(plan),
        verdicts.guarantee_in_words(plan),
        verdicts.effort_in_words(plan),
    )


def show_figures(screen: Screen, columns: dict[str, Result | Plan]) -> None:
    """Where a figure is an interval, all but the interval itself describe its worse end."""
    records = list(columns.values())

    def at_worst(label: str, words: Callable[[float], str], qualifier: str) -> list[str]:
        cells = (
            (qualifier if wording.is_range(record) else "") + words(record.unreliability_high or 0.0)
            for record in records
        )
        return [label, *cells]

    rows = [
        at_worst("Reliability", wording.percent, "at least "),
        at_worst("", wording.nines, ""),
        at_worst("Failed runs", wording.odds, "at most ")
        if records[0].measure == "dtr"
        else at_worst("Downtime", wording.downtime, "at most "),
        ["Unreliability", *map(wording.unreliability, records)],
        ["Cost", *map(_cost, records)],
        ["Moves", *(str(record.moves) if isinstance(record, Plan) and record.moves else "" for record in records)],
        ["Target", *(wording.target(record.target) if isinstance(record, Plan) else "" for record in records)],
    ]
    screen.table(["", *columns], [row for row in rows if any(row[1:])])


def _cost(record: Result | Plan) -> str:
    if record.cost is None:
        return ""
    budget = record.budget if isinstance(record, Plan) else None
    return wording.number(record.cost) + ("" if budget is None else f" (budget {wording.number(budget)})")
