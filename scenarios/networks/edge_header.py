"""Finds an edge list's header, if it has one, and the columns of each link's two ends."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relplan.scenarios.errors import InvalidError
from relplan.scenarios.networks.fields import find_column
from relplan.scenarios.networks.headers import LINK_WORDS, find_ends, guess
from relplan.scenarios.networks.rows import Row
from relplan.scenarios.networks.tables import HEADER_ROWS
from relplan.scenarios.phrases import listed, shown, suggestion

_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*+(?:[eE][+-]?\d+)?\s*%?")
_REMEDY = "under `network`, give `columns: {from: HEADER, to: HEADER}`, or `columns: {from: 1, to: 2}` if it is a link"


@dataclass(frozen=True)
class Layout:
    """A header that is not `sure` could also be a link between two nodes that appear nowhere else."""

    header: Row | None
    first: int = 0
    second: int = 1
    sure: bool = True


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def with_header(rows: Sequence[Row], columns: Mapping[str, Any]) -> Layout | None:
    """The last row near the top that reads as a header, since a title may hold the same words."""
    found = None
    for position, row in enumerate(rows[:HEADER_ROWS]):
        if found is None or found.header is None or row.cells != found.header.cells:
            found = _as_header(rows, position, columns) or found
    return found


def _as_header(rows: Sequence[Row], position: int, columns: Mapping[str, Any]) -> Layout | None:
    row = rows[position]
    following = next((other for other in rows[position + 1 : position + HEADER_ROWS] if not other.is_comment), None)
    earlier = [other.cells for other in rows[:position] if not other.is_comment and len(other.cells) > 1]
    cells = row.cells
    if row.is_comment:
        # Both `# from to` and a first column headed `#` are common.
        bare = [cell for cell in [cells[0].lstrip("#%/ ")] if cell] + cells[1:]
        cells = next((option for option in (bare, cells) if following and len(option) == len(following.cells)), [])
        if earlier or not cells:
            return None
    named = {
        key: find_column(name, cells, ()) for key, name in columns.items() if key != "ignore" and not name.isdecimal()
    }
    meant = [cell in named.values() or guess(cell, LINK_WORDS) is not None for cell in cells]
    guessed = find_ends(cells)
    default = (
        (guessed.first, guessed.second)
        if guessed
        else (0, 1)
        if meant[2:] and all(meant[2:]) and not any(meant[:2])
        else (None, None)
    )
    first, second = (_column(key, columns, cells, guess) for key, guess in zip(("from", "to"), default, strict=True))
    if first is None or second is None or first == second or max(first, second) >= len(cells):
        return None
    layout = Layout(Row(row.line, cells), first, second)
    if any(meant[at] for at in range(len(cells)) if at not in (first, second)) or {"from", "to"} <= named.keys():
        return layout
    if guessed is None or any(map(is_number, cells)):
        return None
    others = (other.cells for other in rows if other.cells != row.cells and not other.is_comment)
    names = {cell for other in others if len(other) <= len(cells) for cell in other}
    if cells[first] in names or cells[second] in names:
        if (
            guessed.plain
            and not earlier
            and not row.is_comment
            and "from" not in columns
            and cells[first].lower() != "from"
        ):
            raise InvalidError(f"this row could be a header or a link; {_REMEDY}", row.line)
        return None
    if guessed.plain:
        return layout
    if not names or "from" in columns or any(len(other) >= len(cells) for other in earlier):
        return None
    return Layout(layout.header, first, second, sure=_heads_numbers(cells, following))


def _column(key: str, columns: Mapping[str, Any], cells: list[str], guessed: int | None) -> int | None:
    if key not in columns:
        return guessed
    if columns[key].isdecimal():
        return int(columns[key][:9]) - 1 if columns[key].strip("0") else None
    header = find_column(columns[key], cells, ())
    return None if header is None else cells.index(header)


def _heads_numbers(cells: list[str], following: Row | None) -> bool:
    below = following.cells if following else []
    return any(cell and not is_number(cell) and is_number(under) for cell, under in zip(cells, below, strict=False))


def without_header(rows: Sequence[Row], columns: Mapping[str, Any]) -> Layout:
    """Refuses a first row that may be a header in unknown words, which would otherwise become a link."""
    data = [row for row in rows if not row.is_comment]
    if not data:
        return Layout(None)
    top = data[0]
    first, second = (_column(key, columns, [], at) for at, key in enumerate(("from", "to")))
    if first is None or second is None or first == second:
        key = "from" if first is None else "to"
        headers = [cell for row in data[:3] for cell in row.cells if cell]
        cause = f"no header has a column {shown(columns.get(key, ''))} for `{key}`, apart from the other end's"
        raise InvalidError(f"{cause}; {suggestion(columns.get(key, ''), headers)}", top.line)
    if "from" not in columns and len(data) > 1:
        names = {cell for row in data[1:] for cell in row.cells[:2]}
        apart = names.isdisjoint(top.cells[:2]) and not any(map(is_number, top.cells))
        if _heads_numbers(top.cells[2:], Row(0, data[1].cells[2:])) or (
            apart and (len(data) > 2 or len(top.cells) > 2)
        ):
            raise InvalidError(f"cannot tell which of {listed(top.cells)} are a link's two ends; {_REMEDY}", top.line)
    return Layout(None, first, second)
