"""Reliability as a length: the scale of nines that the chart and the tables' bars share."""

import math
from collections.abc import Iterable

from relplan import wording
from relplan.report.blocks import Bar


def nines_of(unreliability: float) -> float:
    return max(0.0, -math.log10(unreliability)) if unreliability > 0 else math.inf


class NinesScale:
    """From no nines to a little past the best of some unreliabilities; only one of 0 fills the bar."""

    def __init__(self, unreliabilities: Iterable[float | None]) -> None:
        self._longest = math.floor(max((nines_of(value) for value in unreliabilities if value), default=0)) + 1

    def cells(self, low: float | None, high: float | None) -> list[str | Bar]:
        """One cell for each of `FIGURE_COLUMNS`. The first two are of the interval's worse end."""
        if low is None or high is None:
            return ["", "", ""]
        sure, possible = (min(1.0, nines_of(value) / self._longest) for value in (high, low))
        label = wording.nines(high).removesuffix(" nines")
        return [wording.percent(high), Bar(label, sure, possible), wording.span(low, high)]


FIGURE_COLUMNS = ("Reliability", "Nines", "Unreliability")
RANGES = "Where the unreliability is a range, the reliability is that of its worse end, and the range is hatched."
