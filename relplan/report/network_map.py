"""Draws a network with what its nodes hold and where it is weak."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from relplan import wording
from relplan.evaluators.arrays import Floats
from relplan.report import svg
from relplan.report.blocks import Figure
from relplan.report.labels import Label, Labeller
from relplan.report.layout import Layout, fitted, nudged
from relplan.report.weak import Weak
from relplan.scenarios.case import NamedNetwork

_MOST_NODES, _MOST_LINKS = 3000, 6000
_MOST_LABELS = 150
_BADGE_RADIUS = 8.0
_RING_GAP = 3.5
# The least area a node needs, in square pixels, before a badge fits in it, and before a plain one is named.
_ROOM_FOR_BADGE, _ROOM_FOR_NAME = 2400, 3000


@dataclass(frozen=True)
class Mark:
    """What sets a node apart. `style` is its class, `badge` goes inside it, and `details` under its name."""

    style: str
    badge: str = ""
    details: tuple[str, ...] = ()


@dataclass(frozen=True)
class Marks:
    """`nodes` come most important first. `meanings` explains their styles. `used_links` lie within a host set."""

    nodes: Mapping[int, Mark] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)
    used_links: frozenset[int] = frozenset()
    note: str = ""


def drawable(named: NamedNetwork) -> bool:
    return named.network.node_count <= _MOST_NODES and named.network.link_count <= _MOST_LINKS


def size_in_words(named: NamedNetwork) -> str:
    return f"{wording.counted(len(named.nodes), 'node')} and {wording.counted(named.network.link_count, 'link')}"


def network_figure(named: NamedNetwork, layout: Layout, marks: Marks, weak: Weak, small: bool = False) -> Figure:
    narrow = _Map(named, layout, marks, weak, svg.NARROW).drawing()
    wide = None if small else _Map(named, layout, marks, weak, svg.WIDE).drawing()
    crowded = "Names are left out where they do not fit." if _unnamed(narrow, named) else ""
    caption = " ".join(filter(None, [f"{size_in_words(named)}.", layout.note, marks.note, crowded]))
    return Figure(caption, narrow, wide, _legend(narrow, marks, weak))


def _unnamed(drawing: svg.Drawing, named: NamedNetwork) -> bool:
    return sum("label" in shape.style and "detail" not in shape.style for shape in drawing.shapes) < len(named.nodes)


class _Map:
    def __init__(self, named: NamedNetwork, layout: Layout, marks: Marks, weak: Weak, width: int) -> None:
        self._named, self._network, self._marks, self._weak, self._width = named, named.network, marks, weak, width
        count = self._network.node_count
        side, top = (56, 34) if width == svg.WIDE else (24, 30)
        tallest = min(max(110 * math.sqrt(count), 200), 1.0 * width if width == svg.WIDE else 1.4 * width)
        points = fitted(layout.points, width - 2 * side, tallest) + np.array([side, 0])
        area = float(np.prod(np.ptp(points, axis=0) + 40))
        self._roomy = area / count >= _ROOM_FOR_NAME or count <= 30
        self._badges = area / max(1, len(marks.nodes)) >= _ROOM_FOR_BADGE or len(marks.nodes) <= 12
        plain = min(max(math.sqrt(area / count) / 13, 1.5), 4.5)
        self._radii = np.full(count, plain)
        self._radii[list(marks.nodes)] = _BADGE_RADIUS if self._badges else plain + 1.5
        self._outer = self._radii + [1 + _RING_GAP * (node in weak.elements) for node in range(count)]
        points = nudged(points, self._outer + 1)
        points[:, 0] = np.clip(points[:, 0], self._outer, width - self._outer)
        self._points = points + np.array([0, top - points[:, 1].min()])
        self._height = float(self._points[:, 1].max()) + top

    def drawing(self) -> svg.Drawing:
        links = sorted(self._links(), key=lambda shape: ("weak" in shape.style, "used" in shape.style))
        nodes = [shape for node in range(self._network.node_count) for shape in self._node(node)]
        return svg.Drawing(self._width, self._height, (*links, *nodes, *self._labels()))

    def _links(self) -> Iterator[svg.Shape]:
        pairs = [(min(ends), max(ends)) for ends in self._network.link_ends.tolist()]
        total, seen = Counter(pairs), Counter[tuple[int, int]]()
        for link, pair in enumerate(pairs):
            start, end = self._points[list(pair)]
            bow = (seen[pair] - (total[pair] - 1) / 2) * min(14, 60 / total[pair])
            seen[pair] += 1
            course = ("Q", *_bowed(start, end, bow)) if bow else ("L",)
            failure = float(self._network.link_failure[link])
            tip = f"{' – '.join(self._named.nodes[node] for node in pair)}: failure {wording.figure(failure)}"
            yield svg.path(self._link_style(link), "M", *start, *course, *end, tip=tip)

    def _link_style(self, link: int) -> str:
        if self._network.link_failure[link] == 1:
            return "link cut"
        if self._network.node_count + link in self._weak.elements:
            return "link weak"
        return "link used" if link in self._marks.used_links else "link"

    def _node(self, node: int) -> Iterator[svg.Shape]:
        (x, y), radius = self._points[node], self._radii[node]
        mark, failure = self._marks.nodes.get(node, Mark("plain")), float(self._network.node_failure[node])
        tip = "; ".join([f"{self._named.nodes[node]}: failure {wording.figure(failure)}", *mark.details])
        if node in self._weak.elements:
            yield svg.circle(x, y, radius + _RING_GAP, "ring")
        yield _node_shape(x, y, radius, mark.style, tip)
        if failure == 1:
            yield _cross(x, y, radius + 1)
        elif self._badges and mark.badge:
            yield svg.text(x, y, mark.badge, f"badge middle {mark.style}")

    def _labels(self) -> Iterator[svg.Shape]:
        lines = self._points[self._network.link_ends]
        labeller = Labeller((0, 0, self._width, self._height), self._points, self._outer, lines)
        count = self._network.node_count
        weak_nodes = sorted(node for node in self._weak.elements if node < count)
        weak_links = sorted(e - count for e in self._weak.elements if 0 <= e - count < self._network.link_count)
        down = np.flatnonzero(self._network.node_failure == 1).tolist()
        strong = dict.fromkeys([*weak_nodes, *down, *(self._marks.nodes if self._badges else ())])
        rest = [*self._network.link_ends[weak_links].ravel().tolist(), *(range(count) if self._roomy else ())]
        if self._width == svg.WIDE:
            rest += self._marks.nodes
        for node in list(dict.fromkeys([*strong, *rest]))[:_MOST_LABELS]:
            mark = self._marks.nodes.get(node)
            detail = _in_brief(mark.details, self._width // 20) if mark and self._roomy else ""
            x, y = self._points[node]
            name = svg.shortened(self._named.nodes[node])
            yield from labeller.place(Label(x, y, self._outer[node], name, detail, node in strong))


def _bowed(start: Floats, end: Floats, bow: float) -> Floats:
    along = (end - start) / max(float(np.linalg.norm(end - start)), 1e-9)
    return np.asarray((start + end) / 2 + bow * np.array([-along[1], along[0]]))


def _node_shape(x: float, y: float, radius: float, style: str, tip: str = "") -> svg.Shape:
    if style in ("standby", "site"):
        half = 0.9 * radius
        return svg.rectangle(x - half, y - half, 2 * half, 2 * half, f"node {style}", tip)
    return svg.circle(x, y, radius, f"node {style}", tip)


def _cross(x: float, y: float, arm: float) -> svg.Shape:
    return svg.path("down", "M", x - arm, y - arm, "l", 2 * arm, 2 * arm, "m", 0, -2 * arm, "l", -2 * arm, 2 * arm)


def _in_brief(details: tuple[str, ...], longest: int) -> str:
    """As many as fit in about `longest` characters, then a count of the rest."""
    names = [svg.shortened(detail, longest) for detail in details]
    kept = max(1, sum(length <= longest + 2 for length in np.cumsum([len(name) + 2 for name in names])))
    return ", ".join(names[:kept]) + (f" and {len(names) - kept} more" if len(names) > kept else "")


def _legend(drawing: svg.Drawing, marks: Marks, weak: Weak) -> list[tuple[svg.Drawing, str]]:
    keys = [(_node_shape(13, 9, 6, style), meaning) for style, meaning in marks.meanings.items()]
    keys += [
        (svg.path("link used", "M", 1, 9, "H", 25), "Link within a host set"),
        (svg.circle(13, 9, 7, "ring"), weak.legend.format("node")),
        (svg.path("link weak", "M", 1, 9, "H", 25), weak.legend.format("link")),
        (_cross(13, 9, 5), "Node out of service"),
        (svg.path("link cut", "M", 1, 9, "H", 25), "Link out of service"),
    ]
    return svg.legend(drawing, keys)
