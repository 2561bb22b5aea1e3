"""Finds the and-or series-parallel structure in a plain list of links, in linear time and without recursion.

The workflow becomes a graph whose edges are parts. A module is an edge from its way in to its way out; a bracket in a
join is a vertex of its own, tied to the enclosing one by an edge that copies. Series and parallel reductions (Valdes,
Tarjan and Lawler) then leave one edge, or else a core for elimination.
"""

from dataclasses import dataclass, field

from relplan.evaluators.questions import Join, Workflow
from relplan.evaluators.workflow.joins import Operator
from relplan.evaluators.workflow.steps import START_PORT, Parallel, Ports, Series, Step


@dataclass(slots=True)
class Vertex:
    """`leaving` and `entering` give the part that leads to or from each neighbour."""

    port: int
    operator: Operator = "and"
    leaving: dict[int, int] = field(default_factory=dict)
    entering: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Tree:
    """`ports` has each part's axes. The leaves are the modules, then the links, then the copies; the root is last."""

    ports: list[Ports]
    steps: list[Step]

    @property
    def leaf_count(self) -> int:
        return len(self.ports) - len(self.steps)

    def add(self, step: Step, ports: Ports) -> int:
        self.steps.append(step)
        self.ports.append(ports)
        return len(self.ports) - 1


@dataclass(frozen=True, eq=False)
class Structure:
    """`core` holds the vertices that no reduction removes, senders first.

    `rejoined` are the modules whose join names a link more than once.
    """

    tree: Tree
    core: dict[int, Vertex]
    rejoined: frozenset[int]

    @property
    def series_parallel(self) -> bool:
        return len(self.core) == 2


def topological_order(workflow: Workflow) -> list[int]:
    """The modules, each after all that send to it."""
    pairs = [(link.sender, link.receiver) for link in workflow.links]
    return _senders_first(len(workflow.modules), pairs)


def _senders_first(count: int, edges: list[tuple[int, int]]) -> list[int]:
    heads: list[list[int]] = [[] for _ in range(count)]
    waiting = [0] * count
    for tail, head in edges:
        heads[tail].append(head)
        waiting[head] += 1
    order, ready = [], [vertex for vertex in range(count) if not waiting[vertex]]
    # Depth first, so that few parts are unfinished at any time.
    while ready:
        order.append(ready.pop())
        for head in heads[order[-1]]:
            waiting[head] -= 1
            if not waiting[head]:
                ready.append(head)
    return order


def parse(workflow: Workflow) -> Structure:
    vertices, edges, rejoined = _expand(workflow)
    order = _senders_first(len(vertices), edges)
    vertices[order[0]].port = START_PORT
    tree = Tree([(vertices[tail].port, vertices[head].port) for tail, head in edges], [])
    for part, (tail, head) in enumerate(edges):
        _connect(tree, vertices, tail, head, part)
    # In this order each chain grows from its start, so the source's chain is a vector all the way.
    for vertex in order:
        _reduce(tree, vertices, vertex)
    core = {index: vertices[index] for index in order if vertices[index].leaving or vertices[index].entering}
    return Structure(tree, core, frozenset(rejoined))


def _expand(workflow: Workflow) -> tuple[list[Vertex], list[tuple[int, int]], set[int]]:
    """The graph, with an edge for each leaf."""
    vertices = [Vertex(port) for port in range(2 * len(workflow.modules))]
    edges = [(2 * module, 2 * module + 1) for module in range(len(workflow.modules))]
    copies: list[tuple[int, int]] = []
    readers: dict[int, list[int]] = {}
    for index, module in enumerate(workflow.modules):
        if module.join is not None:
            _expand_join(module.join, 2 * index, vertices, copies, readers)
    rejoined = set()
    for index, link in enumerate(workflow.links):
        head, *others = heads = readers.get(index, [2 * link.receiver])
        if others:
            head = len(vertices)
            vertices.append(Vertex(2 * link.receiver))
            copies += [(head, reader) for reader in heads]
            rejoined.add(link.receiver)
        edges.append((2 * link.sender + 1, head))
    return vertices, edges + copies, rejoined


def _expand_join(
    join: Join, port: int, vertices: list[Vertex], copies: list[tuple[int, int]], readers: dict[int, list[int]]
) -> None:
    """Adds a vertex for each bracket that changes the operator, and notes which vertices read each link."""
    while len(join.terms) == 1 and isinstance(join.terms[0], Join):
        join = join.terms[0]
    vertices[port].operator = join.operator
    pending = [(term, port) for term in join.terms]
    while pending:
        term, vertex = pending.pop()
        if not isinstance(term, Join):
            if vertex not in readers.setdefault(term, []):
                readers[term].append(vertex)
            continue
        if term.operator != vertices[vertex].operator and len(term.terms) > 1:
            copies.append((len(vertices), vertex))
            vertex = len(vertices)
            vertices.append(Vertex(port, term.operator))
        pending += [(inner, vertex) for inner in term.terms]


def _connect(tree: Tree, vertices: list[Vertex], tail: int, head: int, part: int) -> None:
    start, end = vertices[tail], vertices[head]
    if head in start.leaving:
        part = tree.add(Parallel(start.leaving[head], part, end.operator, end.port), (start.port, end.port))
    start.leaving[head] = end.entering[tail] = part


def _reduce(tree: Tree, vertices: list[Vertex], index: int) -> None:
    """Removes the vertex if it lies in series, and then each fork before it that this closes."""
    while len(vertices[index].entering) == len(vertices[index].leaving) == 1:
        (tail, before), (head, after) = vertices[index].entering.popitem(), vertices[index].leaving.popitem()
        del vertices[tail].leaving[index], vertices[head].entering[index]
        part = tree.add(Series(before, after), (vertices[tail].port, vertices[head].port))
        _connect(tree, vertices, tail, head, part)
        index = tail
