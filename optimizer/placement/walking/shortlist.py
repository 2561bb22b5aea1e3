"""On a wide network a true figure takes seconds, so the rough model alone says which design is the best so far."""

import math
from dataclasses import dataclass

from relplan.optimizer.copies import Layout
from relplan.optimizer.placement.incumbent import Incumbent
from relplan.optimizer.problem import Goal

# Within a budget, a design is judged before the end only if it seems this much better than the last one judged.
_WORTH_JUDGING = 3.0
# A design must seem this much better than a target, for the top of its final interval to reach it.
_MARGIN = 1.1
_CALIBRATION_SHARE = 0.4


@dataclass(frozen=True)
class Entry:
    layout: Layout
    rough: float
    cost: float


class Shortlist:
    def __init__(self, incumbent: Incumbent, goal: Goal) -> None:
        self._incumbent, self._target = incumbent, goal.max_unreliability
        self._entries: list[Entry] = []
        self._judged_rough = math.inf
        self._truth_over_rough = 1.0

    @property
    def best(self) -> Entry | None:
        """The most reliable or, under a target, the cheapest that should reach it. Of equals, the latest."""
        if self._target is None:
            return min(reversed(self._entries), key=lambda entry: entry.rough, default=None)
        most = self._target / (_MARGIN * self._truth_over_rough)
        reaching = [entry for entry in reversed(self._entries) if entry.rough <= most]
        return min(reaching, key=lambda entry: (entry.cost, entry.rough), default=None)

    def add(self, layout: Layout, rough: float) -> bool:
        """True if it is now the best."""
        self._entries.append(Entry(layout, rough, self._incumbent.problem.cost(layout)))
        return self.best is self._entries[-1]

    def judge_if_due(self) -> None:
        """Keeps the run's best in step, for the progress display. Under a target it also corrects the model, once."""
        best, incumbent = self.best, self._incumbent
        if best is None:
            return
        if self._target is None and best.rough < self._judged_rough / _WORTH_JUDGING:
            self._judged_rough = best.rough
            incumbent.consider([best.layout])
        elif self._target is not None and self._judged_rough == math.inf and best.rough > self._target / _WORTH_JUDGING:
            self._judged_rough = best.rough
            estimate = incumbent.judge.until(incumbent.deadline.share(_CALIBRATION_SHARE)).quick(best.layout)
            incumbent.accept(incumbent.judge.candidate(best.layout, estimate))
            self._truth_over_rough = estimate.low / best.rough if estimate.within(1.0) and estimate.low else 1.0
