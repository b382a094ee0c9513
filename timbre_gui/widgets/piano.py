"""A piano keyboard for the mouse."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHideEvent, QMouseEvent, QPainter

from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, note_name
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import CENTRE, Canvas, rounded, varied, write

_BLACK = (1, 3, 6, 8, 10)
_WHITE_KEYS = [midi for midi in range(LOWEST_MIDI, HIGHEST_MIDI + 1) if midi % 12 not in _BLACK]
_LEAST_KEY_PX = 19
_BLACK_WIDTH, _BLACK_LENGTH = 0.66, 0.56  # of a white key's
_VELOCITIES = (40, 127)  # at the back of a key, and at its front
# A key's colour within the usual range of the sound and outside it, and that of its lettering.
_IVORY, _EBONY = ("#f1f2f5", "#b4b9c4", "#4b5262"), ("#1d2027", "#4d5361", "#d3d7df")


class Piano(Canvas):
    """As many keys as there is room for, around those that have a letter.

    `pressed` carries a MIDI number and a velocity, which grows towards the front of the key.
    """

    pressed = Signal(int, int)
    released = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Piano keyboard")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(16 * _LEAST_KEY_PX, 62)
        self._letters: Mapping[int, str] = {}
        self._sounding: Collection[int] = ()
        self._usual = range(LOWEST_MIDI, HIGHEST_MIDI + 1)
        self._held: int | None = None

    def show_keys(
        self, sounding: Collection[int], letters: Mapping[int, str], usual: range
    ) -> None:
        """Light the `sounding` keys, write `letters` on theirs, and shade all but the `usual`."""
        if (sounding, letters, usual) != (self._sounding, self._letters, self._usual):
            self._sounding, self._letters, self._usual = sounding, letters, usual
            self.update()

    def key_areas(self) -> dict[int, QRectF]:
        """The keys on show, the white ones first."""
        count = min(self.width() // _LEAST_KEY_PX, len(_WHITE_KEYS))
        middle = sum(self._letters) / len(self._letters) if self._letters else 60
        first = sum(midi < middle for midi in _WHITE_KEYS) - count // 2
        first = min(max(first, 0), len(_WHITE_KEYS) - count)
        width, height = self.width() / count, self.height()
        whites = _WHITE_KEYS[first : first + count]
        areas = {midi: QRectF(n * width, 0, width, height) for n, midi in enumerate(whites)}
        for midi in whites[:-1]:
            if (midi + 1) % 12 in _BLACK:
                left = areas[midi].right() - _BLACK_WIDTH * width / 2
                areas[midi + 1] = QRectF(left, 0, _BLACK_WIDTH * width, _BLACK_LENGTH * height)
        return areas

    def draw(self, painter: QPainter) -> None:
        colours = theme.palette()
        painter.fillRect(self.rect(), QColor(colours.window if colours.dark else colours.faint))
        painter.setFont(varied(self.font(), step_px=-3))
        for midi, area in self.key_areas().items():
            usual, unusual, ink = _EBONY if midi % 12 in _BLACK else _IVORY
            fill = usual if midi in self._usual else unusual
            if midi in self._sounding:
                fill, ink = colours.accent, colours.on_accent
            rounded(painter, area.adjusted(0.5, -3, -0.5, -1), fill, 2)
            row = QRectF(area.left() - 2, area.bottom() - 15, area.width() + 4, 13)
            if midi % 12 == 0:
                write(painter, row, note_name(midi), ink, CENTRE)
            if letter := self._letters.get(midi):
                write(
                    painter, row.translated(0, -12 * (midi % 12 not in _BLACK)), letter, ink, CENTRE
                )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._hold(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._hold(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._hold(None)

    def focusOutEvent(self, event: QEvent) -> None:
        self._hold(None)

    def hideEvent(self, event: QHideEvent) -> None:
        self._hold(None)

    def _hold(self, place: QPointF | None) -> None:
        midi, depth = None, 0.0
        for key, area in self.key_areas().items():
            if place is not None and area.contains(place):
                midi, depth = key, place.y() / area.height()
        if midi != self._held:
            before, self._held = self._held, midi
            if before is not None:
                self.released.emit(before)
            if midi is not None:
                softest, loudest = _VELOCITIES
                self.pressed.emit(midi, round(softest + depth * (loudest - softest)))
