"""A design as a circuit of threshold gates, so that one search serves networks and workflows alike.

A gate fires once enough of its inputs have, unless one of its *guards*, which are elements, has failed. The circuit may
have cycles: firing spreads from the starts, as a walk spreads over a network.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relplan.evaluators.arrays import Flags, Floats, Ints
from relplan.evaluators.lists import Lists, lists_of


class Gates(NamedTuple):
    """`sources` has one place for each input that a gate needs, and notes which came. The rest is scratch space too."""

    outputs: Lists
    guards: Lists
    sources: Lists
    fed: Ints
    is_goal: Flags
    heap_price: Floats
    heap_gate: Ints
    price: Floats
    in_witness: Flags


@dataclass(frozen=True, eq=False)
class Mode:
    """One way to fail: the `spared` elements work, and yet firing reaches none of the `goals` from the `starts`.

    Each failure of the design falls under some mode. Unless `complete`, the circuit lacks some ways of working.
    """

    starts: Ints
    goals: Ints
    spared: Ints
    complete: bool = True

    @staticmethod
    def of(starts: Sequence[int], goals: Sequence[int], spared: Sequence[int] = (), complete: bool = True) -> "Mode":
        return Mode(np.array(starts, np.int64), np.array(goals, np.int64), np.array(spared, np.int64), complete)

    @staticmethod
    def all_of(modes: Sequence["Mode"]) -> "Mode":
        """These modes at once. They must share no gates."""
        return Mode(
            np.concatenate([mode.starts for mode in modes]),
            np.concatenate([mode.goals for mode in modes]),
            np.concatenate([mode.spared for mode in modes]),
        )


class GateWriter:
    def __init__(self) -> None:
        self._outputs: list[list[int]] = []
        self._guards: list[Sequence[int]] = []
        self._needs: list[int] = []

    def __len__(self) -> int:
        return len(self._needs)

    def add(self, inputs: Iterable[int] = (), need: int = 1, guards: Sequence[int] = ()) -> int:
        gate = len(self)
        self._outputs.append([])
        self._guards.append(guards)
        self._needs.append(need)
        for source in inputs:
            self.connect(source, gate)
        return gate

    def connect(self, source: int, gate: int) -> None:
        self._outputs[source].append(gate)

    def finish(self, elements: int) -> Gates:
        count = len(self)
        places = np.cumsum([0, *self._needs], dtype=np.int64)
        return Gates(
            outputs=lists_of(self._outputs),
            guards=lists_of(self._guards),
            sources=Lists(places, np.zeros(places[-1], np.int64)),
            fed=np.zeros(count, np.int64),
            is_goal=np.zeros(count, np.bool_),
            heap_price=np.zeros(count + 1),
            heap_gate=np.zeros(count + 1, np.int64),
            price=np.zeros(count),
            in_witness=np.zeros(elements, np.bool_),
        )
