"""Scores a design once, and then its neighbours from the tables of the parts that they leave alone."""

import heapq
from collections import ChainMap

import numpy as np

from relplan.evaluators.arrays import Floats
from relplan.evaluators.workflow.circuit import backward
from relplan.evaluators.workflow.steps import Sides
from relplan.optimizer.workflow.moves import Move
from relplan.optimizer.workflow.problem import Replication, Wiring
from relplan.optimizer.workflow.space import Space


class Scored:
    def __init__(self, space: Space, design: Replication) -> None:
        self.space = space
        self.design = design
        self._sides = space.symmetry.sides(design.replicas)
        self._tables: dict[int, Floats] = {}
        for part in range(len(space.tree.ports)):
            self._tables[part] = self._table(part, {}, self._sides, {})
        self._losses = dict(backward(space.tree, self._tables, self._sides))
        self.unreliability = float(self._tables[len(self._tables) - 1][0, 0])
        self.cost = space.problem.cost(design)

    def unreliability_after(self, move: Move) -> float:
        """Recomputes only up to the smallest part that holds the whole change."""
        space = self.space
        ports = [port for module in move.counts for port in (2 * module, 2 * module + 1)]
        sides = ChainMap({port: space.side(port, move.counts) for port in ports}, self._sides)
        leaves = {len(space.ranges) + link for link in move.wirings}
        pending = sorted(leaves.union(*(space.touching[module] for module in move.counts)))
        changed: dict[int, Floats] = {}
        while True:
            part = heapq.heappop(pending)
            table = changed[part] = self._table(part, changed, sides, move.wirings)
            if part not in space.parents:
                return float(table[0, 0])
            if not pending and table.shape == self._losses[part].shape:
                return float(np.vdot(self._losses[part], table))
            if space.parents[part] not in pending:
                heapq.heappush(pending, space.parents[part])

    def _table(self, part: int, changed: dict[int, Floats], sides: Sides, wirings: dict[int, Wiring]) -> Floats:
        tree = self.space.tree
        if part >= tree.leaf_count:
            step = tree.steps[part - tree.leaf_count]
            left, right = (changed[each] if each in changed else self._tables[each] for each in (step.left, step.right))
            return step.combine(left, right, sides)
        link, (before, after) = self.space.link_at(part), tree.ports[part]
        wiring = "full" if link is None else wirings.get(link, self.design.wirings[link])
        return self.space.leaf_table(part, sides[before], sides[after], wiring)
