"""Witnesses, and the bound that they give on what it costs to break a design.

A *witness* is a set of elements that keeps a goal firing whatever else fails, so every cut takes one of them. An
element's cost is what failing it adds to a cut: 0 if it has failed already, and infinite if it may not fail.
"""

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.compiled import inner, lean_kernel, outlined
from relplan.evaluators.diagnosis.gates import Gates
from relplan.evaluators.lists import list_at

BROKEN = -1.0
# The gates visited for one bound. A bound that stops here is weaker, and still a bound.
_MOST_WORK = 2_000_000
_MOST_ROUNDS = 6
_STARTED = -1


@inner
def _push(gates: Gates, size: int, gate: int) -> None:
    price, place = gates.price[gate], size + 1
    while place > 1 and gates.heap_price[place >> 1] > price:
        gates.heap_price[place], gates.heap_gate[place] = gates.heap_price[place >> 1], gates.heap_gate[place >> 1]
        place >>= 1
    gates.heap_price[place], gates.heap_gate[place] = price, gate


@inner
def _pop(gates: Gates, size: int) -> int:
    cheapest, price, gate = gates.heap_gate[1], gates.heap_price[size], gates.heap_gate[size]
    place = 1
    while 2 * place < size:
        child = 2 * place
        child += child + 1 < size and gates.heap_price[child + 1] < gates.heap_price[child]
        if gates.heap_price[child] >= price:
            break
        gates.heap_price[place], gates.heap_gate[place] = gates.heap_price[child], gates.heap_gate[child]
        place = child
    gates.heap_price[place], gates.heap_gate[place] = price, gate
    return int(cheapest)


@inner
def _passes_guards(gates: Gates, gate: int, cost: Floats) -> bool:
    """Adds the guards to the gate's price. Those that are cheap to fail make a poor witness, and so are dear."""
    for element in list_at(gates.guards, gate):
        if cost[element] <= 0:
            return False
        gates.price[gate] += 1 / cost[element]
    return True


@inner
def _fire(gates: Gates, starts: Ints, cost: Floats) -> int:
    """Fires gates cheapest first, as in Dijkstra's algorithm. Gives the first goal that fires, or -1."""
    for gate in range(len(gates.fed)):
        gates.fed[gate], gates.price[gate] = 0, 0.0
    size = 0
    for gate in starts:
        gates.fed[gate] = _STARTED
        if _passes_guards(gates, gate, cost):
            if gates.is_goal[gate]:
                return int(gate)
            _push(gates, size, gate)
            size += 1
    while size:
        source = _pop(gates, size)
        size -= 1
        for gate in list_at(gates.outputs, source):
            place, end = gates.sources.start[gate] + gates.fed[gate], gates.sources.start[gate + 1]
            if gates.fed[gate] == _STARTED or place == end:
                continue
            gates.sources.values[place] = source
            gates.fed[gate] += 1
            gates.price[gate] += gates.price[source]
            if place + 1 == end and _passes_guards(gates, gate, cost):
                if gates.is_goal[gate]:
                    return int(gate)
                _push(gates, size, gate)
                size += 1
    return -1


@outlined
def _find_witness(gates: Gates, starts: Ints, cost: Floats) -> bool:
    """Marks a witness in `gates.in_witness`, if there is one."""
    goal = _fire(gates, starts, cost)
    if goal < 0:
        return False
    for element in range(len(cost)):
        gates.in_witness[element] = False
    # The heap's room now serves as a stack, and a negative price marks the gates that have been on it.
    waiting, size = gates.heap_gate, 1
    waiting[0], gates.price[goal] = goal, -1.0
    while size:
        size -= 1
        gate = waiting[size]
        for element in list_at(gates.guards, gate):
            gates.in_witness[element] = True
        for place in range(gates.sources.start[gate], gates.sources.start[gate] + gates.fed[gate]):
            source = gates.sources.values[place]
            if gates.price[source] >= 0:
                waiting[size], gates.price[source] = source, -1.0
                size += 1
    return True


@inner
def _charge_witness(gates: Gates, left: Floats) -> float:
    """Takes from each element of the witness as much as the cheapest has left, and gives that amount."""
    least = np.inf
    for element in range(len(left)):
        if gates.in_witness[element]:
            least = min(least, left[element])
    for element in range(len(left) if least < np.inf else 0):
        if gates.in_witness[element]:
            left[element] -= least
    return least


@inner
def _rule_out(cost: Floats, left: Floats, room: float) -> bool:
    """Forbids the elements that no cut within the budget can afford. Says whether there were any."""
    any_ruled_out = False
    for element in range(len(cost)):
        if 0 < cost[element] < np.inf and left[element] >= room:
            cost[element], any_ruled_out = np.inf, True
    return any_ruled_out


@inner
def _bound(gates: Gates, starts: Ints, cost: Floats, budget: float, left: Floats) -> float:
    bound, allowed = 0.0, 4 + _MOST_WORK // (len(gates.fed) + len(cost))
    _rule_out(cost, cost, budget)
    for _ in range(_MOST_ROUNDS):
        for element in range(len(cost)):
            left[element] = cost[element]
        bound = 0.0
        while bound < budget and allowed > 0 and _find_witness(gates, starts, left):
            bound += _charge_witness(gates, left)
            allowed -= 1
        if bound == 0 or bound >= budget:
            return bound if bound else BROKEN
        if not _rule_out(cost, left, budget - bound) or allowed <= 0:
            break
    _find_witness(gates, starts, cost)
    return bound


@lean_kernel
def bound_cuts(gates: Gates, starts: Ints, goals: Ints, cost: Floats, budget: float, left: Floats) -> float:
    """A lower bound on the further cost of any cut that costs less than `budget`, or BROKEN if no goal fires now.

    Witness after witness is charged to its elements, as paths are in a maximum flow. A cut costs at least the bound
    plus what its elements have `left`; those that this puts out of reach get an infinite `cost`. Where the bound is
    within the budget, `gates.in_witness` holds a witness to branch on.
    """
    for gate in goals:
        gates.is_goal[gate] = True
    bound = _bound(gates, starts, cost, budget, left)
    for gate in goals:
        gates.is_goal[gate] = False
    return bound
