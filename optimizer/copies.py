"""The rules for putting copies on nodes, shared by placement and hosting."""

import math
from dataclasses import dataclass

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.optimizer.problem import with_slack

# For each of a space's rules, the nodes that hold a copy, in ascending order.
Layout = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Sites:
    """What each node offers. `capacity` may be infinite; zones are numbered from 0. Names serve messages only."""

    names: tuple[str, ...]
    capacity: Floats
    cost: Floats
    open_cost: Floats
    zone: Ints


@dataclass(frozen=True)
class CopyRules:
    """Where one file, program or host set may go.

    `allowed` includes `fixed`. A copy on a node outside `settled` is a move. A standby set names the rules of its
    task's first set in `standby_of`: all of a task's sets are disjoint and of one size.
    """

    name: str
    allowed: tuple[int, ...]
    min_copies: int
    max_copies: int
    size: float = 1.0
    min_zones: int = 1
    fixed: tuple[int, ...] = ()
    today: tuple[int, ...] | None = None
    settled: frozenset[int] = frozenset()
    standby_of: int | None = None


@dataclass(frozen=True)
class CopySpace:
    """All layouts that keep the rules, the nodes' capacities and the limit on moves."""

    sites: Sites
    rules: tuple[CopyRules, ...]
    max_moves: int | None = None

    def today(self) -> Layout | None:
        known = tuple(rule.today for rule in self.rules if rule.today is not None)
        return known if len(known) == len(self.rules) else None

    def load(self, layout: Layout) -> Floats:
        load = np.zeros(len(self.sites.names))
        for rule, nodes in zip(self.rules, layout, strict=True):
            load[list(nodes)] += rule.size
        return load

    def cost(self, layout: Layout) -> float:
        copies = [
            rule.size * self.sites.cost[node] for rule, nodes in zip(self.rules, layout, strict=True) for node in nodes
        ]
        return math.fsum(copies + [self.sites.open_cost[node] for node in set().union(*layout)])

    def moves(self, layout: Layout) -> int:
        return sum(node not in rule.settled for rule, nodes in zip(self.rules, layout, strict=True) for node in nodes)

    def violations(self, layout: Layout) -> list[str]:
        broken = [fault for index in range(len(self.rules)) for fault in self._broken_rules(index, layout)]
        for name, load, capacity in zip(self.sites.names, self.load(layout), self.sites.capacity, strict=True):
            if load > with_slack(capacity):
                broken.append(f"{name} holds {load:g}, above its capacity of {capacity:g}")
        if self.max_moves is not None and (moves := self.moves(layout)) > self.max_moves:
            broken.append(f"it takes {moves} moves, above max_moves of {self.max_moves}")
        return broken

    def _broken_rules(self, index: int, layout: Layout) -> list[str]:
        rule, nodes = self.rules[index], set(layout[index])
        faults = {
            "has two copies on one node": len(nodes) < len(layout[index]),
            f"has fewer copies than {rule.min_copies}": len(nodes) < rule.min_copies,
            f"has more copies than {rule.max_copies}": len(nodes) > rule.max_copies,
            "is on a node that is not allowed": not nodes.issubset(rule.allowed),
            "has left a fixed node": not nodes.issuperset(rule.fixed),
            f"spans fewer zones than {rule.min_zones}": len({self.sites.zone[v] for v in nodes}) < rule.min_zones,
        }
        if (first := rule.standby_of) is not None:
            earlier = [first, *(other for other in range(index) if self.rules[other].standby_of == first)]
            faults["has host sets that overlap"] = any(nodes.intersection(layout[other]) for other in earlier)
            faults["has host sets of unequal size"] = len(nodes) != len(layout[first])
        return [f"{rule.name} {fault}" for fault, found in faults.items() if found]
