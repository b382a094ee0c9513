"""Names beside the shapes, placed so that none covers another."""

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
            corners = (area.left(), area.top()), (area.right(), area.bottom())
            nearest = np.clip(label.anchor, *corners)
            is_apart = (
                np.hypot(*(nearest - label.anchor)) > label.radius + _NO_LEADER_PX or not on_map
            )
            if is_apart and label.members is None:
                painter.setPen(pen(theme.translucent(label.colour, 0.55)))
                painter.drawLine(QPointF(*label.anchor), QPointF(*nearest))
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
        room = np.array([bounds.width(), bounds.height()])
        # Rows of centre x, centre y, half width and half height.
        taken = np.empty((len(reserved) + len(labels), 4))
        for row, area in zip(taken, reserved, strict=False):
            row[:] = area.center().x(), area.center().y(), area.width() / 2, area.height() / 2
        crowd = _Crowd(busy, room)
        middle = np.mean([label.anchor for label in labels], axis=0) if labels else room / 2
        padding_px = (6, 0) if on_map else (10, 4)
        self.areas = {}
        for label, font in zip(labels, fonts, strict=True):
            if (label.anchor < 0).any() or (label.anchor > room).any():
                continue
            metrics = QFontMetrics(font)
            width = min(metrics.horizontalAdvance(label.text) + padding_px[0], _WIDEST_PX)
            half = np.array([width, metrics.height() + padding_px[1]]) / 2
            reach = (min(label.radius, 60) + _GAP_OF_PLACE)[:, None]
            places = label.anchor + _DIRECTIONS * reach + _CORNERS * half
            free = ((places >= half) & (places <= room - half)).all(axis=1)
            x, y, half_width, half_height = taken[: len(reserved) + len(self.areas)].T
            free &= (
                (np.abs(places[:, :1] - x) > half[0] + half_width + 1)
                | (np.abs(places[:, 1:] - y) > half[1] + half_height + 1)
            ).all(axis=1)
            cost = _COST_OF_COVERING * np.sqrt(np.abs(crowd.count(places, half)))
            outward = (label.anchor - middle) / (np.linalg.norm(label.anchor - middle) + 1)
            if label.members is not None:
                cost += _region_cost(places, half, label, labels)
                free &= cost < _MOST_COST_OF_A_REGION
            elif on_map:
                cost += _GAP_OF_PLACE + _COST_OF_NOT_BENEATH * (1 - _DIRECTIONS[:, 1] ** 3)
            else:
                cost += np.abs(_GAP_OF_PLACE - 6) - _COST_OF_FACING_INWARDS * (
                    _DIRECTIONS @ outward
                )
            if not free.any():
                continue
            if label.key in self._places:
                cost[self._places[label.key]] -= _COST_OF_MOVING
            best = self._places[label.key] = int(np.argmin(np.where(free, cost, np.inf)))
            taken[len(reserved) + len(self.areas)] = *places[best], *half
            self.areas[label.key] = QRectF(*(places[best] - half).round(), *(2 * half))


def _region_cost(places: Array, half: Array, label: Label, labels: Sequence[Label]) -> Array:
    """A region's name keeps near to one of its members, and nearer than to anything else."""
    assert label.members is not None

    def gaps(pixels: Array) -> Array:
        return np.linalg.norm(np.maximum(np.abs(places[:, None] - pixels) - half, 0), axis=2)

    own = gaps(label.members).min(axis=1)
    any_other = gaps(np.array([x.anchor for x in labels if x.members is None] or [label.anchor]))
    return 0.5 * own + 3 * np.maximum(own - any_other.min(axis=1), 0) + 0.03 * _GAP_OF_PLACE


class _Crowd:
    """Counts the occupied cells under any rectangle, through a summed-area table."""

    _CELL_PX = 4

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
