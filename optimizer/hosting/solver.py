"""The hosting search: a first plan at once, then annealing and listing in turns until there is a proof."""

import itertools
from dataclasses import dataclass, replace
from functools import partial

from relplan.optimizer.copies import Layout
from relplan.optimizer.feasibility import cheapest_alone, first_layout, meets
from relplan.optimizer.hosting.problem import HostingProblem
from relplan.optimizer.hosting.trees import Choose, best_root, first_root, published_midpoint, tree_layout
from relplan.optimizer.search import Search

# Larger host sets may take long to score exactly, so they are compared roughly and only the winner is scored in full.
_LARGE_SET, _ROUGH_TOLERANCE, _SEARCH_SHARE = 32, 0.005, 0.8
_MOST_EFFORT = 32


@dataclass(frozen=True)
class HostingSolver:
    """With `baseline`, it runs Chen and He's heuristic alone. It keeps nothing between runs."""

    problem: HostingProblem
    baseline: bool = False

    def __call__(self, search: Search[Layout], /) -> None:
        if self.problem.down:
            replace(self, problem=self.problem.without_down_nodes())(search)
            return
        space = self.problem.space
        search.raise_cost_bound(sum(cheapest_alone(space, rule) for rule in space.rules) * (1 - 1e-14))
        tasks = range(len(self.problem.tasks))
        if self.baseline or all(size <= _LARGE_SET for task in tasks for size in self.problem.sizes(task)):
            self._search(search, 0.0)
            return
        stop = search.stop
        search.stop = replace(stop, deadline=stop.deadline.share(_SEARCH_SHARE))
        try:
            self._search(search, _ROUGH_TOLERANCE)
        finally:
            search.stop = stop
        if search.best is not None and not search.best.estimate.within(search.objective.effort.tolerance):
            search.score([search.best.design])

    def _search(self, search: Search[Layout], tolerance: float) -> None:
        choose: Choose = first_root
        if self.baseline:
            deadline = search.deadline.share(0.7)
            choose = best_root(partial(published_midpoint, self.problem, deadline=deadline), deadline)
        self._offer(search, tree_layout(self.problem, choose), tolerance)
        if search.best is None:
            first = first_layout(self.problem.space, search.goal.budget, search.deadline)
            search.infeasible_because = first.clash
            self._offer(search, first.layout, tolerance)
            if self.baseline and search.best is not None:
                search.notes.append("the heuristic's hosts break the constraints; this plan merely keeps them")
        if search.best is not None and not self.baseline and not search.stopped():
            self._improve(search, tolerance)

    def _offer(self, search: Search[Layout], layout: Layout | None, tolerance: float) -> None:
        known = search.best is not None and search.best.design == layout
        if layout is not None and not known and meets(self.problem.space, search.goal.budget, layout):
            search.score([layout], search.deadline.share(0.5), tolerance)

    def _improve(self, search: Search[Layout], tolerance: float) -> None:
        from relplan.evaluators.rcr.subgraphs import rate_sets
        from relplan.optimizer.hosting.catalogue import Terrain
        from relplan.optimizer.hosting.notes import notes_on_replicas
        from relplan.optimizer.hosting.proof import Prover
        from relplan.optimizer.hosting.replanning import Replanner

        problem = self.problem
        terrain = Terrain.of(problem.network, problem.min_survivors)
        choose = best_root(lambda hosts: rate_sets(terrain.ground, [hosts])[0].guide, search.deadline.share(0.1))
        self._offer(search, tree_layout(problem, choose), tolerance)
        replanner, prover = Replanner(problem, search, terrain.ground, tolerance), Prover(problem, search, terrain)
        for round_number in itertools.count():
            effort = min(_MOST_EFFORT, 2 ** (round_number // 2))
            replanner.improve(effort * (1 + len(problem.tasks) // 2))
            if search.stopped():
                break
            if prover.advance(effort):
                if search.status() in ("optimal", "feasible"):
                    prover.break_ties()
                break
        search.notes.extend(notes_on_replicas(problem, search, prover.menus))
