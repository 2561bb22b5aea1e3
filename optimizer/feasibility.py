"""Finds a first layout that meets the constraints, or proves that there is none and says which of them clash."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relplan.evaluators.arrays import Floats
from relplan.evaluators.clock import Deadline
from relplan.optimizer.copies import CopyRules, CopySpace, Layout
from relplan.optimizer.problem import Goal, with_slack

_NAMES_SHOWN = 6


@dataclass(frozen=True)
class FirstLayout:
    """`clash` is set if there is provably no layout. No layout costs less than `least_cost`."""

    layout: Layout | None
    clash: str | None
    least_cost: float


def first_layout(space: CopySpace, budget: float, deadline: Deadline) -> FirstLayout:
    """CP-SAT decides, unless the answer is plain: a greedy layout fits, or one item cannot be placed even alone."""
    for rule in space.rules:
        if clash := _clash_alone(space, rule):
            return FirstLayout(None, clash, math.inf)
    least_cost = math.fsum(cheapest_alone(space, rule) for rule in space.rules)
    layout = greedy_layout(space, np.lexsort((space.sites.open_cost, space.sites.cost)).tolist())
    if not meets(space, budget, layout):
        from relplan.optimizer.copy_model import CopyModel

        solved = CopyModel(space, budget).solve(deadline)
        if solved.infeasible:
            return FirstLayout(None, _clash(space, budget, deadline), least_cost)
        layout = solved.layout
    return FirstLayout(layout if meets(space, budget, layout) else None, None, least_cost)


def cheapest_layout(space: CopySpace, deadline: Deadline) -> FirstLayout:
    """The cheapest layout that CP-SAT finds, with its bound."""
    from relplan.optimizer.copy_model import CopyModel

    model = CopyModel(space)
    solved = model.solve(deadline, minimise=model.cost)
    return FirstLayout(solved.layout, None, solved.bound / model.cost_scale)


def meets(space: CopySpace, budget: float, layout: Layout | None) -> bool:
    return layout is not None and Goal(budget).affords(space.cost(layout)) and not space.violations(layout)


def usable_nodes(space: CopySpace, rule: CopyRules) -> list[int]:
    return [node for node in rule.allowed if rule.size <= with_slack(space.sites.capacity[node])]


def fewest_copies(rule: CopyRules) -> int:
    return max(rule.min_copies, rule.min_zones, len(rule.fixed))


def cheapest_alone(space: CopySpace, rule: CopyRules) -> float:
    """A lower bound on what one item's copies cost, opening costs aside."""
    free = sorted(float(space.sites.cost[node]) for node in usable_nodes(space, rule) if node not in rule.fixed)
    fixed = [float(space.sites.cost[node]) for node in rule.fixed]
    return rule.size * math.fsum(fixed + free[: fewest_copies(rule) - len(fixed)])


def greedy_layout(space: CopySpace, ranked: Sequence[int]) -> Layout | None:
    """The fewest copies of each item, largest first, on the earliest nodes of `ranked` that have room."""
    layout = [list(rule.fixed) for rule in space.rules]
    load = space.load(tuple(rule.fixed for rule in space.rules))
    for index in sorted(range(len(layout)), key=lambda index: -space.rules[index].size):
        rule, first = space.rules[index], space.rules[index].standby_of
        siblings = [at for at, other in enumerate(space.rules) if first is not None and first in (at, other.standby_of)]
        free = set(rule.allowed).difference(layout[index], *(layout[at] for at in siblings))
        choices = [node for node in ranked if node in free]
        if space.max_moves is not None:
            choices.sort(key=lambda node: node not in rule.settled)
        copies = fewest_copies(rule) if first is None else len(layout[first])
        if not _fill(space, rule, copies, choices, layout[index], load):
            return None
    return tuple(tuple(sorted(nodes)) for nodes in layout)


