"""Which parts of a design a drawing marks as weak."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from relplan.api.elements import labels_of
from relplan.api.figures import as_it_stands
from relplan.evaluators.network import Network
from relplan.results import Explanation
from relplan.scenarios.case import Case

_MOST_MARKED = 5
_LEAST_SHARE = 0.01
_TIE = 1e-6


@dataclass(frozen=True)
class Weak:
    """`elements` are numbered as in a diagnosis. `legend` has `{}` for the kind of thing, such as `link`."""

    elements: frozenset[int] = frozenset()
    legend: str = ""


def by_gain(case: Case, explanation: Explanation) -> Weak:
    """Of each kind, the few whose perfection would gain most, if that is a noticeable part of the failures."""
    _, question = as_it_stands(explanation.scenario)
    numbers = {label.name: number for number, label in enumerate(labels_of(case, question))}
    gains: dict[str, dict[int, float]] = {}
    for element in explanation.elements:
        matters = element.gain >= _LEAST_SHARE * explanation.unreliability and element.failure < 1
        sure = element.importance > element.importance_error
        gains.setdefault(element.kind, {})[numbers[element.name]] = element.gain if matters and sure else 0.0
    return Weak(frozenset().union(*map(standing_out, gains.values())), "Weak {}: fixing it gains most")


def by_failure(network: Network) -> Weak:
    """The links that fail most often, for want of an explanation to say which matter."""
    failures = enumerate(network.link_failure.tolist(), network.node_count)
    return Weak(standing_out({link: failure for link, failure in failures if failure < 1}), "Least reliable {}s")


def standing_out(scores: Mapping[int, float]) -> frozenset[int]:
    """The few with the highest positive scores. Equals are marked all or none, and never most of the whole."""
    ranked = sorted(scores.values(), reverse=True)
    if not ranked or ranked[0] <= 0:
        return frozenset()
    last = max(ranked[min(_MOST_MARKED, math.ceil(len(ranked) / 4)) - 1], ranked[0] / 10)
    marked = frozenset(key for key, score in scores.items() if score >= last * (1 - _TIE))
    if len(marked) <= math.ceil(len(ranked) / 2):
        return marked
    return frozenset(key for key, score in scores.items() if score > last * (1 + _TIE))
