"""Joins two independent sets of replicas: AND intersects them and OR unites them.

The states lie along the last axis, and the other axes broadcast. Reversing that axis complements the sets, which turns
OR into AND. Subset transforms would be quicker on masks, but they subtract, and so lose the small terms.
"""

import math
from functools import cache
from typing import Literal

import numpy as np

from relplan.evaluators.arrays import Floats
from relplan.evaluators.workflow.states import without_one

Operator = Literal["and", "or"]

# With few states, one product with a table of every pair of them is quickest, as long as the pairs fit in memory.
_FEW_STATES = 16
_MAX_PAIRS = 1 << 22
# BLAS shares a larger product among threads, which on a busy machine spend far longer waiting for each other.
_BLOCK_ROWS = 32


def joined(first: Floats, second: Floats, operator: Operator, counted: bool) -> Floats:
    """The chance of each state after the join."""
    if operator == "or":
        return _intersect(first[..., ::-1], second[..., ::-1], counted)[..., ::-1]
    return _intersect(first, second, counted)


def loss_before(loss: Floats, other: Floats, operator: Operator, counted: bool) -> Floats:
    """The expected loss for each state of one set, given the other set's chances and the loss after the join."""
    if operator == "or":
        return _pull(loss[..., ::-1], other[..., ::-1], counted)[..., ::-1]
    return _pull(loss, other, counted)


def _by_pairs(first: Floats, second: Floats) -> bool:
    size: int = first.shape[-1]
    return size <= _FEW_STATES and max(first.size, second.size) * size <= _MAX_PAIRS


def _through(first: Floats, second: Floats, table: Floats) -> Floats:
    pairs = first[..., :, None] * second[..., None, :]
    rows = pairs.size // len(table)
    block = rows if rows <= _BLOCK_ROWS else math.gcd(rows, _BLOCK_ROWS)
    return (pairs.reshape(-1, block, len(table)) @ table).reshape(pairs.shape[:-1])


@cache
def _intersections(size: int, counted: bool) -> Floats:
    """A row for each pair of states, holding the chance of each intersection."""
    states = np.eye(size)
    split = _intersect_counts if counted else _intersect_masks
    return split(states[:, None], states[None]).reshape(-1, size)


@cache
def _pulls(size: int, counted: bool) -> Floats:
    return _intersections(size, counted).reshape(size, size, size).T.reshape(-1, size)


def _intersect(first: Floats, second: Floats, counted: bool) -> Floats:
    if first.shape[-1] == 1:
        return first * second
    if _by_pairs(first, second):
        return _through(first, second, _intersections(first.shape[-1], counted))
    return _intersect_counts(first, second) if counted else _intersect_masks(first, second)


def _intersect_counts(first: Floats, second: Floats) -> Floats:
    both = np.zeros(np.broadcast_shapes(first.shape, second.shape))
    for count in reversed(range(first.shape[-1])):
        both[..., : count + 1] += first * second[..., count, None]
        first = without_one(first)
    return both


def _halves(chances: Floats) -> tuple[Floats, Floats]:
    """The masks without the last replica, and those with it."""
    half = chances.shape[-1] // 2
    return chances[..., :half], chances[..., half:]


def _intersect_masks(first: Floats, second: Floats) -> Floats:
    (first_out, first_in), (second_out, second_in) = _halves(first), _halves(second)
    left_out = _intersect(first_out, second_out + second_in, False) + _intersect(first_in, second_out, False)
    return np.concatenate([left_out, _intersect(first_in, second_in, False)], axis=-1)


def _pull(loss: Floats, other: Floats, counted: bool) -> Floats:
    if loss.shape[-1] == 1:
        return loss * other
    if _by_pairs(loss, other):
        return _through(loss, other, _pulls(loss.shape[-1], counted))
    return _pull_counts(loss, other) if counted else _pull_masks(loss, other)


def _pull_counts(loss: Floats, other: Floats) -> Floats:
    before = np.empty(np.broadcast_shapes(loss.shape, other.shape))
    for count in reversed(range(loss.shape[-1])):
        before[..., count] = (loss[..., : count + 1] * other).sum(axis=-1)
        other = without_one(other)
    return before


def _pull_masks(loss: Floats, other: Floats) -> Floats:
    (loss_out, loss_in), (other_out, other_in) = _halves(loss), _halves(other)
    if_in = _pull(loss_in, other_in, False) + _pull(loss_out, other_out, False)
    return np.concatenate([_pull(loss_out, other_out + other_in, False), if_in], axis=-1)
