"""Which replicas of a module are correct, and tables of the chance of going from one such state to another.

A state is a bit mask over the replicas or, where it does not matter which they are, just their number. Either way the
first state has none and the last has all. A table has a row for each state before and a column for each state after;
leading axes hold a batch of tables. No chance of failing is ever found by subtraction, so tiny ones keep their digits.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.questions import Wires

# Past this a binomial coefficient overflows.
MAX_REPLICAS = 1000


class Side(NamedTuple):
    """The states on the way into a module, or on the way out. They are numbers if `counted`, else masks."""

    replicas: int
    counted: bool

    @property
    def size(self) -> int:
        return self.replicas + 1 if self.counted else 1 << self.replicas


# What precedes the source: one state, in which every replica has its input.
START = Side(0, True)


@lru_cache(maxsize=32)
def members(replicas: int) -> Ints:
    """A row for each mask, with a 1 for each replica in it."""
    return np.arange(1 << replicas)[:, None] >> np.arange(replicas) & 1


def correct_counts(side: Side) -> Ints:
    return np.arange(side.size) if side.counted else members(side.replicas).sum(axis=1)


@lru_cache(maxsize=1024)
def _ways(trials: int) -> Floats:
    return np.array([float(math.comb(trials, hits)) for hits in range(trials + 1)])


def binomial(trials: int, miss: Floats) -> Floats:
    """The chance of each number of hits, along a new last axis."""
    hits, miss = np.arange(trials + 1), miss[..., None]
    chances: Floats = _ways(trials) * (1 - miss) ** hits * miss ** hits[::-1]
    return chances


def independent(side: Side, miss: Floats) -> Floats:
    """The chance of each state when replica r is left out with chance `miss[..., r]`."""
    chances = np.zeros((*miss.shape[:-1], side.size))
    chances[..., 0] = 1
    for replica in range(side.replicas):
        known, shift = (replica + 1, 1) if side.counted else (1 << replica, 1 << replica)
        missed = miss[..., replica, None]
        hit = chances[..., :known] * (1 - missed)
        chances[..., :known] *= missed
        chances[..., shift : shift + known] += hit
    return chances


def thinning(replicas: int, failure: Floats) -> Floats:
    """Tables from number to number, when each correct replica is lost with the same chance."""
    tables = np.zeros((*failure.shape, replicas + 1, replicas + 1))
    for before in range(replicas + 1):
        tables[..., before, : before + 1] = binomial(before, failure)
    return tables


def adjacency(wires: Wires, senders: int, receivers: int) -> Ints:
    """A row for each sender, with a 1 for each receiver that it has a wire to."""
    wired = np.zeros((senders, receivers), dtype=np.int64)
    for wire in wires:
        wired[wire] = 1
    return wired


def full_link_tables(sender: Side, receiver: Side, failure: Floats) -> Floats:
    miss = failure[..., None] ** correct_counts(sender)
    if receiver.counted:
        return binomial(receiver.replicas, miss)
    return independent(receiver, np.broadcast_to(miss[..., None], (*miss.shape, receiver.replicas)))


def wired_link_tables(receiver: Side, wired: Ints, failure: Floats) -> Floats:
    """Tables from the sender's masks. `wired` is an `adjacency`, or a batch of them."""
    return independent(receiver, failure[..., None, None] ** (members(wired.shape[-2]) @ wired))


def module_tables(before: Side, after: Side, failures: Floats) -> Floats:
    """Tables from the replicas whose join holds to those that also work; `failures[..., r]` is replica r's."""
    replicas = after.replicas
    if before == START:
        return independent(after, failures[..., None, :])
    if before.counted and after.counted:
        if (failures == failures[..., :1]).all():
            return thinning(replicas, failures[..., 0])
        return np.stack(subsamples(independent(after, failures)), axis=-2)
    tables = independent(after, np.where(members(replicas), failures[..., None, :], 1.0))
    if not before.counted:
        return tables
    # Every set of one size is as likely as any other.
    of_size = np.arange(before.size)[:, None] == correct_counts(after)
    return np.asarray(of_size / _ways(replicas)[:, None] @ tables)


def without_one(chances: Floats) -> Floats:
    """The chance of each number of correct replicas that remain when one replica, picked at random, is set aside."""
    replicas = chances.shape[-1] - 1
    share = np.arange(1, replicas + 1) / replicas
    return np.asarray(chances[..., :-1] * share[::-1] + chances[..., 1:] * share)


def subsamples(chances: Floats) -> list[Floats]:
    """For each j, the chance of each number of correct replicas among j that are picked at random."""
    found = [np.zeros_like(chances) for _ in range(chances.shape[-1])]
    for padded in reversed(found):
        padded[..., : chances.shape[-1]] = chances
        chances = without_one(chances)
    return found
