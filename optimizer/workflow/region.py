"""The designs at one shared degree: a local search finds good ones, and passes over the tree bound the rest."""

import math
from collections.abc import Sequence

from relplan.evaluators.workflow.structure import Structure
from relplan.optimizer.problem import with_slack
from relplan.optimizer.workflow import limits
from relplan.optimizer.workflow.contest import Contest
from relplan.optimizer.workflow.descent import Found, descend
from relplan.optimizer.workflow.passes import AbandonedError, Inside, Lists, Means, TooLargeError, pass_down, pass_up
from relplan.optimizer.workflow.problem import WorkflowProblem
from relplan.optimizer.workflow.space import Ranges, Space, largest_space
from relplan.optimizer.workflow.starts import best_start

_WALKS = 2
_FIRST_MOVES_PER_PART, _MAX_MOVES = 6, 20_000
_MAX_LENGTH = 4096
_NARROWINGS = 3
_OFFERS = 3


class Region:
    """No design here that lies in the contest's box has an unreliability under `bound`, or a cost under `cost_bound`.

    `floor` bounds the unreliability of every design that the budget buys. Once `closed`, none can beat the best so far.
    """

    def __init__(self, contest: Contest, problem: WorkflowProblem, structure: Structure, ranges: Ranges) -> None:
        self.contest, self.problem, self.structure, self.ranges = contest, problem, structure, ranges
        self.floor = self.bound = 0.0
        self.cost_bound = limits.least_cost(problem, ranges)
        self.closed = False
        self.space: Space | None = None
        self._found: Found | None = None
        self._outside: dict[int, Lists] | None = None
        self._length, self._rounds, self._begun = 1, 0, False

    def begin(self) -> None:
        """Offers the plain designs, and takes the first bounds."""
        contest, problem = self.contest, self.problem
        ranges = limits.affordable(problem, self.ranges, with_slack(contest.search.goal.budget))
        if ranges is None or not contest.might_win(self.cost_bound, 0.0):
            self.floor = math.inf if ranges is None else 0.0
            self.learn([(self.cost_bound, 0.0)])
            return
        self.ranges, self._begun = ranges, True
        self._found = best_start(contest, problem, ranges)
        if best := limits.best_case(problem, self.structure, ranges):
            self.floor = best.unreliability
        self.learn([(self.cost_bound, self.floor)])
        if not self.closed:
            self.space = largest_space(problem, self.structure, ranges)
        if self.space and self.space.ranges != ranges:
            self._found = best_start(contest, problem, self.space.ranges)

    @property
    def searchable(self) -> bool:
        return not self.closed and self.space is not None and self._found is not None

    @property
    def too_wide(self) -> bool:
        """Whether some designs that are still of interest are too large to be searched."""
        if self.space is None or self.closed:
            return self._begun and not self.closed
        return any(wanted[-1] > held[-1] for wanted, held in zip(self.ranges, self.space.ranges, strict=True))

    def learn(self, points: Sequence[tuple[float, float]]) -> None:
        """Takes in that each design of interest is no cheaper and no more reliable than one of these."""
        inside = [point for point in points if self.contest.holds(*point)]
        self.cost_bound = max(self.cost_bound, min((cost for cost, _ in inside), default=math.inf))
        self.bound = max(self.bound, min((value for _, value in inside), default=math.inf))
        self.closed = not any(self.contest.might_win(*point) for point in inside)

    def walk(self) -> None:
        """Local searches from the best design here; they are longer each round."""
        contest, search = self.contest, self.contest.search
        if self.space is None or self._found is None:
            return
        round_number, self._rounds = self._rounds, self._rounds + 1
        moves = min(_MAX_MOVES, _FIRST_MOVES_PER_PART * self.space.tree.leaf_count << min(round_number, 20))
        walks = _WALKS if round_number else 1
        goal, stop = contest.goal, contest.stop(moves, walks)
        seeds = [f"{search.seed} {round_number} {walk}" for walk in range(walks)]
        calls = [(self.space, goal, self._found.design, seed, stop) for seed in seeds]
        for found, evaluations in search.workers.map(descend, calls):
            search.count(evaluations)
            if found.rank(goal) <= self._found.rank(goal):
                self._found = contest.score(found.design) or self._found

    def narrow(self) -> None:
        """Drops the counts that no design of interest can have."""
        contest, problem = self.contest, self.problem
        for _ in range(_NARROWINGS):
            before = self.ranges
            ranges = limits.affordable(problem, before, contest.box.cost)
            best = ranges and limits.best_case(problem, self.structure, ranges)
            self.ranges = ranges or before
            if best:
                self.ranges = limits.sufficient(best, contest.box.unreliability, contest.search.deadline)
            self.learn([(limits.least_cost(problem, self.ranges), best.unreliability if best else 0.0)])
            if self.closed or self.ranges == before or contest.search.stopped():
                return

    def prove(self) -> None:
        """One pass up and one down, with longer lists than the last time."""
        if self.space is None or self._length > _MAX_LENGTH:
            return
        spans = zip(self.ranges, self.space.ranges, strict=True)
        ranges = tuple(range(wanted.start, min(wanted.stop, held.stop)) for wanted, held in spans)
        try:
            inside = pass_up(self.space, ranges, self._outside, self._means())
            self._take(inside)
            if not self.closed:
                self._outside = pass_down(inside, self._means())
            self._length = max(4, 2 * self._length) if inside.merged else _MAX_LENGTH + 1
        except TooLargeError:
            self._length = _MAX_LENGTH + 1
        except AbandonedError:
            pass

    def _means(self) -> Means:
        search, parts = self.contest.search, len(self.problem.modules) + len(self.problem.links)
        owed = 0

        def spent(pairs: int) -> None:
            # Scoring one design takes about as many products as it has parts.
            nonlocal owed
            designs, owed = divmod(owed + pairs, parts)
            search.count(designs)
            if search.stopped():
                raise AbandonedError

        return Means(self.contest.box, self._length, search.deadline, search.workers, spent)

    def _take(self, inside: Inside) -> None:
        """Offers the designs behind the most promising labels, then learns from them all."""
        contest, points = self.contest, inside.points()
        for ordered in (points[::-1], points):
            promising = (point for point in ordered if contest.might_win(point[0], point[1]))
            for _, (_, _, key, row) in zip(range(_OFFERS), promising, strict=False):
                found, goal = contest.score(inside.design(key, row)), contest.goal
                if found and (self._found is None or found.rank(goal) < self._found.rank(goal)):
                    self._found = found
        if not self.too_wide:
            self.learn([point[:2] for point in points])
