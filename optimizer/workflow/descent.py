"""Local search: kick a design, repair it greedily by gain for cost, and keep it if it is better."""

import math
import random
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from relplan.optimizer.problem import TIE, Goal
from relplan.optimizer.stopping import Stop
from relplan.optimizer.workflow.moves import Move, additions, moved, removals
from relplan.optimizer.workflow.problem import Replication
from relplan.optimizer.workflow.scoring import Scored
from relplan.optimizer.workflow.space import Space

# A large workflow makes one move a step for every so many modules.
_MODULES_PER_MOVE = 40
_MAX_KICK = 3


@dataclass(frozen=True)
class Found:
    design: Replication
    cost: float
    unreliability: float

    def rank(self, goal: Goal) -> tuple[float, ...]:
        """Lower is better."""
        if not goal.affords(self.cost):
            return 2, self.cost
        if goal.max_unreliability is not None and goal.reached_by(self.unreliability):
            return 0, self.cost, self.unreliability
        return 1, self.unreliability, self.cost


def descend(space: Space, goal: Goal, start: Replication, seed: str, stop: Stop) -> tuple[Found, int]:
    """The best design seen, and how many were scored."""
    walk = _Walk(space, goal, start, stop)
    with suppress(_StoppedError):
        walk.run(random.Random(seed))
    return walk.best, walk.evaluations


class _StoppedError(Exception):
    pass


@dataclass(frozen=True)
class _Trial:
    move: Move
    extra_cost: float
    gain: float


class _Walk:
    def __init__(self, space: Space, goal: Goal, start: Replication, stop: Stop) -> None:
        self.space, self.goal, self.stop = space, goal, stop
        self.here = Scored(space, start)
        self.best = Found(start, self.here.cost, self.here.unreliability)
        self.evaluations = 1

    def run(self, rng: random.Random) -> None:
        held: set[int] = set()
        while True:
            self._repair(held)
            design, held = self.best.design, set()
            for _ in range(rng.randint(1, _MAX_KICK)):
                ways = [moves for way in (additions, removals) if (moves := list(way(self.space, design)))]
                if not ways:
                    return
                move = rng.choice(rng.choice(ways))
                design = moved(design, [move])
                held |= move.modules(self.space) if move.counts else {~link for link in move.wirings}
            self._go_to(design)

    def _repair(self, held: set[int]) -> None:
        """`held` are the modules, and the complements of the links, at which the kick is not to be undone at once."""
        goal = self.goal
        while not goal.affords(self.here.cost) and (self._shrink(held, math.inf) or self._shrink(set(), math.inf)):
            pass
        if goal.max_unreliability is None:
            while self._grow(held) or (held and self._grow(set())):
                pass
            return
        while not goal.reached_by(self.here.unreliability) and (self._grow(held) or self._grow(set())):
            pass
        while self._shrink(held, goal.max_unreliability) or (held and self._shrink(set(), goal.max_unreliability)):
            pass

    def _grow(self, held: set[int]) -> bool:
        """Makes the affordable additions that gain most for their cost."""
        room = self.goal.budget - self.here.cost
        trials = self._try(additions(self.space, self.here.design), held)
        useful = [trial for trial in trials if trial.gain > TIE * self.here.unreliability]
        useful.sort(
            key=lambda trial: (-trial.gain / trial.extra_cost if trial.extra_cost > 0 else -math.inf, -trial.gain)
        )
        return self._make(useful, [trial.extra_cost for trial in useful], room)

    def _shrink(self, held: set[int], ceiling: float) -> bool:
        """Makes the removals that lose least for what they save, and keep the unreliability under `ceiling`."""
        trials = self._try(removals(self.space, self.here.design), held)
        useful = [trial for trial in trials if trial.extra_cost < 0]
        useful.sort(key=lambda trial: trial.gain / trial.extra_cost)
        if ceiling == math.inf:
            return self._make(useful, [-trial.extra_cost for trial in useful], self.here.cost - self.goal.budget)
        useful = [trial for trial in useful if self.here.unreliability - trial.gain <= ceiling]
        return self._make(useful, [-trial.gain for trial in useful], ceiling - self.here.unreliability)

    def _try(self, moves: Iterable[Move], held: set[int]) -> list[_Trial]:
        trials = []
        for move in moves:
            if not held.isdisjoint(move.counts or [~link for link in move.wirings]):
                continue
            extra_cost = move.extra_cost(self.space, self.here.design)
            if extra_cost <= 0 or self.goal.affords(self.here.cost + extra_cost):
                self._count()
                trials.append(_Trial(move, extra_cost, self.here.unreliability - self.here.unreliability_after(move)))
        return trials

    def _make(self, trials: list[_Trial], needs: list[float], room: float) -> bool:
        """Makes the first move, and in a large workflow those after it that touch nothing else and fit the room."""
        chosen: list[Move] = []
        touched: set[int] = set()
        for trial, need in zip(trials[: 1 + len(self.space.ranges) // _MODULES_PER_MOVE], needs, strict=False):
            if not chosen or (need <= room and touched.isdisjoint(trial.move.modules(self.space))):
                chosen.append(trial.move)
                touched |= trial.move.modules(self.space)
                room -= need
        if chosen:
            self._go_to(moved(self.here.design, chosen))
        return bool(chosen)

    def _go_to(self, design: Replication) -> None:
        self._count()
        self.here = Scored(self.space, design)
        found = Found(design, self.here.cost, self.here.unreliability)
        if found.rank(self.goal) <= self.best.rank(self.goal):
            self.best = found

    def _count(self) -> None:
        if self.stop(self.evaluations):
            raise _StoppedError
        self.evaluations += 1
