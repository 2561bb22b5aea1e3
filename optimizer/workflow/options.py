"""The labels of the leaves: what a module or a link can be, given the counts at its ends."""

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.workflow import states
from relplan.evaluators.workflow.states import Side
from relplan.optimizer.workflow.labels import Labels
from relplan.optimizer.workflow.problem import Wiring, wire_count
from relplan.optimizer.workflow.space import Space
from relplan.optimizer.workflow.wirings import distinct_wirings, named, spread, wiring_count

# The most entries that the tables of all of one link's wirings may have.
_MAX_LISTED = 1 << 21


def leaf_labels(space: Space, leaf: int, before: Side, after: Side) -> Labels:
    """In no order. A label's origin is its option, which `option_wiring` turns into a wiring."""
    link = space.link_at(leaf)
    if link is None:
        cost = space.problem.modules[leaf].cost * after.replicas if leaf < len(space.ranges) else 0.0
        return _labels(before, after, np.array([cost]), space.leaf_table(leaf, before, after)[None])
    rules = space.problem.links[link]
    if not rules.is_open:
        wiring = rules.wired(())
        cost = rules.cost * wire_count(wiring, before.replicas, after.replicas)
        return _labels(before, after, np.array([cost]), space.leaf_table(leaf, before, after, wiring)[None])
    if (wired := _listed_wirings(space, link, before, after)) is not None:
        tables = states.wired_link_tables(after, wired, np.array(float(rules.failure)))
        return _labels(before, after, rules.cost * wired.sum(axis=(1, 2), dtype=np.float64), tables)
    tables = _at_best(space, leaf, before, after, rules.failure)
    return _labels(before, after, rules.cost * np.arange(len(tables), dtype=np.float64), tables)


def option_count(space: Space, leaf: int, before: Side, after: Side) -> int:
    link = space.link_at(leaf)
    if link is None or not space.problem.links[link].is_open:
        return 1
    wired = _listed_wirings(space, link, before, after)
    return before.replicas * after.replicas + 1 if wired is None else len(wired)


def option_wiring(space: Space, link: int, before: Side, after: Side, option: int) -> Wiring:
    if not space.problem.links[link].is_open:
        return space.problem.links[link].wired(())
    if (wired := _listed_wirings(space, link, before, after)) is None:
        return spread(option, before.replicas, after.replicas)
    return named({(a, b) for a, b in np.argwhere(wired[option]).tolist()}, before.replicas, after.replicas)


def _labels(before: Side, after: Side, costs: Floats, tables: Floats) -> Labels:
    return Labels(False, (before, after), costs.astype(float), tables, np.arange(len(costs))[:, None])


def _listed_wirings(space: Space, link: int, before: Side, after: Side) -> Ints | None:
    shape = before.replicas, after.replicas, space.renumbered[link]
    return distinct_wirings(*shape) if wiring_count(*shape) * before.size * after.size <= _MAX_LISTED else None


def _at_best(space: Space, leaf: int, before: Side, after: Side, failure: float) -> Floats:
    """For each number of wires, a table that no wiring with so many can beat.

    None is better than full wiring, and nothing arrives if every wire from a correct replica fails. So the full
    wiring's table has its chance of nothing raised to that, and every other low state's cut by as much.
    """
    full = space.leaf_table(leaf, before, after)
    wires = np.arange(before.replicas * after.replicas + 1)[:, None]
    nothing = np.power(failure, np.minimum(wires, states.correct_counts(before) * after.replicas), dtype=np.float64)
    tables = np.maximum(full - np.maximum(nothing - full[:, 0], 0.0)[:, :, None], 0.0)
    tables[:, :, 0] = nothing
    tables[:, :, -1] = np.maximum(1 - tables[:, :, :-1].sum(axis=2), 0.0)
    return np.asarray(tables)
