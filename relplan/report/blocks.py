"""What a page is made of. The template has one macro for each kind of block; a plain string is a paragraph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from relplan.report.svg import Drawing

_PHONE_CHARACTERS = 48


@dataclass(frozen=True)
class Bar:
    """A table cell with a bar: solid up to `sure` and hatched from there to `possible`, both from 0 to 1."""

    kind: ClassVar[str] = "bar"
    label: str
    sure: float
    possible: float = 0.0


@dataclass(frozen=True)
class Table:
    """The first cell heads its row. Rows past `shown` are folded away, and a column of empty cells is left out."""

    kind: ClassVar[str] = "table"
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Bar]]
    shown: int = 20

    @property
    def filled(self) -> list[int]:
        return [index for index in range(len(self.columns)) if any(row[index] for row in self.rows)]

    @property
    def fits_phone(self) -> bool:
        widths = (
            max(*map(len, self.columns[index].split()), *(_least_width(row[index]) for row in self.rows))
            for index in self.filled
        )
        return sum(width + 2 for width in widths) <= _PHONE_CHARACTERS


def _least_width(cell: str | Bar) -> int:
    """In characters. Text longer than this wraps well enough."""
    return 12 if isinstance(cell, Bar) else min(len(cell), 22)


@dataclass(frozen=True)
class Figure:
    """`legend` pairs a small drawing with its meaning. Without `wide`, the narrow drawing serves every screen."""

    kind: ClassVar[str] = "figure"
    caption: str
    narrow: Drawing
    wide: Drawing | None = None
    legend: Sequence[tuple[Drawing, str]] = ()


@dataclass(frozen=True)
class Gallery:
    """Small figures side by side, each under its title."""

    kind: ClassVar[str] = "gallery"
    figures: Sequence[tuple[str, Figure]]


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    entries: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Terms and their values."""

    kind: ClassVar[str] = "facts"
    entries: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Listing:
    """Text to copy, folded under `title`."""

    kind: ClassVar[str] = "listing"
    title: str
    text: str


Block = str | Table | Figure | Gallery | Heading | Bullets | Facts | Listing


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Verdict:
    """What a reader who stops at the first screen must know. `failed` marks a goal that was not met."""

    headline: str
    figures: Sequence[tuple[str, str]] = ()
    sentences: Sequence[str] = ()
    failed: bool = False
