"""Decides which annealing walks to run, and passes on what they find."""

import math
import random
from dataclasses import replace

from relplan.evaluators import clock
from relplan.optimizer.copies import Layout
from relplan.optimizer.feasibility import meets
from relplan.optimizer.placement.incumbent import Incumbent
from relplan.optimizer.placement.lists.listings import Listing
from relplan.optimizer.placement.pace import Pace
from relplan.optimizer.placement.proof.probes import COST_STEP
from relplan.optimizer.placement.walking.walks import Terrain, Walk, advance
from relplan.optimizer.search import Search

# A walk's effort is counted in steps by the rough model.
_EFFORT_PER_SECOND = 400_000
_FIRST_EFFORT_PER_ITEM, _MATURE_EFFORT_PER_ITEM = 3000, 40_000
_LEAST_STEPS = 200
# Temperatures for a problem of a few items. With more, each accounts for less of the energy.
_HOT, _WARM, _COLD, _FEW_ITEMS = 0.45, 0.03, 0.005, 8
# A rough walk that ends within this factor of the best is polished against the list.
_WORTH_POLISHING = 1.15
# Polishing takes no more than about this share of the effort, unless it is of the best design.
_POLISHING_SHARE = 0.15
# On a wide network, a design is judged before the end only if it seems this much better than the last one judged.
_WORTH_JUDGING = 3.0


