import math
import random

import networkx as nx
import pytest

from relplan.evaluators.clock import Deadline
from relplan.evaluators.estimate import Effort
from relplan.evaluators.methods import evaluate
from relplan.evaluators.questions import Item, Placed, Residual
from relplan.evaluators.sampling.cuts import likely_cuts
from tests import enumeration
from tests.graphs import corners, grid, network_of


def covers(estimate, truth):
    return estimate.low * (1 - 1e-12) <= truth <= estimate.high * (1 + 1e-12)


def test_covers_enumeration_on_random_small_networks():
    rng = random.Random(0)
    for seed in range(80):
        network = enumeration.random_network(rng)
        question = Residual(network, rng.randint(1, 3)) if seed % 3 == 0 else enumeration.random_placed(rng, network)
        truth = enumeration.unreliability(question)
        if truth > 0:
            estimate = evaluate(question, "sampling", Effort(tolerance=0.2, seed=seed))
            assert covers(estimate, truth)
            assert estimate.within(0.2)


RARE = {
    "corners": corners(grid(6, 6, 1e-9, 1e-4)),
    "residual": Residual(network_of(nx.hypercube_graph(4), 1e-3, 2e-3)),
    "quorum": Placed(grid(5, 5, 1e-3, 3e-3), (Item((0, 4, 12, 20, 24), 3), Item((1, 7, 18))), ((0, 1),)),
    "common": corners(grid(5, 5, 0.05, 0.1)),
}


@pytest.mark.parametrize("name", RARE)
def test_coverage_over_many_seeds_is_at_least_the_stated_confidence(name):
    truth = evaluate(RARE[name], "frontier").unreliability
    runs = [evaluate(RARE[name], "sampling", Effort(tolerance=0.15, seed=seed, confidence=0.9)) for seed in range(50)]
    assert sum(covers(run, truth) for run in runs) >= 45
    assert len({run.unreliability for run in runs}) > 40
    assert math.fsum(run.unreliability for run in runs) / 50 == pytest.approx(truth, rel=0.01)


def test_a_seed_repeats_a_run():
    first, second = (evaluate(RARE["quorum"], "sampling", Effort(tolerance=0.1, seed=4)) for _ in range(2))
    assert first == second
    assert (first.guarantee, first.confidence) == ("confidence", 0.999)


def test_no_time_gives_a_wide_interval_that_still_covers():
    question = Residual(grid(8, 8, 1e-3, 1e-3))
    estimate = evaluate(question, "sampling", Effort(deadline=Deadline(-math.inf)))
    assert covers(estimate, evaluate(question, "frontier", Effort(tolerance=1e-6)).unreliability)


def test_auto_samples_where_no_sweep_fits():
    # A terminal of the hypercube is cut off when, for each of its 7 neighbours, the neighbour or the link fails.
    question = corners(network_of(nx.hypercube_graph(7), 0, 0.01))
    estimate = evaluate(question, "auto", Effort(tolerance=0.05, memory=2**22))
    assert (estimate.method, estimate.guarantee) == ("sampling", "confidence")
    assert covers(estimate, 2 * 0.01**7)


def test_likely_cuts_begin_with_the_corners():
    question = corners(grid(4, 4, 0, 0.01))
    cuts = likely_cuts(question, Effort())
    assert [len(cut) for cut in cuts[:3]] == [2, 2, 3]
    assert all(enumeration.loss(question, set(cut)) for cut in cuts)
