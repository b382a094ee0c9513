"""What the views that paint themselves have in common."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QHelpEvent,
    QImage,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
)
from PySide6.QtWidgets import QToolTip, QWidget

from engine.core.arrays import Array
from timbre_gui.widgets import theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
_MOST_JOINED_POINTS = 150


class Canvas(QWidget):
    """A widget drawn by `draw`, on screen and in exports alike, that follows the theme."""

    def __init__(self) -> None:
        super().__init__()
        theme.notifier().changed.connect(self.refresh)

    def refresh(self) -> None:
        """Draw again, as what is shown has changed."""
        self.update()

    def draw(self, painter: QPainter) -> None:
        """Paint the whole widget, in its own pixels."""
        raise NotImplementedError

    def tip_at(self, point: QPointF) -> str:
        """The tooltip at a point, as rich text."""
        return self.toolTip()

    def pinch(self, factor: float, about: QPointF) -> None:
        """Answer a pinch on a trackpad."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            QToolTip.showText(event.globalPos(), self.tip_at(QPointF(event.pos())), self)
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.pinch(1 + event.value(), event.position())
        else:
            return super().event(event)
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter)

    def layer(self) -> tuple[QImage, QPainter]:
        """An image of the widget's size in device pixels, and a painter on it to be ended."""
        ratio = self.devicePixelRatioF()
        image = QImage(self.size() * ratio, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(ratio)
        painter = QPainter(image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        return image, painter

    def fits(self, image: QImage) -> bool:
        """Whether a `layer` still matches the widget, which may have moved to another screen."""
        return image.size() == self.size() * self.devicePixelRatioF()


def pen(colour: QColor | str, width: float = 1.0, *, dashed: bool = False) -> QPen:
    """A pen that is `width` pixels wide."""
    style = Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def polygon(pixels: Array) -> QPolygonF:
    """The rows of a (count, 2) array as a polygon."""
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


def segments(starts: Array, ends: Array) -> list[QLineF]:
    """Separate lines. Qt strokes them far faster than one thick line that crosses itself."""
    return [QLineF(*row) for row in np.hstack([starts, ends]).tolist()]


def fill(painter: QPainter, pixels: Array, colour: QColor | str) -> None:
    """Fill the polygon through (count, 2) pixels."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawPolygon(polygon(pixels))


def draw_line(
    painter: QPainter,
    pixels: Array,
    colour: QColor | str,
    width_px: float = 1.0,
    style: Qt.PenStyle = Qt.PenStyle.SolidLine,
) -> None:
    """Stroke a polyline with round joins."""
    stroke = pen(colour, width_px)
    stroke.setStyle(style)
    painter.setPen(stroke)
    if len(pixels) > _MOST_JOINED_POINTS:
        painter.drawLines(segments(pixels[:-1], pixels[1:]))
    else:
        painter.drawPolyline(polygon(pixels))


def nearest_on_segments(pixels: Array, pixel: Array) -> tuple[Array, Array]:
    """For each segment of a line, how far along it (0 to 1) `pixel` is nearest, and how near."""
    starts, steps = pixels[:-1], np.diff(pixels, axis=0)
    along = ((pixel - starts) * steps).sum(axis=1) / (np.square(steps).sum(axis=1) + 1e-9)
    along = np.clip(along, 0, 1)
    return along, np.linalg.norm(starts + along[:, None] * steps - pixel, axis=1)


def arrowhead(pixels: Array, gap_px: float) -> Array:
    """The corners of an arrow `gap_px` past the end of a line; none if the line is a mere dot."""
    far = np.flatnonzero(np.linalg.norm(pixels - pixels[-1], axis=1) > 6)
    if not len(far):
        return pixels[:0]
    heading = complex(*(pixels[-1] - pixels[far[-1]]))
    corners = heading / abs(heading) * (np.array([9.5, 4.5j, -4.5j]) + gap_px)
    return pixels[-1] + corners.view(float).reshape(3, 2)


def colour_ramp(values: Array, stops: Array, rgb: Array) -> Array:
    """The colours, (values, 3), on a ramp that is `rgb` (stops, 3) at `stops`."""
    return np.column_stack([np.interp(values, stops, channel) for channel in rgb.T])


def dot(
    painter: QPainter, centre: Array, radius: float, fill: QColor | str, ring: QColor | str = ""
) -> None:
    """A disc at pixel `centre` (2,), with an optional ring."""
    painter.setPen(pen(ring, 1.5) if ring else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(fill))
    painter.drawEllipse(QPointF(centre[0], centre[1]), radius, radius)


def rounded(painter: QPainter, area: QRectF, fill: QColor | str, radius: float = 3.0) -> None:
    """A filled rectangle with round corners and no outline."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(fill))
    painter.drawRoundedRect(area, radius, radius)


def write(
    painter: QPainter,
    area: QRectF,
    text: str,
    colour: QColor | str,
    align: Qt.AlignmentFlag = LEFT,
    *,
    elide: Qt.TextElideMode = Qt.TextElideMode.ElideRight,
) -> None:
    """One line of plain text, shortened to fit `area`."""
    painter.setPen(QColor(colour))
    fitted = painter.fontMetrics().elidedText(text, elide, math.ceil(area.width()))
    painter.drawText(area, int(align) | int(Qt.TextFlag.TextSingleLine), fitted)


def draw_card(painter: QPainter, corner: QPointF, lines: Sequence[str], bounds: QRectF) -> None:
    """A few lines of plain text, the first in bold, near `corner` but inside `bounds`."""
    colours, font = theme.palette(), painter.font()
    fonts = [varied(font, bold=True), *[varied(font, step_px=-1)] * (len(lines) - 1)]
    widths = []
    for line, line_font in zip(lines, fonts, strict=True):
        painter.setFont(line_font)
        widths.append(painter.fontMetrics().horizontalAdvance(line))
    pitch = painter.fontMetrics().height() + 3
    area = QRectF(0, 0, min(max(widths) + 22, bounds.width() - 8), pitch * len(lines) + 12)
    area.moveTo(
        max(min(corner.x(), bounds.right() - area.width() - 4), bounds.left() + 4),
        max(min(corner.y(), bounds.bottom() - area.height() - 4), bounds.top() + 4),
    )
    painter.setPen(pen(colours.border))
    painter.setBrush(theme.translucent(colours.panel, 0.95))
    painter.drawRoundedRect(area, 6, 6)
    for index, (line, line_font) in enumerate(zip(lines, fonts, strict=True)):
        painter.setFont(line_font)
        row = QRectF(area.left() + 10, area.top() + 6 + index * pitch, area.width() - 18, pitch)
        write(painter, row, line, colours.muted if index else colours.text)
    painter.setFont(font)


def varied(font: QFont, *, step_px: int = 0, bold: bool = False) -> QFont:
    """`font`, some pixels larger or smaller."""
    result = QFont(font)
    result.setPixelSize(max(font.pixelSize(), 12) + step_px)
    result.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return result


def round_step(least: float) -> float:
    """The smallest 1, 2 or 5 times a power of ten that is at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)


def hertz(frequency_hz: float) -> str:
    """A short tick label: "500 Hz", "2 kHz"."""
    return f"{frequency_hz / 1000:g} kHz" if frequency_hz >= 1000 else f"{frequency_hz:g} Hz"


def image_of(pixels: Array) -> QImage:
    """A (height, width) array of premultiplied 0xAARRGGBB values as an image of its own."""
    height, width = pixels.shape
    data = np.ascontiguousarray(pixels, np.uint32).data
    return QImage(data, width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied).copy()
