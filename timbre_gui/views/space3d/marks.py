"""What is drawn over the prototypes, and so is never hidden: the sound's path and overlays."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QRadialGradient

from engine.core.arrays import Array
from timbre_gui.state.overlays import Comet, Polyline, Scatter
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import (
    arrowhead,
    dot,
    image_of,
    pen,
    polygon,
    rounded,
    segments,
    write,
)

_MOST_SEGMENTS = 160
_MOST_RIMMED = 200


def thinned(pixels: Array) -> Array:
    """Few enough of a line's points to stroke quickly, evenly spread along it."""
    steps = np.linalg.norm(np.diff(pixels, axis=0), axis=1)
    travelled = np.concatenate([[0.0], np.cumsum(steps)])
    stretch = travelled // max(travelled[-1] / _MOST_SEGMENTS, 2.0)
    keep = np.flatnonzero(np.diff(stretch, prepend=-1))
    return pixels[np.append(keep, len(pixels) - 1)]


def draw_line(painter: QPainter, pixels: Array, colour: QColor | str, width: float) -> None:
    """A line with a halo that sets it off from whatever lies behind."""
    pixels = thinned(pixels)
    lines = segments(pixels[:-1], pixels[1:])
    for stroke in (pen(theme.palette().canvas, width + 2), pen(colour, width)):
        painter.setPen(stroke)
        painter.drawLines(lines)


def draw_path(painter: QPainter, pixels: Array, colour: QColor) -> None:
    """A sound's note: a ring where it starts and an arrow where it ends."""
    colours = theme.palette()
    draw_line(painter, pixels, colour, 2.0)
    painter.setPen(pen(colours.canvas))
    painter.setBrush(colour)
    painter.drawConvexPolygon(polygon(arrowhead(pixels, -3)))
    dot(painter, pixels[0], 4, colours.canvas, colour)


def draw_diamond(painter: QPainter, pixel: Array, colour: QColor) -> None:
    """Where a whole recording lies."""
    painter.setPen(pen(theme.palette().canvas, 1.5))
    painter.setBrush(colour)
    painter.drawConvexPolygon(polygon(pixel + 6.5 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])))


def draw_bead(painter: QPainter, pixel: Array, colour: QColor | str) -> None:
    """The playhead's glowing dot, at `pixel` (2,)."""
    glow = QRadialGradient(QPointF(*pixel), 20)
    glow.setColorAt(0, theme.translucent(colour, 0.7))
    glow.setColorAt(1, theme.translucent(colour, 0.0))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(glow)
    painter.drawEllipse(QPointF(*pixel), 20, 20)
    dot(painter, pixel, 6, colour, theme.palette().sound)


def draw_polyline(painter: QPainter, line: Polyline, pixels: Array, dots: Array) -> None:
    """A line through `pixels` (count, 2), and its `dots` (count, 2)."""
    draw_line(painter, pixels, line.colour, line.width_px)
    for index, pixel in enumerate(dots):
        colour = line.dot_colours[index] if index < len(line.dot_colours) else line.colour
        dot(painter, pixel, 5 if index == 0 else 3.5, colour, theme.palette().canvas)


def draw_comet(painter: QPainter, comet: Comet, pixels: Array) -> None:
    """A comet through `pixels` (count, 2), its head last."""
    pixels = pixels[-_MOST_SEGMENTS:]
    for index, line in enumerate(segments(pixels[:-1], pixels[1:]), start=1):
        freshness = index / len(pixels)
        painter.setPen(pen(theme.translucent(comet.colour, freshness), 1 + 3 * freshness))
        painter.drawLine(line)
    draw_bead(painter, pixels[-1], comet.colour)
    if comet.label:
        width = painter.fontMetrics().horizontalAdvance(comet.label) + 12
        area = QRectF(pixels[-1, 0] + 12, pixels[-1, 1] - 26, width, 20)
        rounded(painter, area, theme.translucent(theme.palette().canvas, 0.78), 4)
        write(painter, area.adjusted(6, 0, 0, 0), comet.label, comet.colour)


def draw_scatter(
    painter: QPainter, scatter: Scatter, pixels: Array, nearness: Array, area: QRectF, ratio: float
) -> None:
    """Stamps the points into an image: QPainter needs a tenth of a second for 10,000 discs."""
    radius = scatter.size_px * ratio / 2
    pad = int(radius) + 1
    width, height = round(area.width() * ratio), round(area.height() * ratio)
    centres = (pixels * ratio).round().astype(int)
    order = np.argsort(nearness)
    order = order[((centres[order] >= 0) & (centres[order] < (width, height))).all(axis=1)]
    if not len(order):
        return
    colours = scatter.colours
    rgb = np.array([colours.getRgbF()[:3]] if isinstance(colours, QColor) else colours)  # type: ignore[index]
    rgb = np.broadcast_to(rgb, (len(pixels), 3))[order]
    # Far points fade, which gives the scatter depth.
    opacity = np.linspace(0.55, 1.0, len(order))[:, None] if len(order) > 1 else np.ones((1, 1))
    channels = 255 * opacity * np.column_stack([rgb[:, ::-1], np.ones(len(rgb))])
    dy, dx = np.mgrid[-pad : pad + 1, -pad : pad + 1].reshape(2, -1)
    coverage = np.clip(radius + 0.5 - np.hypot(dx, dy), 0, 1)
    stride = width + 2 * pad
    canvas = np.zeros((height + 2 * pad) * stride, np.uint32)
    starts = (centres[order, 1] + pad) * stride + centres[order, 0] + pad
    for level in (1, 2, 3):
        offsets = (dy * stride + dx)[np.round(3 * coverage) == level]
        packed = np.ascontiguousarray(channels * level / 3, np.uint8).view("<u4")
        canvas[starts[:, None] + offsets] = packed
    painter.drawImage(area, image_of(canvas.reshape(-1, stride)[pad:-pad, pad:-pad]))


def draw_cloud(
    painter: QPainter, cloud: Scatter, pixels: Array, nearness: Array, area: QRectF, ratio: float
) -> None:
    """A recording's notes. While they are few, a rim sets each off from the tube behind it."""
    if len(pixels) > _MOST_RIMMED or isinstance(cloud.colours, QColor):
        draw_scatter(painter, cloud, pixels, nearness, area, ratio)
        return
    for pixel, rgb in zip(pixels, cloud.colours.tolist(), strict=False):
        dot(painter, pixel, cloud.size_px / 2 + 0.5, QColor.fromRgbF(*rgb), theme.palette().canvas)


def draw_ring(painter: QPainter, pixel: Array, radius: float) -> None:
    """A ring of `radius` pixels that marks a point."""
    dot(painter, pixel, radius, QColor(Qt.GlobalColor.transparent), theme.palette().sound)
