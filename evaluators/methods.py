"""The table of methods, and the one entry point that picks among them."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Protocol, cast

from relplan.evaluators.estimate import Effort, Estimate, NotApplicableError
from relplan.evaluators.questions import Hosted, Placed, Question, Residual, Workflow, WorstOf


class Method(Protocol):
    """What a method's module defines."""

    def obstacle(self, question: Any, /) -> str | None:
        """Why it cannot answer, as a clause such as "the network is not a ring or a path"; None if it can."""

    def evaluate(self, question: Any, effort: Effort, /) -> Estimate:
        """Returns by the deadline, with an interval if need be."""


@dataclass(frozen=True)
class _Entry:
    module: str
    answers: tuple[type, ...]


# Modules are named, not imported, so that a run loads only the kernels it uses.
METHODS = {
    "frontier": _Entry("frontier.method", (Placed, Residual)),
    "fst": _Entry("fst.plain", (Placed,)),
    "fst-spr": _Entry("fst.reduced", (Placed,)),
    "ring": _Entry("ring", (Placed,)),
    "bounds": _Entry("rcr.bounds", (Residual,)),
    "sampling": _Entry("sampling.method", (Placed, Residual)),
    "raosp": _Entry("workflow.raosp", (Workflow,)),
    "elimination": _Entry("workflow.elimination", (Workflow,)),
}
_LONGEST_RING = 3000
_SUBJECTS = {Placed: "files and programs", Residual: "residual connectedness (rcr)", Workflow: "workflows"}


def evaluate(question: Question, method: str = "auto", effort: Effort | None = None) -> Estimate:
    """The question's unreliability by the named method. Raises `NotApplicableError` where it does not apply."""
    effort = effort or Effort()
    if isinstance(question, WorstOf):
        return _evaluate_worst(question, method, effort)
    if isinstance(question, Hosted):
        from relplan.evaluators.rcr.hosted import evaluate_hosted

        return evaluate_hosted(question, lambda part, share: evaluate(part, method, share), effort)
    if method == "auto":
        return _evaluate_auto(question, effort)
    if reason := obstacle(question, method):
        others = [name for name in METHODS if name != method and not obstacle(question, name)]
        remedy = f"; use {others[0]}, or auto" if others else ""
        raise NotApplicableError(f"the method {method} does not apply: {reason}{remedy}")
    return _load(method).evaluate(question, effort)


def obstacle(question: Placed | Residual | Workflow, method: str) -> str | None:
    """Why the method cannot answer the question, or None if it can."""
    answers = METHODS[method].answers
    if not isinstance(question, answers):
        subjects = " and ".join(_SUBJECTS[kind] for kind in answers)
        return f"it is for {subjects}, not {_SUBJECTS[type(question)]}"
    return _load(method).obstacle(question)


def _load(method: str) -> Method:
    return cast(Method, import_module(f"relplan.evaluators.{METHODS[method].module}"))


def _evaluate_auto(question: Placed | Residual | Workflow, effort: Effort) -> Estimate:
    if isinstance(question, Workflow):
        return evaluate(question, "elimination" if obstacle(question, "raosp") else "raosp", effort)
    # The ring method is quadratic, but up to this size it is done before the sweep has loaded its compiled code.
    if question.network.link_count <= _LONGEST_RING and not obstacle(question, "ring"):
        return evaluate(question, "ring", effort)
    from relplan.evaluators.auto import evaluate_network

    return evaluate_network(question, effort)


def _evaluate_worst(question: WorstOf, method: str, effort: Effort) -> Estimate:
    count = len(question.parts)
    # Every part's interval must hold at once, so each gets a share of the allowed doubt.
    each = replace(effort, confidence=1 - (1 - effort.confidence) / count)
    parts = tuple(
        evaluate(part, method, replace(each, deadline=effort.deadline.share(1 / (count - index))))
        for index, part in enumerate(question.parts)
    )
    worst = max(parts, key=lambda part: part.unreliability)
    low, high = max(part.low for part in parts), max(part.high for part in parts)
    subgraphs = sum(part.subgraphs or 0 for part in parts) or None
    if sampled := [part for part in parts if part.guarantee == "confidence"]:
        return Estimate(worst.unreliability, low, high, "confidence", sampled[0].method, effort.confidence, None, parts)
    guarantee = worst.guarantee if low == high else "certified"
    return Estimate(worst.unreliability, low, high, guarantee, worst.method, None, subgraphs, parts)
