"""A network without risks, in the form that the bounds read."""

from typing import NamedTuple

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.network import Network

_BLOCK = 64


class Graph(NamedTuple):
    """Node v's arcs are start[v]:start[v + 1]. Parallel links are one link, whose two arcs share a number in `link`."""

    node_failure: Floats
    start: Ints
    neighbour: Ints
    link: Ints
    arc_failure: Floats


def graph_of(network: Network) -> Graph:
    """Ignores the risks, and leaves out the links that can never carry anything."""
    nodes = network.node_count
    usable = (network.link_failure < 1) & (network.node_failure[network.link_ends] < 1).all(axis=1)
    ends = np.sort(network.link_ends[usable], axis=1)
    pairs, merged = np.unique(ends[:, 0] * nodes + ends[:, 1], return_inverse=True)
    failure = np.ones(len(pairs))
    np.multiply.at(failure, merged, network.link_failure[usable])
    start, neighbour, link = Network(network.node_failure, np.column_stack(np.divmod(pairs, nodes)), failure).adjacency
    return Graph(np.ascontiguousarray(network.node_failure), start, neighbour, link, failure[link])


def arc_misses(graph: Graph) -> Floats:
    """For each arc, the probability that its link or the node it leads to has failed."""
    return graph.arc_failure + graph.node_failure[graph.neighbour] * (1 - graph.arc_failure)


def arc_tails(graph: Graph) -> Ints:
    return np.repeat(np.arange(len(graph.node_failure), dtype=np.int64), np.diff(graph.start))


def isolation_chances(graph: Graph) -> Floats:
    """For each node, the probability that it works and reaches no neighbour."""
    chances = 1 - graph.node_failure
    np.multiply.at(chances, arc_tails(graph), arc_misses(graph))
    return chances


def survivor_chances(node_failure: Floats, below: int) -> Floats:
    """The probabilities that exactly 0, 1, ..., `below` − 1 of the nodes work, without any subtraction."""
    width = min(_BLOCK, len(node_failure))
    blocks = np.concatenate([node_failure, np.ones(-len(node_failure) % width)]).reshape(-1, width)
    counts = np.zeros((len(blocks), width + 1))
    counts[:, 0] = 1
    for failure in blocks.T[:, :, None]:
        counts[:, 1:] = counts[:, 1:] * failure + counts[:, :-1] * (1 - failure)
        counts[:, :1] *= failure
    chances, window, first = np.zeros(below), np.ones(1), 0
    for block in counts:
        # Most counts are so unlikely that they underflow, and only the window between them is carried along.
        window = np.convolve(window, block)[: below - first]
        if not len(possible := np.flatnonzero(window)):
            return chances
        window, first = window[possible[0] : possible[-1] + 1], first + int(possible[0])
    chances[first : first + len(window)] = window
    return chances
