"""The wirings that a search may give a link."""

import itertools
import math
from functools import lru_cache
from typing import Literal

import numpy as np

from relplan.evaluators.arrays import Ints
from relplan.evaluators.questions import Wires
from relplan.evaluators.workflow.states import members
from relplan.optimizer.workflow.problem import Wiring, WorkflowProblem, wires_of

# The ends of a link at which the replicas may be renumbered at will.
Renumbered = Literal["neither", "receivers", "both"]


def listed(wiring: Wiring, senders: int, receivers: int) -> Wires:
    wires = wires_of(wiring, senders, receivers)
    return tuple(itertools.product(range(senders), range(receivers))) if wires is None else wires


def named(wires: set[tuple[int, int]], senders: int, receivers: int) -> Wiring:
    """The shortest way to write these wires."""
    if len(wires) == senders * receivers:
        return "full"
    return "straight" if wires == set(listed("straight", senders, receivers)) else tuple(sorted(wires))


def spread(count: int, senders: int, receivers: int) -> Wiring:
    """That many wires, shared out evenly at both ends."""
    lap = math.lcm(senders, receivers)
    wires = {(index % senders, (index + index // lap) % receivers) for index in range(count)}
    return named(wires, senders, receivers)


def wiring_count(senders: int, receivers: int, renumbered: Renumbered) -> int:
    """How many wirings `distinct_wirings` goes through."""
    if renumbered == "neither":
        return 1 << senders * receivers
    return math.comb((1 << senders) + receivers - 1, receivers)


@lru_cache(maxsize=64)
def distinct_wirings(senders: int, receivers: int, renumbered: Renumbered) -> Ints:
    """Adjacency matrices, among which is a renumbering of every wiring.

    Columns can always be sorted, and any matrix can have its rows and its columns sorted at once.
    """
    masks = range(1 << senders)
    if renumbered == "neither":
        columns = list(itertools.product(masks, repeat=receivers))
    else:
        columns = list(itertools.combinations_with_replacement(masks, receivers))
    wired = members(senders)[np.array(columns)].mT
    if renumbered == "both":
        wired = wired[(np.diff(wired @ (1 << np.arange(receivers))) >= 0).all(axis=1), ::-1]
    # Turned round, so that the first replicas are the best wired.
    return np.ascontiguousarray(wired[:, :, ::-1])


def renumbering(problem: WorkflowProblem) -> list[Renumbered]:
    """Spends each module's freedom to renumber its replicas on one link, so that no two choices clash."""
    free = {index for index, module in enumerate(problem.modules) if module.alike}
    for link in problem.links:
        if link.wiring not in ("full", "any"):
            free -= {link.sender, link.receiver}
    found: list[Renumbered] = ["neither"] * len(problem.links)
    for index, link in enumerate(problem.links):
        if link.is_open and link.receiver in free:
            found[index] = "receivers"
            free.remove(link.receiver)
    for index, link in enumerate(problem.links):
        if found[index] == "receivers" and link.sender in free:
            found[index] = "both"
            free.remove(link.sender)
    return found
