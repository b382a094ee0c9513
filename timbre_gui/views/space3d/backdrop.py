"""The room that the shapes stand in: grid, axes and shadows. Also their flat stand-ins."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from engine.core.arrays import Array
from timbre_gui.views.space3d.geometry import Body, Viewport
from timbre_gui.views.space3d.meshes import covariance_root
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import (
    CENTRE,
    dot,
    pen,
    polygon,
    round_step,
    segments,
    varied,
    write,
)

_TURN = np.linspace(0, 2 * np.pi, 28, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_SHORTEST_AXIS_PX = 50

Titles = Callable[..., list[str]]
"""An axis's titles from the fullest to the shortest, for reading it `backwards` or not."""


def draw_room(
    painter: QPainter, viewport: Viewport, titles: Sequence[Titles], stretch: Array
) -> list[QRectF]:
    """The floor, the two far walls and the axes. Returns the areas that the titles cover."""
    colours = theme.palette()
    box = viewport.box
    far_side = (viewport.eye < box.mean(axis=0)).astype(int)
    far, near = box[far_side, [0, 1, 2]], box[1 - far_side, [0, 1, 2]]
    steps = [unit * round_step((box[1] - box[0]).max() / 7 / unit) for unit in stretch]
    ticks = [
        step * np.arange(np.ceil(low / step), high / step + 1e-6)
        for (low, high), step in zip(box.T, steps, strict=True)
    ]
    for wall in range(3):
        first, second = (axis for axis in range(3) if axis != wall)
        corners = np.tile(far, (4, 1))
        corners[1:3, first], corners[2:, second] = near[first], near[second]
        outline = viewport.project(corners)[0]
        if wall == 2:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.translucent(colours.grid, 0.3))
            painter.drawConvexPolygon(polygon(outline))
        painter.setPen(pen(theme.translucent(colours.grid, 1.0 if wall == 2 else 0.7)))
        painter.drawLines(segments(outline, np.roll(outline, 1, axis=0)))
        for along, across in ((first, second), (second, first)):
            starts = _along(far, along, ticks[along])
            ends = starts.copy()
            ends[:, across] = near[across]
            painter.drawLines(segments(viewport.project(starts)[0], viewport.project(ends)[0]))
    sides = np.array([[near[0], far[1], far[2]], [far[0], near[1], far[2]]])
    left = sides[np.argmin(viewport.project(sides)[0][:, 0])]
    edges = (sides[1], sides[0], left)
    areas = [
        _draw_axis(painter, viewport, axis, edges[axis], ticks[axis], stretch[axis], titles[axis])
        for axis in range(3)
    ]
    return [area for area in areas if area]


def _along(point: Array, axis: int, values: Array) -> Array:
    points = np.tile(point, (len(values), 1))
    points[:, axis] = values
    return points


def _draw_axis(
    painter: QPainter,
    viewport: Viewport,
    axis: int,
    edge: Array,
    ticks: Array,
    unit: float,
    titles: Titles,
) -> QRectF | None:
    colours = theme.palette()
    ends = viewport.project(_along(edge, axis, viewport.box[:, axis]))[0]
    direction = ends[1] - ends[0]
    length = float(np.linalg.norm(direction))
    painter.setPen(pen(colours.faint))
    painter.drawLine(QLineF(*ends.ravel().tolist()))
    if not any(titles(backwards=False)) or length < _SHORTEST_AXIS_PX:
        return None
    outward = np.array([-direction[1], direction[0]]) / length
    centre = viewport.project(viewport.box.mean(axis=0)[None])[0][0]
    outward *= 1 if outward @ (ends.mean(axis=0) - centre) >= 0 else -1
    font = painter.font()
    painter.setFont(varied(font, step_px=-2))
    ticks = ticks[:: 1 + int(30 * len(ticks) / length)]
    places = viewport.project(_along(edge, axis, ticks))[0]
    for value, place in zip(ticks / unit, places, strict=True):
        # Where two axes meet, their numbers would collide.
        if np.linalg.norm(ends - place, axis=1).min() > 10:
            x, y = place + (11 + 7 * abs(outward[0])) * outward
            text = f"{round(value, 6) + 0.0:g}".replace("-", "−")
            write(painter, QRectF(x - 20, y - 8, 40, 16), text, colours.faint, CENTRE)
    painter.setFont(varied(font, step_px=-1))
    x, y = ends.mean(axis=0) + (27 + 19 * abs(outward[0])) * outward
    angle = (np.degrees(np.arctan2(direction[1], direction[0])) + 90) % 180 - 90
    angle = -90 if abs(angle) > 80 else angle
    backwards = direction @ (np.cos(np.radians(angle)), np.sin(np.radians(angle))) < 0
    for text in titles(backwards=bool(backwards)):
        width = painter.fontMetrics().horizontalAdvance(text) + 4
        half = np.abs(direction) / length * width / 2 + 7
        if width < length + 50 and y + half[1] <= viewport.height + 2:
            break
    painter.save()
    painter.translate(x, y)
    painter.rotate(angle)
    area = QRectF(-width / 2, -9, width, 18)
    write(painter, area, text, colours.muted, CENTRE)
    painter.restore()
    painter.setFont(font)
    return QRectF(x - half[0], y - half[1], 2 * half[0], 2 * half[1])


def draw_shadows(painter: QPainter, viewport: Viewport, bodies: Sequence[Body]) -> None:
    """Each body's footprint and a plumb line, which tell the eye how high and how far it is."""
    floor = viewport.box[int(viewport.eye[2] < viewport.box[:, 2].mean()), 2]
    strength = min(1.0, (6 / max(len(bodies), 1)) ** 0.6)
    for body in bodies:
        colour = theme.instrument_colour(body.name)
        foot = np.array([*body.anchor[:2], floor])
        top, bottom = viewport.project(np.array([body.anchor, foot]))[0]
        if body.shape is not None:
            spread = covariance_root((body.shape @ body.shape)[:2, :2])
            ring = foot + np.pad(_CIRCLE @ spread, ((0, 0), (0, 1)))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.translucent(colour, 0.09 * strength))
            painter.drawConvexPolygon(polygon(viewport.project(ring)[0]))
        painter.setPen(pen(theme.translucent(colour, 0.3 * strength)))
        painter.drawLine(QPointF(*top), QPointF(*bottom))
        dot(painter, bottom, 2, theme.translucent(colour, 0.6 * strength))


def draw_flat_bodies(
    painter: QPainter, viewport: Viewport, bodies: Sequence[Body], faint: Mapping[str, bool]
) -> None:
    """The bodies without lighting, for machines that have no OpenGL."""
    for body in sorted(bodies, key=lambda body: float(body.anchor @ viewport.axes[2])):
        colour = theme.instrument_colour(body.name)
        painter.setOpacity(0.12 if faint[body.name] else 1.0)
        if body.shape is not None:
            centre, outline = viewport.outline(body.anchor, body.shape)
            painter.setPen(pen(theme.translucent(colour, 0.7)))
            painter.setBrush(theme.translucent(colour, 0.18))
            painter.drawConvexPolygon(polygon(centre + _CIRCLE @ outline))
        for tube in body.tubes:
            pixels, scale = viewport.project(tube.spine)
            lines = segments(pixels[:-1], pixels[1:])
            for line, radius in zip(lines, tube.radii * scale, strict=False):
                painter.setPen(pen(colour, 2 * radius))
                painter.drawLine(line)
        pixels, scale = viewport.project(body.tubes[0].spine[:1])
        dot(painter, pixels[0], 1.5 * body.tubes[0].radii[0] * scale[0], colour.lighter(150))
    painter.setOpacity(1.0)
