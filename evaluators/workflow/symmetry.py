"""Decides where the number of correct replicas is all that matters, and where each must be told apart."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

from relplan.evaluators.questions import Wires, Workflow
from relplan.evaluators.workflow.states import START, Side
from relplan.evaluators.workflow.steps import START_PORT

# A paired link gives each sender one receiver of its own, and leaves none over.
Pattern = Literal["full", "paired", "partial"]

_shared_side = cache(Side)


@dataclass(frozen=True, eq=False)
class Symmetry:
    """`masked` are the ports whose states are masks. A link that is still paired here has numbers at both ends."""

    patterns: list[Pattern]
    masked: frozenset[int]

    def side(self, port: int, replicas: int) -> Side:
        return START if port == START_PORT else _shared_side(replicas, port not in self.masked)

    def sides(self, counts: Sequence[int]) -> dict[int, Side]:
        return {port: self.side(port, counts[port // 2]) for port in range(START_PORT, 2 * len(counts))}


def pattern_of(wires: Wires | None, senders: int, receivers: int) -> Pattern:
    if wires is None or len(wires) == senders * receivers:
        return "full"
    if senders == receivers == len(wires) and all(len(set(ends)) == senders for ends in zip(*wires, strict=True)):
        return "paired"
    return "partial"


def find_symmetry(
    workflow: Workflow, patterns: Sequence[Pattern], rejoined: Collection[int], by_element: bool = False
) -> Symmetry:
    """With `by_element`, a module is counted only if its replicas, and its wires, could all change places."""
    chains = _paired_chains(workflow, patterns)
    seeds = _irregular(workflow, patterns) | set(rejoined)
    if by_element:
        # Beside a paired route, a wire between two partners matters otherwise than one between strangers.
        full = (link for link, pattern in zip(workflow.links, patterns, strict=True) if pattern == "full")
        seeds.update(link.sender for link in full if chains.get(link.sender, -1) == chains.get(link.receiver))
    spoilt = {chains.get(module) for module in seeds}
    irregular = seeds | {module for module, chain in chains.items() if chain in spoilt}
    kept: list[Pattern] = []
    masked = {2 * module for module in rejoined}
    for link, pattern in zip(workflow.links, patterns, strict=True):
        kept.append("partial" if pattern == "paired" and link.sender in irregular else pattern)
        if kept[-1] == "partial":
            masked.update((2 * link.sender + 1, 2 * link.receiver))
    if by_element:
        masked = {2 * module + way_out for module in irregular for way_out in (0, 1)}
    return Symmetry(kept, frozenset(masked))


def _irregular(workflow: Workflow, patterns: Sequence[Pattern]) -> set[int]:
    """The modules whose replicas differ, in themselves or in their wires."""
    found = {index for index, module in enumerate(workflow.modules) if min(module.failures) != max(module.failures)}
    pairings: Counter[int] = Counter()
    for link, pattern in zip(workflow.links, patterns, strict=True):
        if pattern == "partial":
            found.update((link.sender, link.receiver))
        elif pattern == "paired":
            pairings[link.sender] += 1
    # Two paired links from one module carry the same replicas' failures, which numbers alone would forget.
    return found | {sender for sender, count in pairings.items() if count > 1}


def _paired_chains(workflow: Workflow, patterns: Sequence[Pattern]) -> dict[int, int]:
    """For each module on a paired link, one member of the group that such links tie it into."""
    partners: dict[int, list[int]] = {}
    for link, pattern in zip(workflow.links, patterns, strict=True):
        if pattern == "paired":
            partners.setdefault(link.sender, []).append(link.receiver)
            partners.setdefault(link.receiver, []).append(link.sender)
    chains: dict[int, int] = {}
    for first in list(partners):
        pending = [first]
        while pending:
            module = pending.pop()
            chains.setdefault(module, first)
            pending += partners.pop(module, [])
    return chains
