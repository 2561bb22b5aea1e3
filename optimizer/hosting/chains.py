"""Combines the host sets of two catalogues into a task's active set and its standby sets."""

import heapq
import math

from relplan.optimizer.hosting.catalogue import Catalogue

HostSets = tuple[tuple[int, ...], ...]
_TRIES_PER_CHAIN = 30


def best_chains(
    active: Catalogue, standby: Catalogue, length: int, most: int
) -> tuple[list[tuple[float, HostSets]], float]:
    """Up to `most` chains of `length` disjoint sets with the lowest products of ratings, and a floor under the others.

    Sets that could trade places come in the order of their catalogue, so the best one is the active one.
    """
    if math.inf in (least := [min([*one.found.low[:1].tolist(), one.floor]) for one in (active, standby)]):
        return [], math.inf
    if not active.finished or not standby.finished:
        return [], least[0] * least[1] ** (length - 1)
    first, later = _Entries(active), _Entries(standby)
    chains: list[tuple[float, HostSets]] = []
    floor = math.inf
    # (floor, the sets so far, their product, the position of the next set to try)
    waiting: list[tuple[float, HostSets, float, int]] = [(least[0] * least[1] ** (length - 1), (), 1.0, 0)]

    def wait(sets: HostSets, product: float, position: int) -> None:
        entries = later if sets else first
        if (low := entries.low[position]) < math.inf:
            rest = low if sets or active is standby else least[1]
            heapq.heappush(waiting, (product * low * rest ** (length - len(sets) - 1), sets, product, position))

    for _ in range(_TRIES_PER_CHAIN * most * length):
        if not waiting or len(chains) == most:
            break
        bound, sets, product, position = heapq.heappop(waiting)
        entries = later if sets else first
        if position == len(entries.sets):
            floor = min(floor, bound)
            continue
        wait(sets, product, position + 1)
        hosts, low = entries.sets[position], entries.low[position]
        if all(map(set(hosts).isdisjoint, sets)):
            if len(sets) + 1 == length:
                chains.append((product * low, (*sets, hosts)))
            else:
                wait((*sets, hosts), product * low, position + 1 if sets or active is standby else 0)
    return chains, min(floor, waiting[0][0]) if waiting else floor


class _Entries:
    """A catalogue as plain lists. The last of `low` stands for all the sets that are not listed."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.sets: list[tuple[int, ...]] = [tuple(sorted(hosts)) for hosts in catalogue.found.sets.tolist()]
        self.low: list[float] = [*catalogue.found.low.tolist(), catalogue.floor]
