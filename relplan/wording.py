"""Figures and verdicts in plain words, shared by the terminal and the report. No rounding here flatters a design."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relplan.results import Plan, Result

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


def _rounded(value: float, digits: int, rounding: str) -> Decimal:
    return Context(prec=digits, rounding=rounding).plus(_SOUND_DIGITS.create_decimal_from_float(value))


def number(value: float) -> str:
    """A cost, size or load, without noise or an exponent: `1200000`, `0.3`."""
    return f"{value:.12g}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`1 move`, `1,200 moves`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def figure(probability: float, digits: int = 4, rounding: str | None = None) -> str:
    """A probability such as `0.04028` or `1.234e-6`, rounded to the nearest unless a `decimal` mode is given."""
    if rounding:
        probability = float(_rounded(probability, digits, rounding))
    if probability == 0 or abs(probability) >= 1e-3:
        return f"{probability:.{digits}g}"
    mantissa, exponent = f"{probability:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def interval(low: float, high: float) -> str:
    """`1.2e-6 to 1.4e-6`, rounded outwards."""
    return f"{figure(low, rounding=ROUND_FLOOR)} to {figure(high, rounding=ROUND_CEILING)}"


def nines(unreliability: float) -> str:
    """`3.7 nines`, rounded down."""
    if unreliability <= 0:
        return "never fails"
    return f"{max(0, math.floor(-10 * math.log10(unreliability) + 1e-11)) / 10:.1f} nines"


def percent(unreliability: float) -> str:
    """The reliability, such as `99.98765%`: rounded down, and `100%` only for a design that cannot fail."""
    if unreliability <= 0:
        return "100%"
    lost = _rounded(100 * min(1.0, unreliability), 4, ROUND_CEILING)
    if lost < Decimal(10) ** -_MOST_DECIMALS:
        return f"over 99.{'9' * _MOST_DECIMALS}%"
    kept = (100 - lost).quantize(Decimal(10) ** -_MOST_DECIMALS, ROUND_FLOOR)
    return f"{kept.normalize():f}%"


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
    if ratio >= 1e7:
        return f"{ratio:.1e} times".replace("e+0", "e").replace("e+", "e")
    return f"{ratio:,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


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
    if record.guarantee == "certified":
        return f"The unreliability is certain to lie in the range {interval(low, high)}."
    sure = f"{100 * record.confidence:.10g}%" if record.confidence else "high"
    return f"The figure is sampled: with {sure} confidence the unreliability lies in the range {interval(low, high)}."


def status_in_words(plan: Plan) -> str:
    """What is and is not proved about a plan, in a sentence or two."""
    if plan.status == "infeasible":
        return "Proved impossible: no design meets all that is asked."
    if plan.status == "unknown":
        return "No design was found that meets all that is asked, but one may exist."
    if plan.target is not None:
        return _status_for_target(plan)
    if plan.status == "optimal":
        return "Proved optimal: no allowed design is more reliable."
    if plan.bound <= 0 or plan.unreliability_high is None:
        return "Best found, not proved optimal. How much better a design could be is not known."
    floor = figure(plan.bound, 3, ROUND_FLOOR)
    room = plan.unreliability_high / plan.bound
    if room < 2:
        lead = f"{float(_rounded(100 * (1 - 1 / room), 2, ROUND_CEILING)):g}%"
    else:
        lead = times(float(_rounded(room, 3, ROUND_CEILING)))
    return f"Best found, not proved optimal. A better design could fail at most {lead} less often (bound {floor})."


def _status_for_target(plan: Plan) -> str:
    if plan.status == "optimal":
        return "Proved optimal: no cheaper design reaches the target."
    if not plan.cost_bound:
        return "Reaches the target, but a cheaper design may too."
    return f"Reaches the target, not proved cheapest. No design reaches it for less than {number(plan.cost_bound)}."
