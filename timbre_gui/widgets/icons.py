"""Line icons that take their colour from the theme at the moment they are drawn."""

from functools import cache

from PySide6.QtCore import QByteArray, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from timbre_gui.widgets import theme

# Paths on a 20 by 20 grid. Those that start with "F" are filled.
_PATHS = {
    "open": "M2.5 15.5v-11h5l2 2.5h8v8.5z",
    "save": "M10 3v9M6.5 9l3.5 3.5L13.5 9M3.5 13.5v3h13v-3",
    "play": "FM6.5 4.5v11l9-5.5z",
    "pause": "FM6 5h2v10H6zM12 5h2v10h-2z",
    "stop": "FM5.5 5.5h9v9h-9z",
    "start": "FM5 5v10M15 5v10l-7-5z",
    "microphone": "M7.5 5a2.5 2.5 0 0 1 5 0v4.5a2.5 2.5 0 0 1-5 0zM5 9.5a5 5 0 0 0 10 0M10 14.5v3",
    "speaker": "M3 8v4h3l4 3.5v-11L6 8zM13 7.5q2 2.5 0 5M15.3 5q4 5 0 10",
    "model": "M10 2.5l6.5 3.7v7.6L10 17.5l-6.5-3.7V6.2zM3.5 6.2L10 10l6.5-3.8M10 10v7.5",
    "sliders": "M3 6h9M15 6h2M13.5 3.5v5M3 14h2M8 14h9M6.5 11.5v5",
    "fit": "M3.5 7.5v-4h4M12.5 3.5h4v4M16.5 12.5v4h-4M7.5 16.5h-4v-4",
    "plus": "M10 4.5v11M4.5 10h11",
    "minus": "M4.5 10h11",
    "close": "M5.5 5.5l9 9M14.5 5.5l-9 9",
    "delete": "M4 6h12M8 6V3.5h4V6M5.5 6l.8 10.5h7.4L14.5 6",
    "undo": "M7 4L3.5 7.5 7 11M3.5 7.5H12a4 4 0 0 1 0 8H8",
    "redo": "M13 4l3.5 3.5L13 11M16.5 7.5H8a4 4 0 0 0 0 8h4",
    "left": "M12 5l-5 5 5 5",
    "right": "M8 5l5 5-5 5",
    "down": "M5.5 8l4.5 4.5L14.5 8",
    "up": "M5.5 12L10 7.5l4.5 4.5",
    "check": "M5 10.5l3.5 3.5L15 6.5",
    "pointer": "M5.5 3.5v12l3.3-3 2 4.5 2-1-2-4.3 4.5-.2z",
    "line": "M4 16L16 4",
    "polyline": "M3 15l4.5-9 5 7L17 4.5",
    "freehand": "M3 14C6 2 9 5 9.5 10s4 8 7.5-4",
    "curve": "M2.5 13c2.5 0 2.5-8 5-8s2.5 10 5 10 2.5-6 5-6",
    "keys": "M2.5 4.5h15v11h-15zM7.5 4.5v11M12.5 4.5v11M6.7 5v5.5h1.6V5M11.7 5v5.5h1.6V5",
    "sparkle": "M10 3q.8 6.2 7 7-6.2.8-7 7-.8-6.2-7-7 6.2-.8 7-7z",
}


def svg(name: str, colour: str) -> bytes:
    """The icon as an SVG document."""
    path = _PATHS[name]
    fill = colour if path.startswith("F") else "none"
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20">'
        f'<path d="{path.removeprefix("F")}" fill="{fill}" stroke="{colour}" stroke-width="1.5"'
        ' stroke-linecap="round" stroke-linejoin="round"/></svg>'
    ).encode()


@cache
def _renderer(name: str, colour: str) -> QSvgRenderer:
    return QSvgRenderer(QByteArray(svg(name, colour)))


def draw_icon(painter: QPainter, name: str, area: QRectF, colour: str) -> None:
    """Draw an icon straight onto a painter."""
    _renderer(name, colour).render(painter, area)


class _ThemedEngine(QIconEngine):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        colours = theme.palette()
        colour = colours.accent if state == QIcon.State.On else colours.text
        disabled = mode == QIcon.Mode.Disabled
        draw_icon(painter, self._name, QRectF(rect), colours.faint if disabled else colour)

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.paint(painter, pixmap.rect(), mode, state)
        return pixmap

    def clone(self) -> QIconEngine:
        return _ThemedEngine(self._name)


@cache
def icon(name: str) -> QIcon:
    """One of the icons named in `_PATHS`."""
    return QIcon(_ThemedEngine(name))
