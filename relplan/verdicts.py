"""What a result means, in sentences shared by the terminal and the report. None claims more than is proved."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import TYPE_CHECKING

from relplan.wording import counted, figure, interval, is_narrow, number, rounded, share, target, tenths_of_nines, times

if TYPE_CHECKING:
    from relplan.results import Explanation, Front, Plan, Ranking, Result

TODAY_BREAKS = "today's design breaks its constraints"
_MEASURES = {
    "dsr": "one connected part holds every program and all they need",
    "dsr-each": "every program can reach all it needs",
    "dpr": "the program can reach all it needs",
    "min-dpr": "the weakest program can reach all it needs",
    "rcr": "enough nodes survive, and all survivors stay connected",
    "dtr": "the workflow gives a correct result",
}
_NO_DESIGN = {
    "infeasible": "Proved impossible: no design meets all that is asked.",
    "unknown": "No design was found that meets all that is asked, but one may exist.",
}


def measure_in_words(measure: str) -> str:
    """What must hold for the design to count as working."""
    return _MEASURES[measure]


def guarantee_in_words(record: Result | Plan) -> str:
    """How far the figure can be trusted, as one sentence."""
    low, high = record.unreliability_low, record.unreliability_high
    if low is None or high is None:
        return "There is no figure."
    if record.guarantee == "exact":
        return "The figure is exact."
    if record.guarantee == "certified" and is_narrow(low, high):
        return "The figure is certain to within one part in a million."
    if record.guarantee == "certified":
        return f"The unreliability is certain to lie in the range {interval(low, high)}."
    sure = f"{100 * record.confidence:.10g}%" if record.confidence else "high"
    return f"The figure is sampled: with {sure} confidence the unreliability lies in the range {interval(low, high)}."


def status_in_words(plan: Plan) -> str:
    """What is and is not proved about a plan, in a sentence or two."""
    if plan.status in _NO_DESIGN:
        return _NO_DESIGN[plan.status]
    if plan.target is not None:
        return _status_for_target(plan)
    if plan.status == "optimal":
        return "Proved optimal: no allowed design is more reliable."
    if plan.bound <= 0 or plan.unreliability_high is None:
        return "Best found, not proved optimal. How much better a design could be is not known."
    floor = figure(plan.bound, 3, ROUND_FLOOR)
    lead = _less_often(plan.unreliability_high / plan.bound, ROUND_CEILING)
    return f"Best found, not proved optimal. A better design could fail at most {lead} (bound {floor})."


def _status_for_target(plan: Plan) -> str:
    if plan.status == "optimal":
        return "Proved optimal: no cheaper design reaches the target."
    if not plan.cost_bound:
        return "Reaches the target, but a cheaper design may too."
    return f"Reaches the target, not proved cheapest. No design reaches it for less than {number(plan.cost_bound)}."


def change_in_words(plan: Plan) -> str | None:
    """The plan against today's design, claiming only what their intervals prove; None without both."""
    today, low, high = plan.today, plan.unreliability_low, plan.unreliability_high
    if today is None or low is None or high is None:
        return None
    if plan.design == today.design:
        return "The plan is today's design, unchanged."
    exact = plan.guarantee == today.guarantee == "exact"
    if exact and math.isclose(high, today.unreliability, rel_tol=1e-9):
        return "The plan is as reliable as today's design."
    if high < today.unreliability_low:
        if high == 0:
            return "The plan never fails, unlike today's design."
        lead = _less_often(today.unreliability_low / high, ROUND_FLOOR)
        doubt = ", as far as sampling can tell" if "confidence" in (plan.guarantee, today.guarantee) else ""
        return f"The plan fails {'' if exact else 'at least '}{lead} than today's design{doubt}."
    if low > today.unreliability_high:
        cheaper = plan.target is not None and (plan.cost or 0) < (today.cost or 0)
        broken = any(notice.startswith(TODAY_BREAKS) for notice in plan.notices)
        why = ", which costs more than the target needs" if cheaper else ", which breaks the constraints" * broken
        return f"The plan fails more often than today's design{why}."
    return "The plan's range overlaps that of today's design, so it is not known which fails less often."


def _less_often(ratio: float, rounding: str) -> str:
    if ratio < 2:
        return f"{float(rounded(100 * (1 - 1 / ratio), 2, rounding)):g}% less often"
    return f"{times(float(rounded(min(ratio, 1e300), 3, rounding)))} less often"


def target_in_words(result: Result) -> str | None:
    """Whether the design as it stands reaches its scenario's target; None if there is no target."""
    if result.target is None:
        return None
    if result.target_met:
        return f"It reaches the target of {target(result.target)}."
    if result.guarantee != "exact" and result.unreliability_low <= 1 - result.target:
        return f"It is not known to reach the target of {target(result.target)}, which lies inside the range."
    return f"It misses the target of {target(result.target)}."


def limit_in_words(record: Result | Plan) -> str | None:
    """Which module holds a workflow back; None for other scenarios."""
    if record.limiting_module is None or not record.limiting_gain or not record.unreliability:
        return None
    part = share(min(1.0, record.limiting_gain / record.unreliability))
    return f"The limiting module is {record.limiting_module}: making it perfect would end {part} of the failures."


def survival_in_words(explanation: Explanation) -> str:
    """How many simultaneous failures the design always survives."""
    count = explanation.survives
    if count < 0:
        return "It is down already, before anything more fails."
    if explanation.unreliability_high == 0:
        return "No combination of failures brings it down."
    if count == 0:
        return "One failure can bring it down." if explanation.survives_proved else "It may not survive one failure."
    any_of = "any one failure" if count == 1 else f"any {count} simultaneous failures"
    beyond = f"but {count + 1} at once can bring it down" if explanation.survives_proved else "and perhaps more"
    return f"It survives {any_of}, {beyond}."


def front_in_words(front: Front) -> str:
    """What is and is not proved about a cost front."""
    if not front.points:
        return _NO_DESIGN["infeasible" if front.status == "infeasible" else "unknown"]
    if front.status == "optimal":
        return "The front is proved: each point is the best for its cost, and none is missing."
    proved = sum(point.status == "optimal" for point in front.points)
    return f"Points proved best for their cost: {proved} of {len(front.points)}. Others may be missing."


def effort_in_words(record: Result | Plan | Front | Ranking) -> str:
    """`Method frontier, 1,200 designs tried, seed 0, 2.1 s.`"""
    parts = [f"Method {record.method}"]
    if subgraphs := getattr(record, "subgraphs", None):
        parts.append(counted(subgraphs, "subgraph"))
    if (evaluations := getattr(record, "evaluations", None)) is not None:
        parts += [f"{counted(evaluations, 'design')} tried", f"seed {record.seed}"]
    seconds = "under 0.01" if record.seconds < 0.01 else f"{record.seconds:.{2 if record.seconds < 1 else 1}f}"
    return f"{', '.join(parts)}, {seconds} s."


def nine_prices(front: Front) -> list[tuple[str, str, str]]:
    """What each further nine costs, as rows such as `("4 nines", "18", "+6")`."""
    rows = []
    reached, paid = 0, None
    for point in front.points:
        high, cost = point.unreliability_high, point.cost or 0.0
        if high and (count := tenths_of_nines(high) // 10) > reached:
            extra = "" if paid is None else f"+{number(round(cost - paid, 9))}"
            rows.append((counted(count, "nine"), number(cost), extra))
            reached, paid = count, cost
    return rows
