"""The design space of a replicated workflow."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from relplan.evaluators.questions import Join, Link, Module, Wires, Workflow

Wiring = Literal["full", "straight"] | Wires


@dataclass(frozen=True)
class ModuleRules:
    """`failure` is one probability, or one per replica if the count is fixed.

    The modules with `shares_degree` all have one count. `today` is None where there is a choice and none is given.
    """

    name: str
    failure: float | tuple[float, ...]
    cost: float
    min_replicas: int
    max_replicas: int
    today: int | None
    join: Join | None = None
    shares_degree: bool = False

    @property
    def alike(self) -> bool:
        return not isinstance(self.failure, tuple) or len(set(self.failure)) == 1

    def failures(self, count: int) -> tuple[float, ...]:
        return self.failure if isinstance(self.failure, tuple) else (self.failure,) * count


@dataclass(frozen=True)
class LinkRules:
    """`failure` and `cost` are per wire. `today` equals `wiring`, unless that is "any"."""

    sender: int
    receiver: int
    failure: float
    cost: float
    wiring: Wiring | Literal["any"]
    today: Wiring | None

    @property
    def is_open(self) -> bool:
        """Whether there is a wiring to choose. A wire never hurts, so free ones are all taken."""
        return self.wiring == "any" and self.cost > 0

    def wired(self, if_open: Wiring) -> Wiring:
        if self.wiring == "any":
            return if_open if self.is_open else "full"
        return self.wiring


@dataclass(frozen=True)
class Replication:
    """A count for each module and a wiring for each link."""

    replicas: tuple[int, ...]
    wirings: tuple[Wiring, ...]


def wires_of(wiring: Wiring, senders: int, receivers: int) -> Wires | None:
    """The wires as `Link` takes them."""
    if wiring == "full":
        return None
    if wiring == "straight":
        return tuple((index % senders, index % receivers) for index in range(max(senders, receivers)))
    return wiring


def wire_count(wiring: Wiring, senders: int, receivers: int) -> int:
    wires = wires_of(wiring, senders, receivers)
    return senders * receivers if wires is None else len(wires)


@dataclass(frozen=True)
class WorkflowProblem:
    modules: tuple[ModuleRules, ...]
    links: tuple[LinkRules, ...]

    def today(self) -> Replication | None:
        replicas = tuple(module.today for module in self.modules if module.today is not None)
        wirings = tuple(link.today for link in self.links if link.today is not None)
        complete = len(replicas) == len(self.modules) and len(wirings) == len(self.links)
        return Replication(replicas, wirings) if complete else None

    def design(self, replicas: Iterable[int], if_open: Wiring) -> Replication:
        """These counts, with one wiring for every link that has a choice."""
        return Replication(tuple(replicas), tuple(link.wired(if_open) for link in self.links))

    def question(self, design: Replication) -> Workflow:
        counts = design.replicas
        modules = tuple(
            Module(rules.failures(count), rules.join) for rules, count in zip(self.modules, counts, strict=True)
        )
        links = tuple(
            Link(link.sender, link.receiver, link.failure, wires_of(wiring, counts[link.sender], counts[link.receiver]))
            for link, wiring in zip(self.links, design.wirings, strict=True)
        )
        return Workflow(modules, links)

    def wire_counts(self, design: Replication) -> list[int]:
        return [
            wire_count(wiring, design.replicas[link.sender], design.replicas[link.receiver])
            for link, wiring in zip(self.links, design.wirings, strict=True)
        ]

    def cost(self, design: Replication) -> float:
        modules = [module.cost * count for module, count in zip(self.modules, design.replicas, strict=True)]
        wires = [link.cost * count for link, count in zip(self.links, self.wire_counts(design), strict=True)]
        return math.fsum(modules + wires)

    def violations(self, design: Replication) -> list[str]:
        counted = list(zip(self.modules, design.replicas, strict=True))
        broken = [
            f"{module.name} has {count} replicas, outside {module.min_replicas} to {module.max_replicas}"
            for module, count in counted
            if not module.min_replicas <= count <= module.max_replicas
        ]
        if len({count for module, count in counted if module.shares_degree}) > 1:
            broken.append("the modules that share the degree have different counts")
        for link, wiring in zip(self.links, design.wirings, strict=True):
            name = f"the link from {self.modules[link.sender].name} to {self.modules[link.receiver].name}"
            senders, receivers = design.replicas[link.sender], design.replicas[link.receiver]
            if link.wiring not in ("any", wiring):
                broken.append(f"{name} has lost its given wiring")
            if isinstance(wiring, tuple) and not all(0 <= a < senders and 0 <= b < receivers for a, b in wiring):
                broken.append(f"{name} has a wire to a replica that does not exist")
        return broken

    def preference(self, design: Replication) -> tuple[float, ...]:
        """The lower cost, then fewer changes from today, then fewer replicas and wires."""
        chosen = (*design.replicas, *design.wirings)
        current = (*(module.today for module in self.modules), *(link.today for link in self.links))
        changes = sum(old is not None and old != new for old, new in zip(current, chosen, strict=True))
        return self.cost(design), changes, sum(design.replicas) + sum(self.wire_counts(design))
