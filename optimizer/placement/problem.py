"""The design space of file and program placement."""

from dataclasses import dataclass
from typing import Literal

from relplan.evaluators.network import Network
from relplan.evaluators.questions import Item, Placed, WorstOf
from relplan.optimizer.copies import CopySpace, Layout

Quorum = int | Literal["majority"]


def copies_needed(quorum: Quorum, copies: int) -> int:
    return copies // 2 + 1 if quorum == "majority" else quorum


@dataclass(frozen=True)
class PlacementProblem:
    """`quorums` and the members of `groups` follow `space.rules`; `groups` is as in `Placed`.

    With `worst_group` the unreliability is that of the worst group alone (`min-dpr`).
    """

    network: Network
    space: CopySpace
    quorums: tuple[Quorum, ...]
    groups: tuple[tuple[int, ...], ...]
    worst_group: bool = False

    def today(self) -> Layout | None:
        return self.space.today()

    def question(self, design: Layout) -> Placed | WorstOf:
        items = tuple(
            Item(nodes, copies_needed(quorum, len(nodes))) for nodes, quorum in zip(design, self.quorums, strict=True)
        )
        if self.worst_group:
            return WorstOf(tuple(Placed(self.network, items, (group,)) for group in self.groups))
        return Placed(self.network, items, self.groups)

    def cost(self, design: Layout) -> float:
        return self.space.cost(design)

    def violations(self, design: Layout) -> list[str]:
        return self.space.violations(design)

    def preference(self, design: Layout) -> tuple[float, ...]:
        return self.space.cost(design), self.space.moves(design)
