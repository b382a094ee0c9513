"""The input level."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from timbre_gui import theme

_RANGE_DB = 72.0
_CELLS = 24
_HOT_DB = -6.0
_PEAK_FALL_DB = 1.5


class LevelMeter(QWidget):
    """A row of cells lit up to the level, and one that holds the recent peak."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(5 * _CELLS, 14)
        self.setAccessibleName("Input level")
        self.setToolTip(f"Input level, from −{_RANGE_DB:.0f} dB to full scale")
        self.level_db = self._peak_db = -_RANGE_DB

    def show_level(self, level_db: float, peak_db: float) -> None:
        """Both are in dB below full scale."""
        self.level_db, self._peak_db = level_db, max(peak_db, self._peak_db - _PEAK_FALL_DB)
        self.update()

    def reset(self) -> None:
        self.level_db = self._peak_db = -_RANGE_DB
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, cell_db = theme.palette(), _RANGE_DB / _CELLS
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for cell in range(_CELLS):
                from_db = cell * cell_db - _RANGE_DB
                lit = self.level_db > from_db or 0 < self._peak_db - from_db <= cell_db
                colour = colours.warning if from_db >= _HOT_DB else colours.accent
                painter.setBrush(QColor(colour if lit else colours.border))
                painter.drawRoundedRect(QRectF(5 * cell, 0, 3.5, self.height()), 1, 1)
