"""Host sets within the whole network."""

from collections.abc import Sequence

import numpy as np

from relplan.evaluators.arrays import Ints
from relplan.evaluators.network import Network
from relplan.evaluators.questions import Hosted, HostedTask, Residual


def as_hosted(question: Residual | Hosted) -> Hosted:
    """The `rcr` of a network is that of one task on all its nodes."""
    if isinstance(question, Hosted):
        return question
    everywhere = HostedTask((tuple(range(question.network.node_count)),))
    return Hosted(question.network, (everywhere,), question.min_survivors)


def induced_elements(network: Network, hosts: Sequence[int]) -> Ints:
    """For each element of `network.induced(hosts)`, its number in the whole network."""
    nodes = set(hosts)
    links = set(np.flatnonzero(np.isin(network.link_ends, hosts).all(axis=1)).tolist())
    risks = [
        element
        for element, risk in enumerate(network.risks, network.node_count + network.link_count)
        if not nodes.isdisjoint(risk.nodes) or not links.isdisjoint(risk.links)
    ]
    return np.array([*hosts, *(network.node_count + link for link in sorted(links)), *risks], dtype=np.int64)
