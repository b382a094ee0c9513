"""The icon as a picture, which PyInstaller turns into the formats of macOS and Windows."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from engine.storage.locations import asset_path

_PIXELS = 1024


def render_icon(path: Path) -> Path:
    image = QImage(_PIXELS, _PIXELS, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(asset_path("icon.svg"))).render(painter)
    if not image.save(str(path)):
        raise OSError(f"cannot save {path}")
    return path
