"""Completes the tree of a workflow that is not series-parallel, by taking the parts of its core one at a time.

A joint table holds the states of the vertices that are open: reached, and with a part still to leave them.
"""

import math
from collections.abc import Iterator

from relplan.evaluators.workflow.steps import Extension, Sides
from relplan.evaluators.workflow.structure import Structure, Tree, Vertex

Core = dict[int, Vertex]
Edge = tuple[int, int]


def complete_tree(structure: Structure, sides: Sides) -> Tree:
    """The tree whose root is the whole workflow; of a few orders, the one with the smallest tables."""
    if structure.series_parallel:
        return structure.tree
    core = structure.core
    orders = [
        [(tail, head) for head in core for tail in core[head].entering],
        [(tail, head) for tail in core for head in core[tail].leaving],
        list(_depth_first(core, backwards=False)),
        list(_depth_first(core, backwards=True)),
    ]
    trees = (_sweep(structure, list(_hastened(core, order))) for order in orders)
    return min(trees, key=lambda tree: sum(table_sizes(tree, sides)))


def table_sizes(tree: Tree, sides: Sides) -> list[int]:
    """The number of entries in each part's table."""
    size = {port: side.size for port, side in sides.items()}
    return [math.prod(map(size.__getitem__, ports)) for ports in tree.ports]


def _depth_first(core: Core, backwards: bool) -> Iterator[Edge]:
    """Finishes everything that leads to one sender of a vertex before it turns to the next."""

    def senders(vertex: int) -> list[int]:
        return sorted(core[vertex].entering, reverse=backwards)

    sink = next(reversed(core))
    path, seen = [(sink, senders(sink))], {sink}
    while path:
        head, tails = path[-1]
        if not tails:
            path.pop()
        elif tails[-1] in seen:
            yield tails.pop(), head
        else:
            seen.add(tails[-1])
            path.append((tails[-1], senders(tails[-1])))


def _hastened(core: Core, order: list[Edge]) -> Iterator[Edge]:
    """The same edges, but any that adds no axis is taken as soon as its tail is complete."""
    heads = {vertex: set(core[vertex].leaving) for vertex in core}
    tails = {vertex: set(core[vertex].entering) for vertex in core}
    reached = set()
    pending = order[::-1]
    while pending:
        tail, head = pending.pop()
        if head not in heads[tail]:
            continue
        yield tail, head
        heads[tail].remove(head)
        tails[head].remove(tail)
        if len(heads[tail]) == 1:
            pending.append((tail, min(heads[tail])))
        if not tails[head]:
            pending += [(head, later) for later in sorted(heads[head]) if later in reached or len(heads[head]) == 1]
        if head not in reached:
            reached.add(head)
            pending += [(earlier, head) for earlier in sorted(tails[head]) if not tails[earlier]]


def _sweep(structure: Structure, edges: list[Edge]) -> Tree:
    core, tree = structure.core, Tree(structure.tree.ports.copy(), structure.tree.steps.copy())
    remaining = {vertex: len(core[vertex].leaving) for vertex in core}
    axes = list(edges[0])
    joint = core[axes[0]].leaving[axes[1]]
    for tail, head in edges[1:]:
        remaining[tail] -= 1
        end, closes = core[head], not remaining[tail]
        position = axes.index(head) if head in axes else None
        step = Extension(
            joint, end.entering[tail], tree.ports[joint], axes.index(tail), position, end.port, end.operator, closes
        )
        axes = [vertex for vertex in axes if vertex not in (tail, head)] + ([head] if closes else [tail, head])
        joint = tree.add(step, tuple(core[vertex].port for vertex in axes))
    return tree
