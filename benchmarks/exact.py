"""Exact evaluation against Graphillion: four terminals, perfect nodes, links failing at 0.01."""

import math
import statistics
import time
from collections.abc import Iterator

import relplan
from benchmarks.measure import Row, in_own_process, timed
from relplan.evaluators.clock import Deadline
from relplan.evaluators.methods import evaluate
from relplan.evaluators.network import Network
from relplan.evaluators.questions import Item, Placed
from relplan.scenarios.scenario import case_of

NETWORKS = {
    "giul39": {"topology": "sndlib/giul39"},
    "pioro40": {"topology": "sndlib/pioro40"},
    "germany50": {"topology": "sndlib/germany50"},
    "8×8 grid": {"generate": {"grid": [8, 8]}},
    "9×9 grid": {"generate": {"grid": [9, 9]}},
    "gabriel/100/0": {"topology": "gabriel/100/0"},
}
LINK_FAILURE, CAP_SECONDS = 0.01, 20.0
Edges = list[tuple[int, int]]


def _question(source: dict) -> Placed:
    scenario = relplan.Scenario.from_dict({"network": source | {"node_failure": 0, "link_failure": LINK_FAILURE}})
    network: Network = case_of(scenario).named.network
    terminals = [round(third * (network.node_count - 1) / 3) for third in range(4)]
    return Placed(network, tuple(Item((node,)) for node in terminals), ((0, 1, 2, 3),))


def _ours(question: Placed) -> tuple[float, float]:
    seconds, estimate = timed(lambda: evaluate(question, "frontier"))
    assert estimate.guarantee == "exact"
    return seconds, estimate.unreliability


def _edges_in_our_order(question: Placed) -> Edges:
    from relplan.evaluators.frontier.ordering import choose_order
    from relplan.evaluators.frontier.simplify import demand_of

    place = {node: at for at, node in enumerate(choose_order(question.network, demand_of(question), Deadline()))}
    return sorted(
        map(tuple, question.network.link_ends.tolist()), key=lambda ends: sorted(map(place.get, ends), reverse=True)
    )


def _graphillion(edges: Edges, terminals: list[int], traversal: str) -> tuple[float, float]:
    from graphillion import GraphSet, Universe

    shortest = math.inf
    for _ in range(3):
        began = time.perf_counter()
        Universe.set_universe(edges, traversal=traversal)
        reliability = GraphSet.reliability(dict.fromkeys(edges, 1 - LINK_FAILURE), terminals)
        if (shortest := min(shortest, time.perf_counter() - began)) > 1:
            break
    return shortest, 1 - reliability


def _peer(question: Placed, edges: Edges, traversal: str, ours: float) -> tuple[float, str]:
    """Its seconds, which are the cap if it was stopped there, and those and its memory in words."""
    terminals = [item.holders[0] for item in question.items]
    done = in_own_process(_graphillion, edges, terminals, traversal, seconds=CAP_SECONDS + 2)
    if done is None or done[0][0] > CAP_SECONDS:
        return CAP_SECONDS, f"over {CAP_SECONDS:g} s"
    (seconds, unreliability), megabytes = done
    assert math.isclose(unreliability, ours, rel_tol=1e-6, abs_tol=1e-13), (unreliability, ours)
    return seconds, f"{seconds:.3g} s, {megabytes:.0f} MB"


def run() -> Iterator[Row]:
    ratios, handed_ratios = [], []
    for name, source in NETWORKS.items():
        question = _question(source)
        (seconds, figure), megabytes = in_own_process(_ours, question)
        edges = list(map(tuple, question.network.link_ends.tolist()))
        theirs, shown = min(_peer(question, edges, traversal, figure) for traversal in ("greedy", "bfs"))
        handed, handed_shown = _peer(question, _edges_in_our_order(question), "as-is", figure)
        ratios.append(theirs / seconds)
        handed_ratios.append(handed / seconds)
        measured = (
            f"{ratios[-1]:.0f}× ({seconds:.3g} s, {megabytes:.0f} MB against {shown}); "
            f"in our order {handed_ratios[-1]:.1f}× ({handed_shown})"
        )
        yield Row(name, measured, "not slower", ratios[-1] >= 1)
    mean = statistics.geometric_mean(ratios)
    yield Row("geometric mean", f"{mean:.0f}×", "5×, aiming for 10×", mean >= 5)
    yield Row("geometric mean, Graphillion in our order", f"{statistics.geometric_mean(handed_ratios):.1f}×")
