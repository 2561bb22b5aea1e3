"""What each kind of step does to a batch of states.

A step that decides an element leaves the working branch in place and appends the failing one. It takes and returns
the number of rows.
"""

import numpy as np

from relplan.evaluators.arrays import Floats, Ints
from relplan.evaluators.compiled import inner
from relplan.evaluators.frontier import schedule
from relplan.evaluators.frontier.holdings import HAS_TERMINAL, NO_ROOM, NOTHING, SERVES_ALL, Holdings, unite
from relplan.evaluators.frontier.schedule import HOLDING, KIND, OTHER, RISKS_FROM, RISKS_TO, SLOT, UNSEEN, Steps
from relplan.evaluators.frontier.state import (
    DROPPED,
    FAILED,
    NO_SLOT,
    OPEN,
    SUCCEEDED,
    Batch,
    Packing,
    copy_key,
    read,
    replace_all,
    rewrite,
)


@inner
def _split(packing: Packing, batch: Batch, row: int, count: int, failure: float, least: float, totals: Floats) -> int:
    """Appends the row's failing branch, unless it weighs no more than `least`."""
    weight = batch.weights[np.uint64(row)]
    batch.weights[np.uint64(row)] = weight * (1 - failure)
    if weight * failure <= least:
        totals[DROPPED] += weight * failure
        return count
    copy_key(packing.words, batch.keys, row, batch.keys, count)
    new = np.uint64(count)
    batch.weights[new], batch.fate[new], batch.origin[new] = weight * failure, OPEN, row
    return count + 1


@inner
def _struck(packing: Packing, keys: Ints, row: int, risk_slots: Ints) -> bool:
    fields = 0
    for slot in risk_slots:
        fields |= read(packing, keys, row, slot)
    return fields != 0


@inner
def _after_gain(packing: Packing, holdings: Holdings, keys: Ints, row: int, holding: int, unseen: int) -> int:
    """The fate of a state in which one part has just come to have this holding."""
    if holding == NO_ROOM:
        return DROPPED
    if not holdings.traits[np.uint64(holding)] & SERVES_ALL or packing.survivors >= 0:
        return OPEN
    if not holdings.terminals:
        return SUCCEEDED
    if holdings.traits[unseen] & HAS_TERMINAL:
        return OPEN
    with_terminals = 0
    for slot in range(packing.root - 1):
        other = read(packing, keys, row, slot) - packing.root
        with_terminals += other > NOTHING and holdings.traits[other] & HAS_TERMINAL != 0
    return SUCCEEDED if with_terminals == 1 else OPEN


@inner
def _after_loss(packing: Packing, holdings: Holdings, keys: Ints, row: int, lost: int, unseen: int) -> int:
    """The fate of a state that has just lost a holding: failed, if all that is left could not serve."""
    if holdings.traits[lost] & HAS_TERMINAL:
        return FAILED
    left = unseen
    for slot in range(packing.root - 1 + (packing.tally != NO_SLOT)):
        holding = read(packing, keys, row, slot if slot < packing.root - 1 else packing.tally) - packing.root
        if holding > NOTHING:
            left = unite(holdings, left, holding)
            if left == NO_ROOM or holdings.traits[left] & SERVES_ALL:
                return OPEN
    return OPEN if holdings.traits[left] & SERVES_ALL else FAILED


@inner
def _count_survivor(packing: Packing, keys: Ints, row: int) -> int:
    """Under `rcr` the tally saturates at the survivors needed, and goes one higher once their component has closed."""
    tally = read(packing, keys, row, packing.tally)
    if tally - packing.root > packing.survivors:
        return FAILED
    rewrite(packing, keys, row, packing.tally, tally, min(tally + 1, packing.root + packing.survivors))
    return OPEN


@inner
def _close_survivors(packing: Packing, keys: Ints, row: int) -> int:
    others = 0
    for slot in range(packing.root - 1):
        others |= read(packing, keys, row, slot)
    tally = read(packing, keys, row, packing.tally)
    if others or tally - packing.root < packing.survivors:
        return FAILED
    rewrite(packing, keys, row, packing.tally, tally, tally + 1)
    return OPEN


@inner
def _bank_served_groups(packing: Packing, holdings: Holdings, keys: Ints, row: int, holding: int) -> int:
    tally = read(packing, keys, row, packing.tally)
    banked = unite(holdings, tally - packing.root, holding)
    if banked == NO_ROOM:
        return DROPPED
    rewrite(packing, keys, row, packing.tally, tally, packing.root + banked)
    return SUCCEEDED if holdings.traits[banked] & SERVES_ALL else OPEN


