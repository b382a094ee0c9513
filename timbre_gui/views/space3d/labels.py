"""Names beside the shapes, placed so that none covers another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter

from engine.core.arrays import Array
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import CENTRE, pen, rounded, varied, write

_ANGLES = np.radians(np.arange(0, 360, 22.5))
_GAPS_PX = np.array([1.0, 6.0, 14.0, 24.0, 46.0, 74.0, 108.0, 150.0, 200.0])
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS_PX), 1))
_CORNERS = np.clip(1.6 * _DIRECTIONS, -1, 1)
_GAP_OF_PLACE = np.repeat(_GAPS_PX, len(_ANGLES))
_WIDEST_PX = 190
_MOST_LARGE = 12  # labels
_ROOMY_PX2 = 9000  # of the view for each label, from which they are large however many
_NO_LEADER_PX = 9
# Costs, in pixels of distance from the anchor.
_COST_OF_COVERING = 22.0
_COST_OF_MOVING = 24.0
_COST_OF_FACING_INWARDS = 10.0
_COST_OF_NOT_BENEATH = 16.0  # on the map, where one habit tells whose name is whose
_MOST_COST_OF_A_REGION = 45.0

_Obstacle = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Label:
    """`text` for the thing at pixel `anchor`, which reaches `radius` pixels from there.

    With `members`, (count, 2) pixels, it names their region, and is left out if that has no room.
    """

    key: str
    text: str
    colour: QColor
    anchor: Array
    radius: float = 6.0
    bold: bool = False
    members: Array | None = None


class LabelLayout:
    """Remembers each label's place, so that labels do not flicker while the view turns."""

    def __init__(self) -> None:
        self.areas: dict[str, QRectF] = {}
        self._places: dict[str, int] = {}

    def forget(self) -> None:
        """Let every label choose afresh."""
        self._places.clear()

    def draw(
        self,
        painter: QPainter,
        labels: Sequence[Label],
        bounds: QRectF,
        *,
        reserved: Sequence[QRectF],
        busy: Array,
        on_map: bool,
    ) -> None:
        """Earlier labels choose first. None enters `reserved`; all avoid the `busy` pixels."""
        font = painter.font()
        room_px2 = bounds.width() * bounds.height() / max(len(labels), 1)
        step_px = 0 if len(labels) <= _MOST_LARGE or room_px2 >= _ROOMY_PX2 else -1
        plain, bold = (varied(font, step_px=step_px, bold=each) for each in (False, True))
        spaced = varied(font, step_px=step_px - 2, bold=True)
        spaced.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, 1.2)
        fonts = [spaced if x.members is not None else bold if x.bold else plain for x in labels]
        self._place(labels, fonts, bounds, reserved, busy, on_map=on_map)
        shown = [
            (x, self.areas[x.key], f)
            for x, f in zip(labels, fonts, strict=True)
            if x.key in self.areas
        ]
        for label, area, _ in shown:
            x, y = label.anchor.tolist()
            nearest = min(max(x, area.left()), area.right()), min(max(y, area.top()), area.bottom())
            is_apart = math.dist(nearest, (x, y)) > label.radius + _NO_LEADER_PX or not on_map
            if is_apart and label.members is None:
                painter.setPen(pen(theme.translucent(label.colour, 0.55)))
                painter.drawLine(QPointF(x, y), QPointF(*nearest))
        backing = theme.translucent(theme.palette().canvas, 0.78)
        for label, area, own_font in shown:
            if not on_map or label.bold:
                rounded(painter, area, backing, 4)
            painter.setFont(own_font)
            ink = label.colour if label.members is None else theme.translucent(label.colour, 0.7)
            write(painter, area, label.text, ink, CENTRE, elide=Qt.TextElideMode.ElideMiddle)
        painter.setFont(font)

    def _place(
        self,
        labels: Sequence[Label],
        fonts: Sequence[QFont],
        bounds: QRectF,
        reserved: Sequence[QRectF],
        busy: Array,
        *,
        on_map: bool,
    ) -> None:
        self.areas = {}
        if not labels:
            return
        room = np.array([bounds.width(), bounds.height()])
        sizes = [_size(label, font, on_map) for label, font in zip(labels, fonts, strict=True)]
        halves = np.array(sizes)[:, None] / 2
        places, costs = _candidates(labels, halves, room, busy, on_map)
        for label, cost in zip(labels, costs, strict=True):
            if label.key in self._places:
                cost[self._places[label.key]] -= _COST_OF_MOVING
        orders, counts = costs.argsort(axis=1, kind="stable"), np.isfinite(costs).sum(axis=1)
        # Centre x, centre y, half width and half height. One of a label's first few places is
        # usually free, which plain Python finds sooner than NumPy could test them all.
        taken = [(a.center().x(), a.center().y(), a.width() / 2, a.height() / 2) for a in reserved]
        for index, (label, (width, height)) in enumerate(zip(labels, sizes, strict=True)):
            order = orders[index, : counts[index]]
            obstacles = [(x, y, width / 2 + w + 1, height / 2 + h + 1) for x, y, w, h in taken]
            if (rank := _first_free(places[index, order].tolist(), obstacles)) is not None:
                best = self._places[label.key] = int(order[rank])
                x, y = places[index, best].tolist()
                taken.append((x, y, width / 2, height / 2))
                corner = round(x - width / 2), round(y - height / 2)
                self.areas[label.key] = QRectF(*corner, width, height)


