"""The computer's letter keys as an octave and a half of a piano."""

import sys

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QPlainTextEdit, QTextEdit, QWidget

from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI

_NOTES = "AWSEDFTGYHUJKOLP"
# Where the keys lie on any PC keyboard, by their QWERTY names; X11 and Wayland count from 8.
_ROWS = {16: "QWERTYUIOP", 30: "ASDFGHJKL", 44: "ZXCVBNM"}
_FIRST_CODE = 0 if sys.platform == "win32" else 8
_PLACES = {
    _FIRST_CODE + first + index: letter
    for first, row in _ROWS.items()
    for index, letter in enumerate(row)
    if sys.platform != "darwin"
}
_OCTAVES, _WHEEL_STEPS, _PEDAL = {"Z": -1, "X": 1}, {"C": -0.05, "V": 0.05}, "B"
_USED = {*_NOTES, *_OCTAVES, *_WHEEL_STEPS, _PEDAL}
_LOWEST_C, _HIGHEST_C = 24, 96
_VELOCITY = 96


class ComputerKeys(QObject):
    """While it is on, it takes bare letters from any widget of `window` but a text field."""

    pressed = Signal(int, int)
    released = Signal(int)
    pedalled = Signal(bool)
    wheel_stepped = Signal(float)
    changed = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window, self._on = window, False
        self.lowest = 60
        self._held: dict[str, int | None] = {}
        self._engraved: dict[str, str] = {}
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow_focus)
        window.installEventFilter(self)

    @property
    def letters(self) -> dict[int, str]:
        """Each note's key. One that is engraved otherwise is renamed once it has been pressed."""
        return {self.lowest + n: self._engraved.get(key, key) for n, key in enumerate(_NOTES)}

    def set_on(self, on: bool) -> None:
        """Take the letters, or leave them to the window."""
        self._on = on
        self._release_all()
        self._follow_focus(None, QApplication.focusWidget())

    def shift_octave(self, octaves: int) -> None:
        """Notes that are held go on sounding."""
        self.lowest = min(max(self.lowest + 12 * octaves, _LOWEST_C), _HIGHEST_C)
        self.changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFocusEvent) and event.reason() == Qt.FocusReason.PopupFocusReason:
            self._release_all()  # A menu takes the keys without a change of focus widget.
        if not self._on or not isinstance(event, QKeyEvent):
            return False
        key, kind = _key_of(event), event.type()
        if kind == QEvent.Type.KeyRelease and key in self._held:
            if not event.isAutoRepeat():
                self._release(key)
            return True
        bare = event.modifiers() == Qt.KeyboardModifier.NoModifier
        if key not in _USED or not bare or _is_typed_in(QApplication.focusWidget()):
            return False
        if kind == QEvent.Type.KeyPress:
            self._press(key, event)
        event.accept()
        return True

    def _press(self, key: str, event: QKeyEvent) -> None:
        if key in _WHEEL_STEPS:
            self.wheel_stepped.emit(_WHEEL_STEPS[key])
        elif event.isAutoRepeat() or key in self._held:
            return
        elif key in _OCTAVES:
            self.shift_octave(_OCTAVES[key])
        elif key == _PEDAL:
            self._held[key] = None
            self.pedalled.emit(True)
        elif LOWEST_MIDI <= (midi := self.lowest + _NOTES.index(key)) <= HIGHEST_MIDI:
            self._held[key] = midi
            self._engraved[key] = event.text().upper()[:1].strip() or key
            self.pressed.emit(midi, _VELOCITY)

    def _release(self, key: str) -> None:
        if (midi := self._held.pop(key)) is None:
            self.pedalled.emit(False)
        else:
            self.released.emit(midi)

    def _release_all(self) -> None:
        for key in list(self._held):
            self._release(key)

    def _follow_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """A filter on the whole application would slow every event down."""
        if old is not None and old is not self._window:
            old.removeEventFilter(self)
        if self._on and new is not None and new.window() is self._window:
            new.installEventFilter(self)
        else:
            self._release_all()  # Their release will go to another window.


def _key_of(event: QKeyEvent) -> str:
    if event.nativeScanCode() and _PLACES:
        return _PLACES.get(event.nativeScanCode(), "")
    return chr(event.key()) if event.key() < 128 else ""


def _is_typed_in(widget: QWidget | None) -> bool:
    if isinstance(widget, QComboBox):
        return widget.isEditable()
    return isinstance(widget, QLineEdit | QTextEdit | QPlainTextEdit)
