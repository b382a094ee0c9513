"""A small plot of levels in dB, over frequency or over time."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from engine.core.arrays import Array
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import (
    CENTRE,
    RIGHT,
    Canvas,
    hertz,
    pen,
    polygon,
    round_step,
    rounded,
    segments,
    varied,
    write,
)

_RANGE_DB = 70
_TICKS_HZ = np.array([50, 100, 200, 500, 1000, 2000, 5000, 10_000])
_MOST_POINTS = 400


@dataclass(frozen=True, eq=False)
class Line:
    """`levels_db` at `xs`, which are Hz or seconds, with an optional band `band_db` either way."""

    name: str
    stroke: QPen
    xs: Array
    levels_db: Array
    band_db: Array | None = None


class LevelPlot(Canvas):
    """Subclasses give the `lines`; the first is drawn on top. Each has two points or more."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.over_time = False
        self.setMinimumHeight(140)
        self.setMaximumHeight(260)
        self.setAccessibleName(name)

    def lines(self) -> list[Line]:
        """What to draw, in the colours of the moment."""
        raise NotImplementedError

    def draw(self, painter: QPainter) -> None:
        colours, lines = theme.palette(), self.lines()
        painter.fillRect(self.rect(), QColor(colours.panel))
        rounded(painter, QRectF(self.rect()), colours.canvas, 6)
        if not lines:
            return
        painter.setFont(varied(self.font(), step_px=-2))
        area = QRectF(self.rect()).adjusted(30, 26, -8, -19)
        top_db = max(3.0, *(float(line.levels_db.max()) + 3 for line in lines))
        ends = np.array([min(line.xs[0] for line in lines), max(line.xs[-1] for line in lines)])
        scaled = np.asarray if self.over_time else np.log
        low, high = scaled(ends)

        def place(xs: Array, levels_db: Array) -> Array:
            x = area.left() + area.width() * (scaled(xs) - low) / (high - low)
            y = area.top() + area.height() * (top_db - levels_db) / (top_db + _RANGE_DB)
            return np.column_stack([x, np.clip(y, area.top(), area.bottom())])

        levels_db = np.arange(0, -_RANGE_DB, -20)
        for level_db, (_, y) in zip(levels_db, place(np.ones(4), levels_db), strict=True):
            painter.setPen(pen(colours.grid))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            text = f"−{-level_db}" if level_db else "0 dB"
            write(painter, QRectF(0, y - 7, 27, 14), text, colours.faint, RIGHT)
        ticks = np.arange(0, ends[1], round_step(ends[1] / 5)) if self.over_time else _TICKS_HZ
        last_x = -99.0
        for tick, (x, _) in zip(ticks, place(ticks, ticks), strict=True):
            if max(area.left(), last_x + 42) <= x <= self.width() - 20:
                painter.setPen(pen(colours.grid))
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                text = f"{tick:g} s" if self.over_time else hertz(tick)
                write(
                    painter, QRectF(x - 25, area.bottom() + 2, 50, 14), text, colours.faint, CENTRE
                )
                last_x = x
        for line in lines:
            if line.band_db is not None:
                upper, lower = (place(line.xs, line.levels_db + k * line.band_db) for k in (1, -1))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(theme.translucent(line.stroke.color(), 0.16))
                painter.drawPolygon(polygon(np.vstack([upper, lower[::-1]])))
        for line in reversed(lines):
            pixels = place(line.xs, line.levels_db)[:: 1 + len(line.xs) // _MOST_POINTS]
            painter.setPen(line.stroke)
            if self.over_time:
                painter.drawLines(segments(pixels[:-1], pixels[1:]))
            else:
                painter.drawPolyline(polygon(pixels))
        self._draw_key(painter, lines)

    def _draw_key(self, painter: QPainter, lines: list[Line]) -> None:
        x = 9.0
        for index, line in enumerate(lines):
            room = (self.width() - x) / (len(lines) - index) - 20
            width = min(painter.fontMetrics().horizontalAdvance(line.name) + 2, room)
            painter.setPen(line.stroke)
            painter.drawLine(QLineF(x, 13, x + 10, 13))
            write(painter, QRectF(x + 14, 5, width, 16), line.name, theme.palette().muted)
            x += width + 21
