"""Runs the discovery of likely cuts until it stops finding any that matter."""

import math
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from relplan.evaluators.clock import Deadline
from relplan.evaluators.estimate import Effort
from relplan.evaluators.questions import Placed, Residual
from relplan.evaluators.sampling.discovery import explore, new_explorer
from relplan.evaluators.sampling.families import Families, is_full, new_families, total_mass
from relplan.evaluators.structure import Structure

# In tries times elements, about half a minute.
_MOST_WORK = 1.5e8
_WORK_BETWEEN_CLOCK_READS = 100_000
_FAMILIES_LISTED, _VARIANTS_LISTED = 100, 32


@dataclass(frozen=True)
class Discovered:
    """`late_mass` is the probability of the families found in the second half of the tries."""

    families: Families
    late_mass: float


def discover(question: Placed | Residual, negligible: float, seed: int, deadline: Deadline) -> Discovered:
    """Doubles the tries until their second half adds no more than a `negligible` share of the probability."""
    explorer, structure = new_explorer(question, seed), Structure(question)
    families = new_families(len(explorer.failure))
    least_tries = 1000 + 30 * len(explorer.targets.start)
    chunk = max(1, min(250, _WORK_BETWEEN_CLOCK_READS // len(explorer.failure)))
    masses = [0.0]
    while True:
        explore(explorer, structure.arrays, families, chunk)
        masses.append(total_mass(families))
        tries, late_mass = chunk * (len(masses) - 1), masses[-1] - masses[(len(masses) - 1) // 2]
        settled = tries >= least_tries and late_mass <= negligible * masses[-1]
        # Where failure is common, plain samples bound the unknown cuts more cheaply than further tries would.
        common = tries * masses[-1] * negligible >= 0.3
        if settled or common or tries * len(explorer.failure) >= _MOST_WORK or is_full(families) or deadline.passed():
            # Before every target has had its turn, a quiet second half says nothing.
            return Discovered(families, late_mass if tries >= least_tries / 4 else math.inf)


def likely_cuts(question: Placed | Residual, effort: Effort) -> list[tuple[int, ...]]:
    """Failure combinations from which no single element can be spared, likeliest first. Likelier ones may exist."""
    families = discover(question, 0.01, effort.seed, effort.deadline).families
    failure, structure = question.network.element_failure, Structure(question)

    def fails(elements: frozenset[int]) -> bool:
        failed = failure == 1
        failed[list(elements)] = True
        return structure.fails(failed)

    cuts = set()
    for family in np.argsort(-np.diff(families.mass[: families.found[0] + 1]))[:_FAMILIES_LISTED]:
        bounds = families.clauses.start[families.first_clause[family] : families.first_clause[family + 1] + 1]
        clauses = np.split(families.clauses.values[bounds[0] : bounds[-1]], bounds[1:-1] - bounds[0])
        for cut in map(frozenset, islice(product(*(clause.tolist() for clause in clauses)), _VARIANTS_LISTED)):
            if fails(cut) and not any(fails(cut - {element}) for element in cut):
                cuts.add(tuple(sorted(cut)))
    return sorted(cuts, key=lambda cut: (-failure[list(cut)].prod(), cut))