class Explorer:
    """Walks get longer as the run goes on. Under a target they try budgets between a miss and the cheapest hit."""

    def __init__(
        self, terrain: Terrain, search: Search[Layout], incumbent: Incumbent, pace: Pace, first: Layout
    ) -> None:
        self._terrain, self._search, self._incumbent, self._pace, self._first = terrain, search, incumbent, pace, first
        self._chance = random.Random(search.seed)
        self._walks: list[Walk] = []
        self._started = self._from_hot = 0
        self._effort = float(_FIRST_EFFORT_PER_ITEM * len(first))
        self._scale = min(1.0, _FEW_ITEMS / len(first))
        self._missed_budget = 0.0
        self._polished: set[Layout] = set()
        self._polishing_effort = 0.0
        self._began, self._effort_so_far = clock.now(), 0.0
        # On a wide network judging is slow, so the rough model alone says which design is the best.
        self.unjudged: Layout | None = None
        self._least_rough = self._judged_rough = math.inf

    @property
    def mature(self) -> bool:
        """Whether the walks have become long enough that longer ones gain little."""
        return self._effort > 2 * _MATURE_EFFORT_PER_ITEM * len(self._first)

    def run_round(self) -> None:
        pace = self._pace
        # Walks end at odd moments, so by the clock a few more wait in line for a worker that falls idle.
        lined_up = pace.pieces if pace.counted else 2 * pace.pieces
        while len(self._walks) < lined_up:
            self._walks.append(self._hot_walk())
        self._walks.sort(key=lambda walk: walk.hot > _WARM * self._scale)
        running, self._walks = self._fitted(self._walks[:lined_up]), self._walks[lined_up:]
        # A small allowance of evaluations is not used up in one round, so that the proof gets its turn.
        calls, left, deadline = [], math.ceil(pace.evaluations_left() / 3), pace.deadline()
        for walk in running:
            steps = min(left, walk.length - walk.done, pace.work(_EFFORT_PER_SECOND / walk.slowness))
            calls.append((self._terrain, walk, steps, deadline))
            left -= steps
        advanced = self._search.workers.map(advance, calls)
        made = [(new.done - old.done, new.slowness) for old, new in zip(running, advanced, strict=True)]
        self._effort_so_far += sum(steps * slowness for steps, slowness in made) / pace.pieces
        self._search.count(sum(steps for steps, _ in made))
        self._walks[:0] = [walk for walk in advanced if not walk.finished]
        finished = [walk for walk in advanced if walk.finished]
        self._take(finished, follow_up=True)
        for walk in finished:
            self._note_budget(walk)
        self._search.count(0)

    def wind_up(self) -> None:
        """Takes what the unfinished walks have found."""
        self._take(self._walks, follow_up=False)

    def _fitted(self, walks: list[Walk]) -> list[Walk]:
        """Near the deadline, stretches or hurries the walks that are about to run, so that they end just in time."""
        if self._pace.counted or not self._effort_so_far or self._pace.until.at == math.inf:
            return walks
        effort = 0.9 * self._effort_so_far / max(clock.now() - self._began, 1e-9) * self._pace.until.remaining()
        for turn, walk in enumerate(walks[: self._pace.pieces]):
            ratio = max(_LEAST_STEPS, effort / walk.slowness) / (walk.length - walk.done)
            # One walk to the end is better than two, of which the second is the shorter.
            if ratio < 0.9 or (ratio < 2 and not walk.done and walk.hot > _WARM * self._scale):
                walks[turn] = replace(walk, done=int(walk.done * ratio), length=math.ceil(walk.length * ratio))
        return walks

    def _hot_walk(self) -> Walk:
        incumbent, turn = self._incumbent, self._from_hot
        self._from_hot += 1
        if turn and turn % self._pace.pieces == 0:
            one_long_search = incumbent.judge.wide and self._search.goal.max_unreliability is None
            self._effort *= 2.0 if one_long_search or not self.mature else 1.15
        start = incumbent.best.design if incumbent.best else self._first
        listing = incumbent.listing if incumbent.trusted and turn % 5 == 4 else None
        heat = self._scale * self._chance.uniform(0.6, 1.4)
        return self._walk(start, self._budget(), listing, _HOT * heat, _COLD * heat, self._effort)

    def _walk(
        self, start: Layout, budget: float, listing: Listing | None, hot: float, cold: float, effort: float
    ) -> Walk:
        self._started += 1
        slowness = listing.slowness if listing else 1.0
        length = int(min(effort / slowness, self._pace.evaluations_left() / self._pace.pieces / 2))
        seeds, outages = (self._search.seed, self._started), listing.outages if listing else None
        return Walk(start, budget, outages, slowness, hot, cold, max(_LEAST_STEPS, length), seeds)

    def _budget(self) -> float:
        goal, best = self._search.goal, self._incumbent.best
        if goal.max_unreliability is None:
            return goal.budget
        low, problem = max(self._missed_budget, self._search.cost_bound), self._terrain.problem
        if best is None or not goal.reached_by(best.estimate.high):
            sites = problem.space.sites
            some = max(low, problem.cost(self._first)) or float((sites.cost + sites.open_cost).max())
            return min(goal.budget, some * self._chance.uniform(1.1, 1.6))
        cheaper = best.cost * (1 - COST_STEP)
        return min(cheaper, low + (cheaper - low) * self._chance.uniform(0.3, 1.2))

    def _note_budget(self, walk: Walk) -> None:
        goal, best = self._search.goal, self._incumbent.best
        if not (best and goal.reached_by(best.estimate.high) and best.cost <= walk.budget):
            self._missed_budget = max(self._missed_budget, walk.budget)

    def _take(self, walks: list[Walk], follow_up: bool) -> None:
        incumbent, goal = self._incumbent, self._search.goal
        space = incumbent.problem.space
        found = [(walk, walk.best) for walk in walks if walk.best and meets(space, goal.budget, walk.best)]
        if incumbent.judge.wide and not incumbent.trusted:
            self._take_roughly(found, follow_up)
            return
        before = incumbent.best
        incumbent.consider([layout for _, layout in found])
        best, listing = incumbent.best, incumbent.fine_listing if incumbent.trusted else None
        for walk, layout in found if follow_up else ():
            if best is None or walk.hot == 0:
                continue
            spare = self._polishing_effort <= _POLISHING_SHARE * self._effort_so_far * self._pace.pieces
            near = _WORTH_POLISHING * (goal.max_unreliability or best.estimate.high)
            worth = layout == best.design or (spare and incumbent.listed(layout) <= near)
            if listing and walk.outages is None and layout not in self._polished and worth:
                self._polished.add(layout)
                self._polishing_effort += walk.length / 3
                warm = _WARM * self._scale
                self._walks.append(self._walk(layout, walk.budget, listing, warm, warm / 50, walk.length / 3))
            elif best is not before and layout == best.design:
                self._walks.append(self._walk(layout, best.cost, listing, 0, 0, walk.length / 4))

    def _take_roughly(self, found: list[tuple[Walk, Layout]], follow_up: bool) -> None:
        target = self._search.goal.max_unreliability
        for walk, layout in sorted(found, key=lambda pair: pair[0].best_value):
            if target is not None:
                self._incumbent.consider([layout] if walk.best_value <= 1.1 * target else [])
            elif walk.outages is None and walk.best_value <= self._least_rough:
                self.unjudged, self._least_rough = layout, walk.best_value
                if walk.hot and follow_up:
                    self._walks.append(self._walk(layout, walk.budget, None, 0, 0, walk.length / 20))
        if self.unjudged is not None and follow_up and self._least_rough < self._judged_rough / _WORTH_JUDGING:
            self._incumbent.consider([self.unjudged])
            self._judged_rough = self._least_rough
