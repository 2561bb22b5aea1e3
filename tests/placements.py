"""Random small placement problems, and their solution by trying every design."""

import itertools
import math
from dataclasses import replace

import numpy as np

from relplan.evaluators.network import Network, Risk
from relplan.optimizer.copies import CopyRules, CopySpace, Sites
from relplan.optimizer.placement.problem import PlacementProblem, copies_needed
from tests import enumeration


def random_space(rng, nodes, items):
    sites = Sites(
        names=tuple(f"n{node}" for node in range(nodes)),
        capacity=np.array([rng.choice([1, 2, 3, 4, math.inf]) for _ in range(nodes)], dtype=float),
        cost=np.array([rng.choice([0, 0.1, 1, 1, 2, 3]) for _ in range(nodes)], dtype=float),
        open_cost=np.array([rng.choice([0, 0, 0, 1.5]) for _ in range(nodes)], dtype=float),
        zone=np.array([rng.randrange(3) for _ in range(nodes)]),
    )
    rules = []
    for index in range(items):
        allowed = sorted(rng.sample(range(nodes), rng.randint(2, nodes)) if rng.random() < 0.3 else range(nodes))
        today = tuple(sorted(rng.sample(allowed, rng.randint(1, 2)))) if rng.random() < 0.5 else None
        least = rng.choice([1, 1, 1, 2])
        rule = CopyRules(
            name=f"item{index}",
            allowed=tuple(allowed),
            min_copies=least,
            max_copies=rng.choice([least, 2, 3, nodes]),
            size=rng.choice([0.5, 1, 1, 2]),
            min_zones=rng.choice([1, 1, 1, 1, 2]),
            fixed=today[:1] if today and rng.random() < 0.3 else (),
            today=today,
            settled=frozenset(today or ()),
        )
        rules.append(replace(rules[-1], name=rule.name) if rules and rng.random() < 0.25 else rule)
    return CopySpace(sites, tuple(rules), rng.choice([None, None, None, 2, 4]))


def random_problem(rng):
    nodes, items = rng.randint(3, 5), rng.randint(1, 3)
    alike = rng.choice([None, None, 0.05])  # equal probabilities make ties

    def failure():
        return alike or enumeration.random_failure(rng)

    pairs = [(node, rng.randrange(node)) for node in range(1, nodes)]
    pairs += [rng.sample(range(nodes), 2) for _ in range(rng.randint(0, 2))]
    risks = [Risk(failure(), tuple(rng.sample(range(nodes), 2)), (0,))] * (rng.random() < 0.3)
    network = Network.of([failure() for _ in range(nodes)], [(*pair, failure()) for pair in pairs], risks)
    space = random_space(rng, nodes, items)
    quorums = tuple(rng.choice([1, 1, rule.min_copies, "majority"]) for rule in space.rules)
    groups = [
        rng.sample(range(items), rng.choice([items, rng.randint(1, items)])) for _ in range(rng.choice([1, 1, 2]))
    ]
    return PlacementProblem(
        network, space, quorums, tuple(tuple(sorted(group)) for group in groups), rng.random() < 0.3
    )


def every_layout(space):
    def sets(rule):
        sizes = range(rule.min_copies, rule.max_copies + 1)
        return [nodes for size in sizes for nodes in itertools.combinations(rule.allowed, size)]

    return [layout for layout in itertools.product(*map(sets, space.rules)) if not space.violations(layout)]


def unreliabilities(problem, layouts):
    """Each layout's figure, by going through every state of the network."""
    partitions = {}
    for failed, weight in enumeration.states(problem.network):
        parts = frozenset(enumeration.components(problem.network, failed))
        partitions[parts] = partitions.get(parts, 0.0) + weight
    weights, nodes = np.array([*partitions.values()]), problem.network.node_count
    member = np.zeros((len(partitions), nodes, nodes), dtype=int)
    for row, parts in zip(member, partitions, strict=True):
        for plane, part in zip(row, parts, strict=False):
            plane[list(part)] = 1

    def figure(layout):
        has = [
            member[:, :, list(at)].sum(axis=2) >= copies_needed(quorum, len(at))
            for at, quorum in zip(layout, problem.quorums, strict=True)
        ]
        lost = np.array([~np.all([has[item] for item in group], axis=0).any(axis=1) for group in problem.groups])
        return max(math.fsum(weights[row]) for row in (lost if problem.worst_group else [lost.any(axis=0)]))

    return [figure(layout) for layout in layouts]
