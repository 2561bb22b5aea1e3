"""The cheapest minimal cuts, by branch and bound.

Every cut takes an element of every witness. So a state that works has one child for each element of a witness: that
element fails, and those before it are spared, which keeps the children disjoint. The search takes the open child with
the lowest bound and now and then dives, so that it has both good cuts and a floor whenever it is stopped.
"""

import heapq
import math
from bisect import insort
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.clock import Deadline
from relplan.evaluators.diagnosis.gates import Mode
from relplan.evaluators.diagnosis.systems import Elements, System
from relplan.evaluators.diagnosis.witness import BROKEN, bound_cuts

_BYTES_PER_FORK = 1500
# The share of the states that dives may take, before and after as many cuts are known as are wanted.
_DIVING_EARLY, _DIVING_LATE = 0.5, 0.1


@dataclass(frozen=True, eq=False, slots=True)
class _Fork:
    """A state that works. Child i fails `choices[i]` as well, and no cut below it costs less than `bounds[i]`."""

    mode: Mode
    failed: Elements
    spared_bits: NDArray[np.uint8]
    choices: Ints
    bounds: Floats


class CutSearch:
    """Looks for the `wanted` cheapest minimal cuts of a design that works while nothing has failed.

    `cost` is positive for the elements that may fail. A cut displaces another only if it is cheaper by over `margin`.
    """

    def __init__(self, system: System, cost: Floats, wanted: int, margin: float, memory: int) -> None:
        self._system, self._wanted, self._margin = system, wanted, margin
        self._cost = np.where(system.failure == 1, 0.0, np.where(system.failure == 0, np.inf, cost))
        self._left = np.empty_like(self._cost)
        self._most_forks = memory // (_BYTES_PER_FORK + 3 * len(cost))
        self._found: list[tuple[float, tuple[int, ...]]] = []
        self._cuts_with: dict[int, set[Elements]] = defaultdict(set)
        self._single_points: list[int] = []
        self._modes = system.modes()
        self._next_mode = next(self._modes, None)
        self._open: list[tuple[float, int, _Fork, int]] = []
        self._newest_first = count(0, -1)
        self._given_up_at = math.inf
        self._states = self._states_in_dives = 0

    @property
    def cuts(self) -> list[tuple[int, ...]]:
        """All that were kept, cheapest first. Only the first `wanted` are ever proved."""
        return [elements for _, elements in self._found]

    @property
    def floor(self) -> float:
        """No cut that is still to be found costs less."""
        if self._next_mode is not None:
            return 0.0
        return min(self._given_up_at, self._open[0][0] if self._open else math.inf)

    @property
    def proved(self) -> bool:
        return self.floor >= self._ceiling

    @property
    def _ceiling(self) -> float:
        return self._found[self._wanted - 1][0] - self._margin if len(self._found) >= self._wanted else math.inf

    def keep(self, cut: Elements) -> None:
        """Takes note of a cut that is known to be minimal."""
        if cut not in self._cuts_with[min(cut)]:
            insort(self._found, (math.fsum(self._cost[list(cut)]), tuple(sorted(cut))))
            for element in cut:
                self._cuts_with[element].add(cut)
            self._single_points += cut if len(cut) == 1 else ()

    def offer(self, failed: Elements, deadline: Deadline) -> bool:
        """Keeps a minimal cut from among these elements, with which the design fails. False if time ran out."""
        for element in sorted(failed, key=lambda element: (-self._cost[element], element)):
            if deadline.passed():
                return False
            if element in failed:
                failed = self._system.failing_within(failed - {element}) or failed
        self.keep(failed)
        return True

    def run(self, deadline: Deadline, most_states: float = math.inf) -> None:
        """Goes on until all is proved, or time or memory runs out, or that many states have been seen in all."""
        while not deadline.passed() and self._states < most_states and len(self._open) < self._most_forks:
            if (mode := self._next_mode) is not None:
                self._next_mode = next(self._modes, None)
                if self._cost[mode.spared].all():
                    cost = self._cost.copy()
                    cost[mode.spared] = np.inf
                    self._follow(self._visit(mode, frozenset(), cost, 0.0, deadline), deadline)
            elif self._open and self._open[0][0] < self._ceiling:
                *_, fork, child = heapq.heappop(self._open)
                self._follow(self._visit_child(fork, child, deadline), deadline)
            else:
                return

    def _follow(self, fork: _Fork | None, deadline: Deadline) -> None:
        """Dives to a cut if dives have had less than their share of the work, and else leaves the fork open."""
        share = _DIVING_EARLY if math.isinf(self._ceiling) else _DIVING_LATE
        if self._states_in_dives <= share * self._states:
            while fork is not None and not deadline.passed():
                self._states_in_dives += 1
                fork = self._visit_child(fork, 0, deadline)
        if fork is not None:
            self._put_off(fork, 0)

    def _put_off(self, fork: _Fork, child: int) -> None:
        if child < len(fork.choices) and fork.bounds[child] < self._ceiling:
            # Rounded, so that equal bounds tie, and the newest of them is followed up first.
            heapq.heappush(self._open, (round(float(fork.bounds[child]), 10), next(self._newest_first), fork, child))

    def _visit_child(self, fork: _Fork, child: int, deadline: Deadline) -> _Fork | None:
        if fork.bounds[child] >= self._ceiling:
            return None
        self._put_off(fork, child + 1)
        cost = np.where(np.unpackbits(fork.spared_bits, count=len(self._cost)), np.inf, self._cost)
        cost[fork.choices[:child]] = np.inf
        failed = fork.failed | {int(fork.choices[child])}
        return self._visit(fork.mode, failed, cost, float(fork.bounds[child]), deadline)

    def _visit(self, mode: Mode, failed: Elements, cost: Floats, floor: float, deadline: Deadline) -> _Fork | None:
        self._states += 1
        if not self._spare_what_completes_a_cut(failed, cost):
            return None
        members = list(failed)
        spent, cost[members] = float(self._cost[members].sum()), 0.0
        gates, budget = self._system.gates, self._ceiling - spent
        bound = bound_cuts(gates, mode.starts, mode.goals, cost, budget, self._left)
        if bound == BROKEN:
            settled = self.offer(failed, deadline) if self._system.fails(failed) else mode.complete
            self._given_up_at = self._given_up_at if settled else min(self._given_up_at, floor)
            return None
        if bound >= budget:
            return None
        spared = np.isinf(cost)
        choices = np.flatnonzero(gates.in_witness & ~spared)
        choices = choices[np.lexsort((cost[choices], self._left[choices]))]
        bounds = np.maximum(floor, spent + bound + self._left[choices])
        return _Fork(mode, failed, np.packbits(spared), choices, bounds) if len(choices) else None

    def _spare_what_completes_a_cut(self, failed: Elements, cost: Floats) -> bool:
        """Nothing minimal lies beyond a known cut. False if the failed elements hold one already."""
        spared = self._single_points.copy()
        for element in failed:
            for cut in self._cuts_with.get(element, ()):
                if not (missing := cut - failed):
                    return False
                spared += missing if len(missing) == 1 else ()
        cost[spared] = np.inf
        return True
