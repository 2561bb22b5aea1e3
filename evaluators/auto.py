"""What `auto` does on a network: exact if it can, then certified, then sampled."""

import math
from dataclasses import replace

from relplan.evaluators.estimate import Effort, Estimate
from relplan.evaluators.frontier.method import refinements
from relplan.evaluators.questions import Placed, Residual

# A certified interval is preferred to a sampled one if it is as narrow as the first, or, when no tolerance was asked
# for, as the second.
_NARROW, _NARROW_ENOUGH = 0.01, 0.1
_SWEEP_SHARE = 0.75


def evaluate_network(question: Placed | Residual, effort: Effort) -> Estimate:
    good_enough = max(effort.tolerance, _NARROW) if effort.tolerance else _NARROW_ENOUGH
    known = Estimate.certified(0.0, 1.0, "frontier")
    for refinement in refinements(question, replace(effort, deadline=effort.deadline.share(_SWEEP_SHARE))):
        known = refinement.estimate
        if refinement.reachable > good_enough:
            break
    if not known.within(good_enough) and isinstance(question, Residual):
        from relplan.evaluators.rcr import bounds

        known = _intersect(known, bounds.evaluate(question, replace(effort, deadline=effort.deadline.share(0.4))))
    if known.within(good_enough):
        return known
    from relplan.evaluators.sampling import method as sampling

    return _intersect(known, sampling.evaluate(question, replace(effort, tolerance=max(effort.tolerance, _NARROW))))


def _intersect(certain: Estimate, other: Estimate) -> Estimate:
    """Both intervals at once, in the name of the narrower. A sampled one is used only if it is much narrower."""
    low, high = max(certain.low, other.low), min(certain.high, other.high)
    sampled = other.guarantee == "confidence"
    if sampled and (low > high or _width(certain) <= 2 * _width(other)):
        return certain
    narrower = other if _width(other) < _width(certain) else certain
    low = min(low, high)
    return replace(narrower, low=low, high=high, unreliability=min(high, max(low, narrower.unreliability)))


def _width(estimate: Estimate) -> float:
    return math.log(max(estimate.high, 1e-300) / max(estimate.low, 1e-300))
