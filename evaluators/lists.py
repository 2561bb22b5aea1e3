"""Lists of lists in a form that kernels can read."""

from collections.abc import Collection, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from relplan.evaluators.arrays import Ints
from relplan.evaluators.compiled import spliced


class Lists(NamedTuple):
    """List i is values[start[i]:start[i + 1]]."""

    start: Ints
    values: Ints


def lists_of(lists: Sequence[Collection[int]]) -> Lists:
    start = np.array([0, *accumulate(map(len, lists))], dtype=np.int64)
    return Lists(start, np.array(list(chain.from_iterable(lists)), dtype=np.int64))


@spliced
def list_at(lists: Lists, index: int) -> Ints:
    return lists.values[lists.start[index] : lists.start[index + 1]]
