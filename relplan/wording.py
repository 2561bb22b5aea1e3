"""Figures and verdicts in plain words, shared by the terminal and the report. No rounding here flatters a design."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

from relplan.scenarios.phrases import counted as counted

if TYPE_CHECKING:
    from relplan.results import Element, Explanation, Front, Plan, Ranking, Result

TODAY_BREAKS = "today's design breaks its constraints"
_YEAR = 365 * 86400
_TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1), ("ms", 1e-3))
_MOST_DECIMALS = 10
# Sums of probabilities carry noise past this many digits; it must not turn 99.9% into 99.899%.
_SOUND_DIGITS = Context(prec=12)
_MEASURES = {
    "dsr": "one connected part holds every program and all they need",
    "dsr-each": "every program can reach all it needs",
    "dpr": "the program can reach all it needs",
    "min-dpr": "the weakest program can reach all it needs",
    "rcr": "enough nodes survive, and all survivors stay connected",
    "dtr": "the workflow gives a correct result",
}
# Control characters, line breaks, lone surrogates, and marks that reverse the direction of what follows.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_UNSAFE_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
_NO_DESIGN = {
    "infeasible": "Proved impossible: no design meets all that is asked.",
    "unknown": "No design was found that meets all that is asked, but one may exist.",
}


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    return Context(prec=digits, rounding=rounding).plus(_SOUND_DIGITS.create_decimal_from_float(value))


def visible(text: str) -> str:
    """The text with a backslash escape for each character that a display would obey rather than show."""
    return text if text.isprintable() else "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    unsafe = (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _UNSAFE_DIRECTIONS
    )
    return character.encode("unicode_escape").decode("ascii") if unsafe else character


def number(value: float) -> str:
    """A cost, size or load, without noise or an exponent: `1200000`, `0.3`."""
    return f"{value:.12g}"


def out_of(amount: float, limit: float) -> str:
    """`3 of 4`, or just `3` if the limit is infinite."""
    return number(amount) + (f" of {number(limit)}" if math.isfinite(limit) else "")


def wiring(wires: str | Sequence[Sequence[int]]) -> str:
    """A design's `wiring`: `full`, `straight`, or its wires as `1>1 2>1`."""
    return wires if isinstance(wires, str) else " ".join(f"{sender}>{receiver}" for sender, receiver in wires) or "none"


def listed(names: Sequence[str]) -> str:
    """`Lodz, Krakow and Warsaw`."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def figure(probability: float, digits: int = 4, rounding: str | None = None) -> str:
    """A probability such as `0.04028` or `1.234e-6`, rounded to the nearest unless a `decimal` mode is given."""
    if rounding:
        probability = float(_rounded(probability, digits, rounding))
    if probability == 0 or abs(probability) >= 1e-3:
        return f"{probability:.{digits}g}"
    mantissa, exponent = f"{probability:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def failure(probability: float) -> str:
    """An unreliability, rounded up."""
    return figure(probability, rounding=ROUND_CEILING)


def interval(low: float, high: float) -> str:
    """`1.2e-6 to 1.4e-6`, rounded outwards."""
    return f"{figure(low, rounding=ROUND_FLOOR)} to {figure(high, rounding=ROUND_CEILING)}"


def is_narrow(low: float, high: float) -> bool:
    """Whether an interval is too narrow to show in the digits that are printed."""
    return high <= low * (1 + 1e-6)


def is_range(record: Result | Plan) -> bool:
    return not is_narrow(record.unreliability_low or 0.0, record.unreliability_high or 0.0)


def span(low: float, high: float) -> str:
    """The interval, or its worse end alone if it is narrow."""
    return failure(high) if is_narrow(low, high) else interval(low, high)


def unreliability(record: Result | Plan) -> str:
    """A record's figure, or its interval where it has one; nothing if it has no design."""
    low, high = record.unreliability_low, record.unreliability_high
    return "" if low is None or high is None else span(low, high)


def _tenths_of_nines(unreliability: float) -> int:
    return max(0, math.floor(-10 * math.log10(unreliability) + 1e-11))


def nines(unreliability: float) -> str:
    """`3.7 nines`, rounded down."""
    return "never fails" if unreliability <= 0 else f"{_tenths_of_nines(unreliability) / 10:.1f} nines"


def percent(unreliability: float) -> str:
    """The reliability, such as `99.98765%`: rounded down, and `100%` only for a design that cannot fail."""
    if unreliability <= 0:
        return "100%"
    lost = _rounded(100 * min(1.0, unreliability), 4, ROUND_CEILING)
    if lost < Decimal(10) ** -_MOST_DECIMALS:
        return f"over 99.{'9' * _MOST_DECIMALS}%"
    kept = (100 - lost).quantize(Decimal(10) ** -_MOST_DECIMALS, ROUND_FLOOR)
    return f"{kept.normalize():f}%"


def target(reliability: float | None) -> str:
    """A target as it was typed, such as `99.99%`; nothing if there is none."""
    return "" if reliability is None else f"{100 * reliability:.15g}%"


def odds(unreliability: float) -> str:
    """How often a run fails, such as `1 in 12,300`, rounded to more often."""
    if unreliability <= 0:
        return "none"
    runs = float(_rounded(1 / max(unreliability, 1e-300), 3, ROUND_FLOOR))
    return f"1 in {_large(runs)}"


def downtime(unreliability: float) -> str:
    """The expected time out of service, such as `5.26 minutes a year`."""
    if unreliability <= 0:
        return "none"
    seconds = unreliability * _YEAR
    for unit, length in _TIME_UNITS:
        if seconds >= length * (2 if length > 1 else 1):
            return f"{float(_rounded(seconds / length, 3, ROUND_CEILING)):g} {unit} a year"
    return "under 1 ms a year"


def share(fraction: float) -> str:
    """A part of a whole, such as `31%` or `0.42%`; `100%` only for the whole."""
    if 0.995 <= fraction < 1 - 1e-9:
        return "over 99%"
    if 0 < abs(fraction) < 1e-4:
        return "under 0.01%" if fraction > 0 else "above -0.01%"
    return f"{100 * fraction:.0f}%" if abs(fraction) >= 0.1 else f"{100 * fraction:.2g}%"


def times(ratio: float) -> str:
    """A ratio of 1 or more, such as `1.04 times` or `3,200 times`."""
    return f"{_large(ratio)} times"


def _large(value: float) -> str:
    if value >= 1e7:
        return f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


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
        return f"{float(_rounded(100 * (1 - 1 / ratio), 2, rounding)):g}% less often"
    return f"{times(float(_rounded(min(ratio, 1e300), 3, rounding)))} less often"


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
        if high and (count := _tenths_of_nines(high) // 10) > reached:
            extra = "" if paid is None else f"+{number(round(cost - paid, 9))}"
            rows.append((counted(count, "nine"), number(cost), extra))
            reached, paid = count, cost
    return rows


def is_rough(element: Element) -> bool:
    return element.importance_error > 0.01 * abs(element.importance)


def element_cells(element: Element) -> list[str]:
    """Its name, kind, failure, importance and gain. A ~ marks a rough figure."""
    mark = "~" * is_rough(element)
    figures = [mark + figure(value, 3) for value in (element.importance, element.gain)]
    return [element.name, element.kind, figure(element.failure, 3), *figures]
