"""A program's reliability from each of many sites."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from relplan.evaluators import methods
from relplan.evaluators.estimate import Effort, Estimate
from relplan.evaluators.questions import Item, Placed

MapCalls = Callable[[Callable[..., Estimate], list[tuple[object, ...]]], list[Estimate]]


def rank_sites(
    question: Placed, program: int, nodes: Sequence[int], method: str, effort: Effort, map_calls: MapCalls
) -> list[Estimate]:
    """One estimate for each node, in order, with the item `program` there alone."""
    questions = [
        replace(question, items=(*question.items[:program], Item((node,)), *question.items[program + 1 :]))
        for node in nodes
    ]
    shared: dict[int, Estimate] = {}
    if method in ("auto", "frontier") and len(nodes) > 2:
        from relplan.evaluators.frontier.sites import sweep_sites

        shared = sweep_sites(question, program, nodes, replace(effort, deadline=effort.deadline.share(0.4)))
    rest = [at for at, node in enumerate(nodes) if node not in shared]
    each = replace(effort, confidence=1 - (1 - effort.confidence) / max(1, len(rest)))
    calls: list[tuple[object, ...]] = [(questions[at], method, each, len(rest) - turn) for turn, at in enumerate(rest)]
    alone = dict(zip((nodes[at] for at in rest), map_calls(_evaluate_in_turn, calls), strict=True))
    return [shared.get(node) or alone[node] for node in nodes]


def _evaluate_in_turn(question: Placed, method: str, effort: Effort, waiting: int) -> Estimate:
    return methods.evaluate(question, method, replace(effort, deadline=effort.deadline.share(1 / waiting)))
