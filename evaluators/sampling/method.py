"""The sampling method: find the likely cuts, then sample around them. The estimate is unbiased whatever was found."""

import math

import numpy as np

from relplan.evaluators.arrays import Floats
from relplan.evaluators.estimate import Effort, Estimate
from relplan.evaluators.questions import Placed, Residual
from relplan.evaluators.sampling.cuts import discover
from relplan.evaluators.sampling.families import total_mass
from relplan.evaluators.sampling.mixture import LARGEST, SQUARES, SUM, Mixture, new_mixture, sample
from relplan.evaluators.structure import Structure

METHOD = "sampling"
DEFAULT_TOLERANCE = 0.01
# In samples times elements, about half a minute. It ends a run that has no deadline.
_MOST_WORK = 6e9
_WORK_BETWEEN_CLOCK_READS = 4_000_000
# The cuts still unknown are taken to weigh at most this many times those found in the second half of the discovery.
# That is believed only if those are a small share of all; otherwise the interval leans on no cuts at all.
_UNKNOWN_PER_LATE, _MOST_LATE_SHARE = 3.0, 0.04


def obstacle(_question: Placed | Residual) -> str | None:
    return None


def evaluate(question: Placed | Residual, effort: Effort) -> Estimate:
    """Samples until the confidence interval is within the tolerance, by default 1%, or the time is up."""
    failure, structure = question.network.element_failure, Structure(question)
    at_best, at_worst = structure.fails(failure == 1), structure.fails(failure > 0)
    if at_best == at_worst and (isinstance(question, Placed) or not ((failure > 0) & (failure < 1)).any()):
        return Estimate.exact(float(at_best), METHOD)
    tolerance = effort.tolerance or DEFAULT_TOLERANCE
    found = discover(question, min(tolerance, 0.05) / (4 * _UNKNOWN_PER_LATE), effort.seed, effort.deadline.share(0.7))
    mixture = new_mixture(failure, found.families, effort.seed)
    settled = found.late_mass <= _MOST_LATE_SHARE * total_mass(found.families)
    unknown = _UNKNOWN_PER_LATE * found.late_mass if settled else math.inf
    most_samples = _MOST_WORK / len(failure) if effort.deadline.at == math.inf else math.inf
    chunk = max(2, min(1024, _WORK_BETWEEN_CLOCK_READS // len(failure)))
    sums, samples, looks = np.zeros(3), 0, 0
    while True:
        looks += 1
        for _ in range(2 ** (looks - 1)):
            sample(mixture, structure.arrays, found.families, chunk, sums)
            samples += chunk
            if effort.deadline.passed() or samples >= most_samples:
                break
        # Stopping when the interval looks narrow is fair only if the looks share the allowed doubt among them.
        estimate = _estimate(mixture, sums, samples, (1 - effort.confidence) / (looks * (looks + 1)), unknown, effort)
        # More samples narrow the interval only down to the allowance for unknown cuts.
        spent = estimate.unreliability - estimate.low < unknown / 4 and unknown < estimate.high - estimate.low
        if estimate.within(tolerance) or effort.deadline.passed() or samples >= most_samples or spent:
            return estimate


def _estimate(mixture: Mixture, sums: Floats, samples: int, doubt: float, unknown: float, effort: Effort) -> Estimate:
    """An empirical Bernstein interval, which unlike a normal one allows for weights that have not yet been seen."""
    mean = sums[SUM] / samples
    variance = max(0.0, sums[SQUARES] - samples * mean**2) / (samples - 1)
    spread = math.log(4 / doubt)

    def margin(largest_weight: float) -> float:
        return math.sqrt(2 * variance * spread / samples) + 7 * largest_weight * spread / (3 * (samples - 1))

    below = above = margin(1 / (mixture.shares[0] * mixture.unit))
    if mixture.family_share:
        # Only a failure outside every family can weigh more than this; `unknown` stands for those.
        below = min(below, margin(max(1 / mixture.family_share, sums[LARGEST])))
        above = min(above, below + unknown / mixture.unit)
    point, low, high = (min(1.0, max(0.0, float(value * mixture.unit))) for value in (mean, mean - below, mean + above))
    return Estimate(point, low, high, "confidence", METHOD, effort.confidence)
