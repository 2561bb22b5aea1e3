"""The likeliest and the smallest ways in which a design fails."""

import math
from dataclasses import dataclass

import numpy as np

from relplan.evaluators.diagnosis.changes import part_of
from relplan.evaluators.diagnosis.search import CutSearch
from relplan.evaluators.diagnosis.systems import System
from relplan.evaluators.estimate import Effort
from relplan.evaluators.questions import Placed, Question, Residual

# Cuts whose probabilities are this close, relatively, count as tied.
_TIE = 1e-9
# A search that needs more states than this is worth the start-up of the sampler's heuristic.
_STATES_UNAIDED = 20_000


@dataclass(frozen=True)
class Combinations:
    """`cuts` are minimal and come likeliest first. There may be more than were asked for, but those are not proved."""

    cuts: list[tuple[int, ...]]
    proved: bool
    single_points: tuple[int, ...]
    survives: int
    survives_proved: bool


def find_combinations(question: Question, system: System, effort: Effort, top: int) -> Combinations:
    """The single points are always complete, whatever the deadline."""
    if system.fails(frozenset()):
        return Combinations([()], True, (), -1, True)
    uncertain = np.flatnonzero((system.failure > 0) & (system.failure < 1)).tolist()
    single_points = tuple(element for element in uncertain if system.fails(frozenset([element])))
    likeliest = CutSearch(system, -np.log(np.where(system.failure > 0, system.failure, 1.0)), top, _TIE, effort.memory)
    for element in single_points:
        likeliest.keep(frozenset([element]))
    _search(question, likeliest, part_of(effort, 0.7))

    smallest = CutSearch(system, np.ones(len(system.failure)), 1, 1 - _TIE, effort.memory)
    if likeliest.cuts:
        shortest = min(likeliest.cuts, key=len)
        smallest.keep(frozenset(shortest))
    smallest.run(effort.deadline)
    for cut in smallest.cuts:
        likeliest.keep(frozenset(cut))
    known_to_fail = len(smallest.cuts[0]) if smallest.cuts else len(uncertain) + 1
    may_fail = 1 if single_points else math.ceil(min(known_to_fail, max(2, smallest.floor - _TIE)))
    return Combinations(likeliest.cuts, likeliest.proved, single_points, may_fail - 1, may_fail == known_to_fail)


def _search(question: Question, search: CutSearch, effort: Effort) -> None:
    search.run(effort.deadline.share(0.25), _STATES_UNAIDED)
    if not search.proved and not effort.deadline.passed() and isinstance(question, Placed | Residual):
        from relplan.evaluators.sampling.cuts import likely_cuts

        cuts = likely_cuts(question, part_of(effort, 0.5))
        deadline = effort.deadline.share(0.5)
        for cut in map(frozenset, cuts):
            # No one element can be spared from these. Under rcr two at once still might be.
            if isinstance(question, Placed):
                search.keep(cut)
            elif not search.offer(cut, deadline):
                break
    search.run(effort.deadline)
