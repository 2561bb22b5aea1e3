"""Workflow evaluation and search, on seeded random series-parallel workflows."""

import random
from collections.abc import Iterator

from benchmarks.measure import Row, time_row, timed
from relplan.evaluators import methods
from relplan.evaluators.questions import Join, Link, Module, Wires, Workflow

Ends = list[tuple[int, int]]


def series_parallel(rng: random.Random, links: float = 1e9, modules: float = 1e9) -> tuple[list[Join | None], Ends]:
    """Each module's join and the links' ends. Grows by splitting a link, or by putting a fork and a join into it."""
    joins: list[Join | None] = [None, None]
    ends = [(0, 1)]
    while len(ends) < links and len(joins) < modules:
        chosen, new = rng.randrange(len(ends)), len(joins)
        sender, receiver = ends[chosen]
        if rng.random() < 0.5 or len(ends) + 5 > links or new + 4 > modules:
            ends[chosen] = new, receiver
            ends.append((sender, new))
            joins.append(None)
        else:
            ends[chosen] = new + 3, receiver
            ends += [(sender, new), (new, new + 1), (new, new + 2), (new + 1, new + 3), (new + 2, new + 3)]
            joins += [None, None, None, Join(rng.choice(("and", "or")), (len(ends) - 2, len(ends) - 1))]
    return joins, ends


def _workflow(links: int, replicas: int, partial: bool = False) -> Workflow:
    rng = random.Random(1)
    joins, ends = series_parallel(rng, links=links)

    def wires() -> Wires | None:
        if not partial:
            return None
        return tuple((a, b) for b in range(replicas) for a in rng.sample(range(replicas), 3))

    return Workflow(
        tuple(Module((rng.uniform(0.001, 0.01),) * replicas, join) for join in joins),
        tuple(Link(a, b, rng.uniform(0.001, 0.05), wires()) for a, b in ends),
    )


def _seconds(workflow: Workflow) -> float:
    return timed(lambda: methods.evaluate(workflow, "raosp"))[0]


def run() -> Iterator[Row]:
    small, large = _seconds(_workflow(10_000, 3)), _seconds(_workflow(100_000, 3))
    yield time_row("10,000 links, k = 3", small, 1)
    yield Row("100,000 links, k = 3", f"{large / small:.1f} times as long", "at most 12 times", large <= 12 * small)
    yield time_row("100 links, k = 8, partly wired", _seconds(_workflow(100, 8, partial=True)), 2)
    yield time_row("100 links, k = 50, fully wired", _seconds(_workflow(100, 50)), 1)
