"""Puts a diagnosis together, and shares the time among its parts."""

from dataclasses import replace

import numpy as np

from relplan.evaluators.diagnosis.changes import part_of, with_rates
from relplan.evaluators.diagnosis.combinations import find_combinations
from relplan.evaluators.diagnosis.importance import narrowed, sweep_importances
from relplan.evaluators.diagnosis.shares import with_shares
from relplan.evaluators.diagnosis.systems import system_of
from relplan.evaluators.estimate import Effort, Estimate
from relplan.evaluators.explanation import Diagnosis
from relplan.evaluators.methods import evaluate
from relplan.evaluators.questions import Hosted, Question, WorstOf

RATE_FACTOR = 3.0
# Where the figure itself is not exact, its companions aim for the finer of these that it has met.
_FINEST, _COARSEST = 1e-4, 0.01


def diagnose(question: Question, method: str, effort: Effort, top: int = 10) -> Diagnosis:
    """Why the design fails. `method` gives the three estimates; the rest is the same whichever is chosen.

    Under `min-dpr` all but those estimates is about the worst program. Tasks are explained together: a cut loses some
    task, and its share is its part of the weighted mean.
    """
    estimate = evaluate(question, method, part_of(effort, 0.3))
    part = _worst_part(question, estimate)
    subject = question.parts[part or 0] if isinstance(question, WorstOf) else question
    total = estimate.parts[part or 0] if isinstance(question, WorstOf) else estimate
    rough = _as_rough_as(estimate, effort)
    if method != "auto" and not total.within(rough.tolerance):
        # Shares of a loose bound would mean nothing.
        total = min(total, evaluate(subject, "auto", part_of(rough, 0.2)), key=lambda one: one.high - one.low)
    lower = evaluate(with_rates(question, 1 / RATE_FACTOR), method, part_of(rough, 0.15))
    higher = evaluate(with_rates(question, RATE_FACTOR), method, part_of(rough, 0.2))

    system = system_of(subject)
    swept = sweep_importances(subject, len(system.failure), part_of(effort, 0.45))
    found = find_combinations(subject, system, system.failure * swept.birnbaum, part_of(effort, 0.75), top)
    cuts = with_shares(subject, system, found.cuts[:top], total, effort)
    return Diagnosis(
        estimate=estimate,
        failure=system.failure,
        importances=narrowed(swept, subject, system.failure, found.cuts, total),
        cuts=cuts,
        cuts_proved=found.proved and len(cuts) == len(found.cuts[:top]),
        single_points=found.single_points,
        survives=found.survives,
        survives_proved=found.survives_proved,
        rates_lower=lower,
        rates_higher=higher,
        part=part,
    )


def _as_rough_as(estimate: Estimate, effort: Effort) -> Effort:
    if estimate.guarantee == "exact":
        return effort
    return replace(effort, tolerance=max(effort.tolerance, _FINEST if estimate.within(_FINEST) else _COARSEST))


def _worst_part(question: Question, estimate: Estimate) -> int | None:
    figures = [part.unreliability for part in estimate.parts]
    if isinstance(question, Hosted):
        figures = [task.weight * figure for task, figure in zip(question.tasks, figures, strict=True)]
    return int(np.argmax(figures)) if isinstance(question, WorstOf | Hosted) else None
