"""Networks of known shape for the tests."""

import networkx as nx

from relplan.evaluators.network import Network
from relplan.evaluators.questions import Item, Placed


def network_of(graph, node_failure, link_failure):
    number = {node: index for index, node in enumerate(graph)}
    return Network.of([node_failure] * len(graph), [(number[a], number[b], link_failure) for a, b in graph.edges()])


def grid(rows, columns, node_failure, link_failure):
    return network_of(nx.grid_2d_graph(rows, columns), node_failure, link_failure)


def corners(network):
    """Are the first and the last node connected?"""
    return Placed(network, (Item((0,)), Item((network.node_count - 1,))), ((0, 1),))
