"""Finds room for labels beside their marks, so that none covers a mark or another label."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relplan.evaluators.arrays import Floats
from relplan.report import svg

_DIAGONAL = 0.5**0.5
_DIRECTIONS = np.array(
    [(1, 0), (-1, 0), (0, -1), (0, 1), *((x * _DIAGONAL, y * _DIAGONAL) for x in (1, -1) for y in (-1, 1))]
)
# Past the first of these distances from its mark, a label needs a leader line.
_DISTANCES = (2.0, 14.0, 28.0)
_LEADER_PENALTY = 12.0
_SAMPLE_SPACING = 4.0


@dataclass(frozen=True)
class Label:
    """`detail` is a second line, dropped where it does not fit. Only a `strong` label may have a leader line."""

    x: float
    y: float
    radius: float
    name: str
    detail: str = ""
    strong: bool = False


class Labeller:
    """Keeps what is taken as boxes (left, top, right, bottom), and the lines to shun as points along them."""

    def __init__(self, bounds: Sequence[float], marks: Floats, radii: Floats, lines: Floats) -> None:
        self._bounds = np.array(bounds)
        self._taken = np.hstack([marks - radii[:, None], marks + radii[:, None]])
        self._ink = np.vstack([np.empty((0, 2)), *(_points_along(start, end) for start, end in lines)])

    def place(self, label: Label) -> list[svg.Shape]:
        """The label's shapes, or none if there is no room. Call it for the labels that matter most first."""
        for detail in dict.fromkeys([label.detail, ""]):
            width = max(svg.text_width(label.name, label.strong), svg.text_width(detail))
            size = np.array([width, svg.LINE_HEIGHT * (2 if detail else 1) + 1])
            if found := self._best_place(label, size):
                return self._take(label, detail, *found)
        return []

    def _best_place(self, label: Label, size: Floats) -> tuple[Floats, Floats, float] | None:
        centre = np.array([label.x, label.y])
        reach = size + label.radius + _DISTANCES[-1]
        ink = self._ink[(np.abs(self._ink - centre) <= reach).all(axis=1)]
        near = self._taken[_overlapping(np.hstack([centre - reach, centre + reach]), self._taken)]
        others = near[~_covering(near, centre[None])[:, 0]]
        best, least = None, np.inf
        for step, distance in enumerate(_DISTANCES if label.strong else _DISTANCES[:1]):
            for direction in _DIRECTIONS:
                anchor = centre + direction / np.abs(direction).max() * (label.radius + 0.01) + direction * distance
                corner = anchor + (np.sign(direction) - 1) * size / 2
                box = np.hstack([corner, corner + size])
                if (box[:2] < self._bounds[:2]).any() or (box[2:] > self._bounds[2:]).any():
                    continue
                if _overlapping(box, near).any() or (step and _covering(others, _points_along(centre, anchor)).any()):
                    continue
                penalty = _covering(box[None], ink).sum() + step * _LEADER_PENALTY + _crowding(box, others)
                if penalty < least:
                    best, least = (box, direction, distance), penalty
        return best

    def _take(self, label: Label, detail: str, box: Floats, direction: Floats, distance: float) -> list[svg.Shape]:
        self._taken = np.vstack([self._taken, box])
        side = int(np.sign(direction[0]))
        x, align = {1: (box[0], "start"), 0: ((box[0] + box[2]) / 2, "middle"), -1: (box[2], "end")}[side]
        y = box[1] + (svg.LINE_HEIGHT + 1) / 2
        shapes = [svg.text(x, y, label.name, f"label {align}{' strong' if label.strong else ''}")]
        if detail:
            shapes.append(svg.text(x, y + svg.LINE_HEIGHT, detail, f"label {align} detail"))
        if distance > _DISTANCES[0]:
            centre = np.array([label.x, label.y])
            start = centre + direction * label.radius
            end = centre + direction / np.abs(direction).max() * label.radius + direction * distance
            shapes.append(svg.path("leader", "M", *start, "L", *end))
            points = _points_along(start, end)
            self._taken = np.vstack([self._taken, np.hstack([points - 1, points + 1])])
        return shapes


def _points_along(start: Floats, end: Floats) -> Floats:
    return np.linspace(start, end, 2 + int(np.linalg.norm(end - start) / _SAMPLE_SPACING))


def _overlapping(box: Floats, boxes: Floats) -> np.ndarray:
    return np.asarray(((boxes[:, :2] < box[2:]) & (boxes[:, 2:] > box[:2])).all(axis=1))


def _covering(boxes: Floats, points: Floats) -> np.ndarray:
    """For each box and each point, whether the point is inside."""
    return np.asarray(((boxes[:, None, :2] <= points) & (points <= boxes[:, None, 2:])).all(axis=2))


def _crowding(box: Floats, others: Floats) -> float:
    """A label hard against another mark or label seems to belong to it."""
    return 4.0 * float(_overlapping(box + np.array([-6, -4, 6, 4]), others).sum())
