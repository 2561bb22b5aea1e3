"""Runs the passes for one region, with longer lists each time."""

from dataclasses import replace

from relplan.optimizer.workflow.contest import Contest
from relplan.optimizer.workflow.passes import AbandonedError, Inside, Lists, Means, TooLargeError, pass_down, pass_up
from relplan.optimizer.workflow.problem import Replication
from relplan.optimizer.workflow.scope import Scope
from relplan.optimizer.workflow.space import Ranges, Space

_SECOND_LENGTH, _MAX_LENGTH = 4, 4096
# Shorter lists are too rough to show that a cap is in the way.
_TELLING_LENGTH = 8
_LOWEST_CAP = 6


class Prover:
    """Counts well above those of a good design are capped, and a cap is raised when the bound rests on it."""

    def __init__(self, contest: Contest, space: Space, ranges: Ranges, good: Replication) -> None:
        self._contest, self._space = contest, space
        self._caps: dict[int, int] = {}
        for module, count in enumerate(good.replicas):
            self._cap_above(module, max(count, _LOWEST_CAP - 2), ranges)
        self._outside: dict[int, Lists] | None = None
        self._length = 1

    @property
    def exhausted(self) -> bool:
        return self._length > _MAX_LENGTH

    def up(self, ranges: Ranges) -> Inside | None:
        """None if the pass was stopped, or is too large."""
        try:
            return pass_up(Scope(replace(self._space, caps=self._caps.copy()), ranges), self._outside, self._means())
        except AbandonedError as reason:
            self._give_up_if(isinstance(reason, TooLargeError))
            return None

    def prepare_next(self, inside: Inside, good: Replication, leading: Replication) -> None:
        """`good` is the best design here so far, and `leading` the one behind the label that the bound rests on."""
        telling = self._length >= _TELLING_LENGTH or not inside.merged
        if self._raise_caps([good, leading] if telling else [good], inside.scope.ranges):
            self._outside, self._length = None, 1
            return
        try:
            self._outside = pass_down(inside, self._means()) if inside.merged else None
            self._length = max(_SECOND_LENGTH, 2 * self._length)
            self._give_up_if(not inside.merged)
        except AbandonedError as reason:
            self._give_up_if(isinstance(reason, TooLargeError))

    def _give_up_if(self, hopeless: bool) -> None:
        if hopeless:
            self._outside, self._length = None, _MAX_LENGTH + 1

    def _raise_caps(self, designs: list[Replication], ranges: Ranges) -> bool:
        before = self._caps.copy()
        spare = {module: cap - max(design.replicas[module] for design in designs) for module, cap in before.items()}
        if min(spare.values(), default=1) <= 0:
            # Starting again is dear, so the caps that are nearly reached go up too.
            for module in (module for module in spare if spare[module] <= 1):
                self._cap_above(module, before[module] - min(0, spare[module]), ranges)
        return self._caps != before

    def _cap_above(self, module: int, count: int, ranges: Ranges) -> None:
        highest, fitting = ranges[module][-1], self._space.ranges[module][-1]
        cap = min(count + max(2, count // 2), fitting + 1)
        if highest <= min(cap, fitting):
            self._caps.pop(module, None)
        else:
            self._caps[module] = cap

    def _means(self) -> Means:
        search, parts = self._contest.search, self._space.tree.leaf_count
        owed = 0

        def spent(pairs: int) -> None:
            # Scoring one design takes about as many products as it has parts.
            nonlocal owed
            designs, owed = divmod(owed + pairs, parts)
            if designs:
                search.count(designs)
            if search.stopped():
                raise AbandonedError

        return Means(self._contest.box, self._length, search.deadline, search.workers, spent)