def _fill(space: CopySpace, rule: CopyRules, copies: int, choices: list[int], nodes: list[int], load: Floats) -> bool:
    zones = {space.sites.zone[node] for node in nodes}
    for node in choices:
        missing_zones = rule.min_zones - len(zones)
        if len(nodes) >= copies and missing_zones <= 0:
            break
        needs_new_zone = missing_zones >= max(1, copies - len(nodes))
        fits = load[node] + rule.size <= with_slack(space.sites.capacity[node])
        if fits and not (needs_new_zone and space.sites.zone[node] in zones):
            nodes.append(node)
            zones.add(space.sites.zone[node])
            load[node] += rule.size
    return len(nodes) >= copies and len(zones) >= rule.min_zones


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _clash_alone(space: CopySpace, rule: CopyRules) -> str | None:
    usable, name = usable_nodes(space, rule), rule.name
    if len(rule.allowed) < rule.min_copies:
        return (
            f"{name} needs {_counted(rule.min_copies, 'node')}, but only {len(rule.allowed)} can be used; "
            "ask for fewer copies or replicas, or widen `allowed`"
        )
    if len(usable) < rule.min_copies or not set(rule.fixed).issubset(usable):
        room = "one of its fixed nodes lacks" if len(usable) >= rule.min_copies else f"{len(usable)} of its nodes have"
        return (
            f"{name} needs room for size {rule.size:g} on {_counted(rule.min_copies, 'node')}, and {room} that "
            "capacity; raise `capacity`, or lower `size`"
        )
    if (zones := len({space.sites.zone[node] for node in usable})) < rule.min_zones:
        return (
            f"{name} must span {rule.min_zones} zones, but its allowed nodes with enough capacity lie in {zones}; "
            "lower `zones`, or widen `allowed`"
        )
    if fewest_copies(rule) > rule.max_copies:
        return (
            f"{name} may have at most {rule.max_copies} copies, but its `zones`, `fixed` or `quorum` needs "
            f"{fewest_copies(rule)}; allow more copies"
        )
    return None


def _clash(space: CopySpace, budget: float, deadline: Deadline) -> str:
    """Names the cause, given that the space has no layout within the budget."""
    from relplan.optimizer.copy_model import CopyModel

    if math.isfinite(budget) and (cheapest := cheapest_layout(space, deadline.share(0.7))).layout is not None:
        cost = space.cost(cheapest.layout)
        least = "the least budget that works is" if cost <= with_slack(cheapest.least_cost) else "one that works is"
        return f"the budget of {budget:.12g} is too small for the other constraints; {least} {cost:.12g}"
    if math.isfinite(budget) and not CopyModel(space).solve(deadline).infeasible:
        return f"the budget of {budget:.12g} and the other constraints cannot be met together; raise the budget"
    if space.max_moves is not None:
        model = CopyModel(replace(space, max_moves=None))
        if (layout := model.solve(deadline.share(0.7), minimise=model.moves).layout) is not None:
            return (
                f"max_moves of {space.max_moves} is too few to meet the other constraints (a copy on a node that is "
                f"not in its `at` is a move); {space.moves(layout)} would do"
            )
    return _smallest_clash(space, lambda loosened: CopyModel(loosened).solve(deadline.share(0.3)).infeasible, deadline)


def _smallest_clash(space: CopySpace, infeasible: Callable[[CopySpace], bool], deadline: Deadline) -> str:
    """Lifts each kind of constraint, then each item, and leaves it lifted if the rest still cannot be met."""
    kinds = []
    for kind, loosen in _LOOSENINGS.items():
        if infeasible(loosened := loosen(space)):
            space = loosened
        else:
            kinds.append(kind)
    for index in reversed(range(len(space.rules))):
        if not deadline.passed() and infeasible(loosened := _without(space, index)):
            space = loosened
    names = list(dict.fromkeys(rule.name for rule in space.rules))
    shown = ", ".join(names[:_NAMES_SHOWN]) + (f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN))
    standby = any(rule.standby_of is not None for rule in space.rules)
    kinds.append("the number of nodes that disjoint standby sets need" if standby else "the numbers of copies")
    return f"these constraints clash for {shown}: {', '.join(kinds)}; loosen one of them"


def _without(space: CopySpace, index: int) -> CopySpace:
    kept = [at for at, rule in enumerate(space.rules) if index not in (at, rule.standby_of)]
    rules = (space.rules[at] for at in kept)
    return replace(
        space,
        rules=tuple(
            rule if rule.standby_of is None else replace(rule, standby_of=kept.index(rule.standby_of)) for rule in rules
        ),
    )


def _each_rule(change: Callable[[CopySpace, CopyRules], CopyRules]) -> Callable[[CopySpace], CopySpace]:
    return lambda space: replace(space, rules=tuple(change(space, rule) for rule in space.rules))


_LOOSENINGS: dict[str, Callable[[CopySpace], CopySpace]] = {
    "max_moves": lambda space: replace(space, max_moves=None),
    "zones": _each_rule(lambda _, rule: replace(rule, min_zones=1)),
    "fixed": _each_rule(lambda _, rule: replace(rule, fixed=())),
    "allowed": _each_rule(lambda space, rule: replace(rule, allowed=tuple(range(len(space.sites.names))))),
    "capacity": lambda space: replace(space, sites=replace(space.sites, capacity=space.sites.capacity + math.inf)),
}
