"""Plain enumeration of every replica and wire: the reference for workflows, and random small ones."""

import itertools
import math

import numpy as np

from relplan.evaluators.questions import Join, Link, Module, Workflow
from relplan.optimizer.workflow.problem import wires_of
from tests.enumeration import random_failure


def wires(workflow, link):
    senders, receivers = (range(len(workflow.modules[end].failures)) for end in (link.sender, link.receiver))
    return list(itertools.product(senders, receivers)) if link.wires is None else link.wires


def failures(workflow):
    replicas = [failure for module in workflow.modules for failure in module.failures]
    return replicas + [link.failure for link in workflow.links for _ in wires(workflow, link)]


def fails(workflow, works):
    """Whether the workflow fails in each state; `works` has a row of flags for each element."""
    rows = iter(works)
    replica_works = [[next(rows) for _ in module.failures] for module in workflow.modules]
    wire_works = [{wire: next(rows) for wire in wires(workflow, link)} for link in workflow.links]
    known = {}

    def holds(term, replica):
        if isinstance(term, Join):
            combine = np.logical_and if term.operator == "and" else np.logical_or
            return combine.reduce([holds(inner, replica) for inner in term.terms])
        arrives = np.zeros(len(works[0]), dtype=bool)
        for (sender, receiver), working in wire_works[term].items():
            if receiver == replica:
                arrives |= working & correct(workflow.links[term].sender)[sender]
        return arrives

    def correct(module):
        if module not in known:
            entering = [index for index, link in enumerate(workflow.links) if link.receiver == module]
            known[module] = [
                working & holds(workflow.modules[module].join or entering[0], replica) if entering else working
                for replica, working in enumerate(replica_works[module])
            ]
        return known[module]

    [sink] = set(range(len(workflow.modules))) - {link.sender for link in workflow.links}
    return ~np.logical_or.reduce(correct(sink))


def unreliability(workflow, failure=None):
    """By every state of the elements that may go either way. `failure` replaces their probabilities."""
    failure = failures(workflow) if failure is None else failure
    uncertain = [element for element, value in enumerate(failure) if 0 < value < 1]
    states = np.arange(1 << len(uncertain))
    works, weight = [np.full(len(states), value == 0) for value in failure], np.ones(len(states))
    for bit, element in enumerate(uncertain):
        works[element] = states >> bit & 1 == 1
        weight *= np.where(works[element], 1 - failure[element], failure[element])
    return math.fsum(weight[fails(workflow, works)])


def random_join(rng, terms, repeats=True):
    terms = rng.sample(terms, len(terms))
    if repeats and rng.random() < 0.25:
        terms += rng.choices(terms, k=2)
    while len(terms) > 2 and rng.random() < 0.7:
        terms = [*terms[2:], Join(rng.choice(["and", "or"]), tuple(terms[:2]))]
    return Join(rng.choice(["and", "or"]), tuple(terms))


def random_graph(rng, max_modules=5, max_extra=3):
    """(each module's join, the links' ends) of an acyclic graph that may have parallel links."""
    count = rng.randint(1, max_modules)
    ends = [(rng.randrange(later), later) for later in range(1, count)]
    ends += [(last, rng.randrange(last + 1, count)) for last in range(count - 1) if all(a != last for a, _ in ends)]
    ends += [sorted(rng.sample(range(count), 2)) for _ in range(rng.randint(0, max_extra) if count > 1 else 0)]
    names = rng.sample(range(count), count)
    ends = [(names[a], names[b]) for a, b in rng.sample(ends, len(ends))]
    entering = [[index for index, (_, b) in enumerate(ends) if b == module] for module in range(count)]
    return [random_join(rng, terms) if len(terms) > 1 else None for terms in entering], ends


def random_wires(rng, senders, receivers):
    pairs = list(itertools.product(range(senders), range(receivers)))
    return tuple(rng.sample(pairs, rng.randint(0 if rng.random() < 0.1 else 1, len(pairs))))


def random_workflow(rng, max_uncertain=14, max_modules=5, max_replicas=3):
    """Only so many elements may go either way; the rest never fail."""
    joins, ends = random_graph(rng, max_modules)
    degree = rng.choice([None, rng.randint(1, max_replicas)])
    counts = [degree or rng.randint(1, max_replicas) for _ in joins]
    styles = rng.choice([["full"], ["full", "straight"], ["full", "straight", "listed"]])
    wirings = []
    for a, b in ends:
        style = rng.choice(styles)
        wiring = random_wires(rng, counts[a], counts[b]) if style == "listed" else style
        wirings.append(wires_of(wiring, counts[a], counts[b]))
    pairs = zip(ends, wirings, strict=True)
    sizes = counts + [counts[a] * counts[b] if wiring is None else len(wiring) for (a, b), wiring in pairs]
    may_fail, left = set(), max_uncertain
    for part in rng.sample(range(len(sizes)), len(sizes)):
        if sizes[part] <= left:
            may_fail.add(part)
            left -= sizes[part]

    def failure(part):
        return random_failure(rng) if part in may_fail else 0.0

    modules = [
        Module(tuple(failure(index) for _ in range(count)) if rng.random() < 0.2 else (failure(index),) * count, join)
        for index, (count, join) in enumerate(zip(counts, joins, strict=True))
    ]
    links = [Link(a, b, failure(len(counts) + index), wirings[index]) for index, (a, b) in enumerate(ends)]
    return Workflow(tuple(modules), tuple(links))
