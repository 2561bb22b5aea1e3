"""What one host set must satisfy, in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from relplan.evaluators.arrays import Flags, Floats, Ints
from relplan.evaluators.compiled import inner
from relplan.optimizer.copies import CopyRules, CopySpace
from relplan.optimizer.problem import with_slack


class Limits(NamedTuple):
    """`size` of the `usable` nodes, the `fixed` among them. Their `price` and `moved` add up to within the caps."""

    usable: Flags
    fixed: Ints
    zone: Ints
    price: Floats
    moved: Floats
    size: int
    min_zones: int
    budget: float
    moves: float


def limits_of(space: CopySpace, rule: CopyRules, size: int, load: Floats, budget: float, moves: float) -> Limits:
    """The limits beside other sets that put `load` on the nodes, and leave that much of the budget and the moves."""
    sites = space.sites
    usable, moved = np.zeros(len(load), dtype=np.bool_), np.ones(len(load))
    usable[list(rule.allowed)] = True
    usable &= load + rule.size <= with_slack(1.0) * sites.capacity
    moved[list(rule.settled)] = 0
    price = rule.size * sites.cost + sites.open_cost * (load == 0)
    fixed, zone = np.array(rule.fixed, dtype=np.int64), sites.zone.astype(np.int64)
    return Limits(
        usable, fixed, zone, price.astype(np.float64), moved, size, rule.min_zones, float(budget), float(moves)
    )


@inner
def excess(limits: Limits, nodes: Ints, cheapest: float) -> float:
    """About how many nodes too many break the limits, if those still missing cost `cheapest` each; 0 if none do."""
    missing = limits.size - len(nodes)
    price, moved, zones = missing * cheapest, 0.0, missing
    for at in range(len(nodes)):
        price += limits.price[nodes[at]]
        moved += limits.moved[nodes[at]]
        if zones < limits.min_zones:
            earlier = 0
            while limits.zone[nodes[earlier]] != limits.zone[nodes[at]]:
                earlier += 1
            zones += earlier == at
    overspent = 0.5 + limits.size * (price - limits.budget) / max(price, 1e-300) if price > limits.budget else 0.0
    return float(max(0, limits.min_zones - zones) + max(0.0, moved - limits.moves) + overspent)
