"""The hosting search against exhaustion."""

import itertools
import math
import random

import numpy as np
import pytest

from relplan.evaluators.clock import Deadline
from relplan.evaluators.methods import evaluate
from relplan.evaluators.questions import Hosted, HostedTask
from relplan.optimizer.copies import CopyRules, CopySpace, Sites
from relplan.optimizer.hosting.problem import HostingProblem, Task
from relplan.optimizer.hosting.solver import HostingSolver
from relplan.optimizer.problem import Goal, Objective
from relplan.optimizer.search import Settings
from relplan.optimizer.solve import solve
from relplan.optimizer.stopping import Stop
from relplan.optimizer.workers import Workers
from tests.enumeration import random_network


def hosting(network, tasks, capacity=math.inf, cost=1.0, open_cost=0.0, zone=None, max_moves=None, min_survivors=2):
    """Each task is a dict of `CopyRules` fields, with `replicas` as a number or a pair, `weight` and `standby`."""
    nodes = network.node_count
    columns = (np.broadcast_to(np.array(value, dtype=float), nodes) for value in (capacity, cost, open_cost))
    sites = Sites(tuple(map(str, range(nodes))), *columns, np.array(zone or range(nodes)))
    rules, built = [], []
    for number, task in enumerate(tasks):
        fields = {"name": f"t{number}", "allowed": tuple(range(nodes)), **task}
        fields["min_copies"], fields["max_copies"] = np.broadcast_to(fields.pop("replicas"), 2).tolist()
        weight, standby, first = fields.pop("weight", 1.0), fields.pop("standby", 0), len(rules)
        rules.append(CopyRules(**fields))
        rules += [CopyRules(**{**fields, "fixed": (), "today": None, "standby_of": first})] * standby
        built.append(Task(tuple(range(first, len(rules))), weight))
    return HostingProblem(network, CopySpace(sites, tuple(rules), max_moves), tuple(built), min_survivors)


def run(problem, goal=None, method="auto", baseline=False, stop=None, jobs=1, seed=0):
    settings = Settings(stop or Stop(max_evaluations=3_000_000), Workers(jobs), seed)
    return solve(HostingSolver(problem, baseline), Objective(problem, method), goal or Goal(), settings)


def random_task(rng, nodes, alone):
    standby = rng.choice([0, 0, 1, 2 if alone else 0])
    fewest = rng.randint(1, max(1, min(4, nodes // (standby + 1))))
    allowed = tuple(node for node in range(nodes) if rng.random() < 0.93)
    fixed = tuple(node for node in allowed if rng.random() < 0.08)[:fewest]
    return {
        "replicas": (fewest, fewest + rng.choice([0, 0, 1, 2])),
        "allowed": allowed,
        "fixed": fixed,
        "size": rng.choice([1.0, 1.0, 2.0, 0.5]),
        "min_zones": min(fewest, rng.choice([1, 1, 2])),
        "settled": frozenset(fixed).union(rng.sample(range(nodes), min(nodes, fewest))),
        "weight": rng.choice([1.0, 3.0, 0.1]),
        "standby": standby,
    }


def random_problem(rng):
    count = rng.choice([1, 1, 2, 2, 3])
    network = random_network(rng, max_nodes=[7, 5, 4][count - 1], max_links=11, max_risks=rng.choice([0, 0, 3]))
    if (style := rng.random()) < 0.25:
        network = network.with_element_failure(np.full(len(network.element_failure), 0.01))
    elif style < 0.6:
        network = network.with_element_failure(network.element_failure * 0.01)
    nodes = network.node_count
    return hosting(
        network,
        [random_task(rng, nodes, count == 1) for _ in range(count)],
        capacity=[rng.choice([2, 2, 3, math.inf]) for _ in range(nodes)],
        cost=[rng.choice([1, 1, 2, 0.3]) for _ in range(nodes)],
        open_cost=[rng.choice([0, 0, 0, 1.5]) for _ in range(nodes)],
        zone=[rng.randrange(3) for _ in range(nodes)],
        max_moves=rng.choice([None, None, None, 2, 4]),
        min_survivors=rng.choice([1, 2, 2, 3]),
    )


def exhaust(problem):
    """(unreliability, cost, preference) of every layout that keeps the rules."""
    rules, menus = problem.space.rules, []
    for task in problem.tasks:
        rule, chains = rules[task.host_sets[0]], []
        for size in range(rule.min_copies, rule.max_copies + 1):
            for chain in itertools.product(itertools.combinations(rule.allowed, size), repeat=len(task.host_sets)):
                if len(set().union(*chain)) == size * len(chain):
                    chains.append(chain)
        menus.append(chains)
    known, plans = {}, []
    for chains in itertools.product(*menus):
        layout = tuple(itertools.chain(*chains))
        if not problem.violations(layout):
            for chain in map(frozenset, chains):
                if chain not in known:
                    alone = Hosted(problem.network, (HostedTask(tuple(chain)),), problem.min_survivors)
                    known[chain] = evaluate(alone, "frontier").unreliability
            figure = sum(share * known[frozenset(chain)] for share, chain in zip(problem.shares, chains, strict=True))
            plans.append((figure, problem.cost(layout), problem.preference(layout)))
    return plans


def check_budget(problem, plans, budget):
    outcome = run(problem, Goal(budget))
    plans = [plan for plan in plans if plan[1] <= budget + 1e-9]
    if not plans:
        assert outcome.status == "infeasible"
        assert outcome.reason
        return
    least = min(plans)[0]
    assert outcome.status == "optimal"
    assert outcome.best.estimate.unreliability == pytest.approx(least, rel=1e-9, abs=0)
    assert outcome.bound <= least * (1 + 1e-11)
    evenest = min(tuple(round(key, 9) for key in plan[2]) for plan in plans if plan[0] <= least * (1 + 1e-12))
    assert tuple(round(key, 9) for key in outcome.best.preference) <= evenest


def check_target(problem, plans, target):
    outcome = run(problem, Goal(max_unreliability=target))
    reaching = [(round(cost, 9), figure) for figure, cost, _ in plans if figure <= target]
    if not reaching:
        assert outcome.status == "infeasible"
        return
    cost, figure = min(reaching)
    assert outcome.status == "optimal"
    assert outcome.best.cost == pytest.approx(cost)
    assert outcome.cost_bound == pytest.approx(cost)
    assert outcome.best.estimate.unreliability == pytest.approx(figure, rel=1e-9, abs=0)
    assert outcome.bound <= min(plans)[0] * (1 + 1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_the_search_equals_exhaustion(seed):
    rng = random.Random(seed)
    problem = random_problem(rng)
    plans = exhaust(problem)
    check_budget(problem, plans, math.inf)
    if plans:
        check_budget(problem, plans, rng.choice(plans)[1] - rng.choice([0, 0.5]))
        check_target(problem, plans, rng.choice([min(plans), rng.choice(plans)])[0] * rng.choice([0.9, 1.001]))
