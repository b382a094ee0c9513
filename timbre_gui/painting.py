"""What the views that paint themselves have in common."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from engine.arrays import Array
from timbre_gui import theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


class Canvas(QWidget):
    """A widget drawn by `draw`, on screen and in exports alike, that follows the theme."""

    def __init__(self) -> None:
        super().__init__()
        theme.notifier().changed.connect(self.refresh)

    def refresh(self) -> None:
        """Draw again, as what is shown has changed."""
        self.update()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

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
    style = Qt.PenStyle.DotLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def polygon(pixels: Array) -> QPolygonF:
    """The rows of a (count, 2) array as a polygon."""
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


def segments(starts: Array, ends: Array) -> list[QLineF]:
    """Separate lines. Qt strokes them far faster than one thick line that crosses itself."""
    return [QLineF(*row) for row in np.hstack([starts, ends]).tolist()]


def dot(
    painter: QPainter, centre: Array, radius: float, fill: QColor | str, ring: QColor | str = ""
) -> None:
    painter.setPen(pen(ring, 1.5) if ring else QPen(Qt.PenStyle.NoPen))
    painter.setBrush(QColor(fill))
    painter.drawEllipse(QPointF(centre[0], centre[1]), radius, radius)


def rounded(painter: QPainter, area: QRectF, fill: QColor | str, radius: float = 3.0) -> None:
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
