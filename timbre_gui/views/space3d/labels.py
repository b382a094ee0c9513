"""Names beside the shapes, placed so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from engine.core.arrays import Array
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import CENTRE, pen, rounded, varied, write

_ANGLES = np.radians(np.arange(0, 360, 22.5))
_GAPS_PX = np.array([6.0, 24.0, 46.0, 74.0, 108.0, 150.0, 200.0])
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS_PX), 1))
_CORNERS = np.clip(1.6 * _DIRECTIONS, -1, 1)
_GAP_OF_PLACE = np.repeat(_GAPS_PX, len(_ANGLES))
_WIDEST_PX = 190
# Costs, in pixels of distance from the anchor.
_COST_OF_COVERING = 22.0
_COST_OF_MOVING = 24.0
_COST_OF_FACING_INWARDS = 10.0


@dataclass(frozen=True, eq=False)
class Label:
    """`text` for the thing at pixel `anchor`, which reaches `radius` pixels from there."""

    key: str
    text: str
    colour: QColor
    anchor: Array
    radius: float = 6.0


class LabelLayout:
    """Remembers each label's place, so that labels do not flicker while the view turns."""

    def __init__(self) -> None:
        self.areas: dict[str, QRectF] = {}
        self._places: dict[str, int] = {}

    def draw(
        self,
        painter: QPainter,
        labels: Sequence[Label],
        bounds: QRectF,
        *,
        reserved: Sequence[QRectF],
        busy: Array,
    ) -> None:
        """Earlier labels choose first. None enters `reserved`; all avoid the `busy` pixels."""
        font = painter.font()
        painter.setFont(varied(font, step_px=-1 if len(labels) > 12 else 0, bold=len(labels) <= 12))
        self._place(painter, labels, bounds, reserved, busy)
        shown = [(label, self.areas[label.key]) for label in labels if label.key in self.areas]
        for label, area in shown:
            x = min(max(label.anchor[0], area.left()), area.right())
            y = min(max(label.anchor[1], area.top()), area.bottom())
            painter.setPen(pen(theme.translucent(label.colour, 0.55)))
            painter.drawLine(QPointF(*label.anchor), QPointF(x, y))
        backing = theme.translucent(theme.palette().canvas, 0.78)
        for label, area in shown:
            rounded(painter, area, backing, 4)
            write(
                painter, area, label.text, label.colour, CENTRE, elide=Qt.TextElideMode.ElideMiddle
            )
        painter.setFont(font)

    def _place(
        self,
        painter: QPainter,
        labels: Sequence[Label],
        bounds: QRectF,
        reserved: Sequence[QRectF],
        busy: Array,
    ) -> None:
        metrics = painter.fontMetrics()
        room = np.array([bounds.width(), bounds.height()])
        # Rows of centre x, centre y, half width and half height.
        taken = np.empty((len(reserved) + len(labels), 4))
        for row, area in zip(taken, reserved, strict=False):
            row[:] = area.center().x(), area.center().y(), area.width() / 2, area.height() / 2
        crowd = _Crowd(busy, room)
        middle = np.mean([label.anchor for label in labels], axis=0) if labels else room / 2
        self.areas = {}
        for label in labels:
            if (label.anchor < 0).any() or (label.anchor > room).any():
                continue
            width = min(metrics.horizontalAdvance(label.text) + 10, _WIDEST_PX)
            half = np.array([width, metrics.height() + 4]) / 2
            reach = (min(label.radius, 60) + _GAP_OF_PLACE)[:, None]
            places = label.anchor + _DIRECTIONS * reach + _CORNERS * half
            free = ((places >= half) & (places <= room - half)).all(axis=1)
            x, y, half_width, half_height = taken[: len(reserved) + len(self.areas)].T
            free &= (
                (np.abs(places[:, :1] - x) > half[0] + half_width + 1)
                | (np.abs(places[:, 1:] - y) > half[1] + half_height + 1)
            ).all(axis=1)
            if not free.any():
                continue
            outward = (label.anchor - middle) / (np.linalg.norm(label.anchor - middle) + 1)
            cost = _GAP_OF_PLACE - _COST_OF_FACING_INWARDS * (_DIRECTIONS @ outward)
            cost += _COST_OF_COVERING * np.sqrt(np.abs(crowd.count(places, half)))
            if label.key in self._places:
                cost[self._places[label.key]] -= _COST_OF_MOVING
            best = self._places[label.key] = int(np.argmin(np.where(free, cost, np.inf)))
            taken[len(reserved) + len(self.areas)] = *places[best], *half
            self.areas[label.key] = QRectF(*(places[best] - half).round(), *(2 * half))


class _Crowd:
    """Counts the occupied cells under any rectangle, through a summed-area table."""

    _CELL_PX = 8

    def __init__(self, pixels: Array, room: Array) -> None:
        occupied = np.zeros((room // self._CELL_PX).astype(int) + 2)
        self._shape = np.array(occupied.shape)[:, None]
        inside = pixels[((pixels >= 0) & (pixels < room)).all(axis=1)]
        occupied[tuple((inside // self._CELL_PX).astype(int).T + 1)] = 1
        self._sums = occupied.cumsum(axis=0).cumsum(axis=1)

    def count(self, centres: Array, half: Array) -> Array:
        """The rectangles outside the room get any count."""
        left, top = ((centres - half) / self._CELL_PX).astype(int).T % self._shape
        right, bottom = ((centres + half) / self._CELL_PX + 1).astype(int).T % self._shape
        sums = self._sums
        return sums[right, bottom] - sums[left, bottom] - sums[right, top] + sums[left, top]