def _size(label: Label, font: QFont, on_map: bool) -> tuple[int, int]:
    metrics, (across_px, up_px) = QFontMetrics(font), (6, 0) if on_map else (10, 4)
    width = min(metrics.horizontalAdvance(label.text) + across_px, _WIDEST_PX)
    return width, metrics.height() + up_px


def _candidates(
    labels: Sequence[Label], halves: Array, room: Array, busy: Array, on_map: bool
) -> tuple[Array, Array]:
    """(labels, places, 2) centres, and their costs: infinite where a label may not go."""
    anchors = np.array([label.anchor for label in labels])
    reach = np.array([min(label.radius, 60) for label in labels])[:, None] + _GAP_OF_PLACE
    places = anchors[:, None] + _DIRECTIONS * reach[..., None] + _CORNERS * halves
    covering = _COST_OF_COVERING * np.sqrt(np.abs(_Crowd(busy, room).count(places, halves)))
    if on_map:
        costs = covering + (_GAP_OF_PLACE + _COST_OF_NOT_BENEATH * (1 - _DIRECTIONS[:, 1] ** 3))
    else:
        outward = anchors - anchors.mean(axis=0)
        outward /= np.linalg.norm(outward, axis=1, keepdims=True) + 1
        facing = _COST_OF_FACING_INWARDS * (outward @ _DIRECTIONS.T)
        costs = covering + (np.abs(_GAP_OF_PLACE - 6) - facing)
    things = anchors[[label.members is None for label in labels]]
    for index, label in enumerate(labels):
        if label.members is not None:
            others = things if len(things) else label.anchor[None]
            cost = covering[index] + _region_cost(
                places[index], halves[index, 0], label.members, others
            )
            costs[index] = np.where(cost < _MOST_COST_OF_A_REGION, cost, np.inf)
    fits = (places >= halves) & (places <= room - halves)
    is_seen = ((anchors >= 0) & (anchors <= room)).all(axis=1, keepdims=True)
    return places, np.where(fits[..., 0] & fits[..., 1] & is_seen, costs, np.inf)


def _first_free(places: list[list[float]], obstacles: list[_Obstacle]) -> int | None:
    """An obstacle is a centre, and how far a place must keep from it across or up."""
    for rank, (x, y) in enumerate(places):
        for index, (other_x, other_y, across, up) in enumerate(obstacles):
            if abs(y - other_y) <= up and abs(x - other_x) <= across:
                # It is likely to be in the way of the next place too.
                obstacles.insert(0, obstacles.pop(index))
                break
        else:
            return rank
    return None


def _region_cost(places: Array, half: Array, members: Array, others: Array) -> Array:
    """A region's name keeps near to one of its members, and nearer than to anything else."""

    def gap(pixels: Array) -> Array:
        across, up = (
            (np.abs(places[:, axis] - pixels[:, axis, None]) - half[axis]).clip(0, np.inf)
            for axis in (0, 1)
        )
        nearest: Array = np.sqrt((across**2 + up**2).min(axis=0))
        return nearest

    own = gap(members)
    return 0.5 * own + 3 * np.maximum(own - gap(others), 0) + 0.03 * _GAP_OF_PLACE


class _Crowd:
    """Counts the occupied cells under any rectangle, through a summed-area table."""

    _CELL_PX = 4

    def __init__(self, pixels: Array, room: Array) -> None:
        occupied = np.zeros((room // self._CELL_PX).astype(int) + 2)
        self._shape = np.array(occupied.shape)[:, None, None]
        inside = pixels[((pixels >= 0) & (pixels < room)).all(axis=1)]
        occupied[tuple((inside // self._CELL_PX).astype(int).T + 1)] = 1
        self._sums = occupied.cumsum(axis=0).cumsum(axis=1)

    def count(self, centres: Array, half: Array) -> Array:
        """Of (labels, places, 2) centres. The rectangles outside the room get any count."""
        left, top = ((centres - half) / self._CELL_PX).astype(int).T % self._shape
        right, bottom = ((centres + half) / self._CELL_PX + 1).astype(int).T % self._shape
        sums = self._sums
        return (sums[right, bottom] - sums[left, bottom] - sums[right, top] + sums[left, top]).T