@inner
def _open_node(
    packing: Packing,
    holdings: Holdings,
    batch: Batch,
    count: int,
    step: Ints,
    risks: Ints,
    failure: float,
    least: float,
    totals: Floats,
) -> int:
    slot, holding, unseen = step[SLOT], step[HOLDING], step[UNSEEN]
    packing.closes[slot] = step[OTHER]
    for row in range(count):
        if batch.fate[row] != OPEN:
            continue
        down = row
        if not _struck(packing, batch.keys, row, risks):
            down = count
            count = _split(packing, batch, row, count, failure, least, totals)
            rewrite(packing, batch.keys, row, slot, 0, packing.root + holding)
            if packing.survivors >= 0:
                batch.fate[row] = _count_survivor(packing, batch.keys, row)
            elif holding != NOTHING:
                batch.fate[row] = _after_gain(packing, holdings, batch.keys, row, holding, unseen)
        if holding != NOTHING and down < count:
            batch.fate[down] = _after_loss(packing, holdings, batch.keys, down, holding, unseen)
    return count


@inner
def _link(
    packing: Packing,
    holdings: Holdings,
    batch: Batch,
    count: int,
    step: Ints,
    risks: Ints,
    failure: float,
    least: float,
    totals: Floats,
) -> int:
    keys, root, near_slot, far_slot, unseen = batch.keys, packing.root, step[SLOT], step[OTHER], step[UNSEEN]
    for row in range(count):
        near, far = read(packing, keys, row, near_slot), read(packing, keys, row, far_slot)
        kept = near - 1 if near < root else near_slot
        joined = far - 1 if far < root else far_slot
        if near == 0 or far == 0 or kept == joined or batch.fate[row] != OPEN or _struck(packing, keys, row, risks):
            continue
        count = _split(packing, batch, row, count, failure, least, totals)
        if packing.closes[np.uint64(kept)] < packing.closes[np.uint64(joined)]:
            kept, joined = joined, kept
        kept_field, joined_field = read(packing, keys, row, kept), read(packing, keys, row, joined)
        replace_all(packing, keys, row, joined + 1, kept + 1)
        rewrite(packing, keys, row, joined, joined_field, kept + 1)
        holding = unite(holdings, kept_field - root, joined_field - root)
        rewrite(packing, keys, row, kept, kept_field, root + holding)
        if kept_field != root and joined_field != root:
            batch.fate[row] = _after_gain(packing, holdings, keys, row, holding, unseen)
    return count


@inner
def _close_node(packing: Packing, holdings: Holdings, batch: Batch, count: int, slot: int, unseen: int) -> None:
    for row in range(count):
        field = read(packing, batch.keys, row, slot)
        rewrite(packing, batch.keys, row, slot, field, 0)
        holding = field - packing.root
        if holding < (NOTHING if packing.survivors >= 0 else NOTHING + 1) or batch.fate[row] != OPEN:
            continue
        if packing.survivors >= 0:
            batch.fate[row] = _close_survivors(packing, batch.keys, row)
            continue
        if packing.tally != NO_SLOT:
            batch.fate[row] = _bank_served_groups(packing, holdings, batch.keys, row, holding)
        if batch.fate[row] == OPEN:
            batch.fate[row] = _after_loss(packing, holdings, batch.keys, row, holding, unseen)


@inner
def _open_risk(
    packing: Packing, batch: Batch, count: int, slot: int, failure: float, least: float, totals: Floats
) -> int:
    before = count
    for row in range(before):
        if batch.fate[row] == OPEN:
            count = _split(packing, batch, row, count, failure, least, totals)
    for row in range(before, count):
        rewrite(packing, batch.keys, row, slot, 0, packing.root)
    return count


@inner
def _finish(packing: Packing, batch: Batch, count: int) -> None:
    for row in range(count):
        if batch.fate[row] == OPEN:
            enough = 0 <= packing.survivors <= read(packing, batch.keys, row, max(packing.tally, 0)) - packing.root
            batch.fate[row] = SUCCEEDED if enough else FAILED


@inner
def take_step(
    packing: Packing,
    holdings: Holdings,
    steps: Steps,
    index: int,
    batch: Batch,
    count: int,
    least: float,
    totals: Floats,
) -> int:
    step, failure = steps.table[index], steps.failure[index]
    risks = steps.risk_slots[step[RISKS_FROM] : step[RISKS_TO]]
    if step[KIND] == schedule.LINK:
        return _link(packing, holdings, batch, count, step, risks, failure, least, totals)
    if step[KIND] == schedule.OPEN_NODE:
        return _open_node(packing, holdings, batch, count, step, risks, failure, least, totals)
    if step[KIND] == schedule.OPEN_RISK:
        return _open_risk(packing, batch, count, step[SLOT], failure, least, totals)
    if step[KIND] == schedule.CLOSE_NODE:
        _close_node(packing, holdings, batch, count, step[SLOT], step[UNSEEN])
    elif step[KIND] == schedule.CLOSE_RISK:
        for row in range(count):
            rewrite(packing, batch.keys, row, step[SLOT], read(packing, batch.keys, row, step[SLOT]), 0)
    else:
        _finish(packing, batch, count)
    return count
