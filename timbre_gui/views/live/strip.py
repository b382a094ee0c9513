"""The strip below the toolbar: device, level, pitch, and the sound to compare with."""

from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QWidget

from engine.live.devices import Device, input_devices
from engine.live.estimators import pitch_text
from engine.live.stream import Reading
from timbre_gui.state.preferences import settings
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.views.context import Context
from timbre_gui.views.live.recorder import Recorder
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import ElidedLabel, make_action, tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label, set_role

_DEVICE_KEY = "live/device"

# The level meter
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
        """Put out every cell."""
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


class _DeviceBox(QComboBox):
    opening = Signal()

    def showPopup(self) -> None:
        self.opening.emit()
        super().showPopup()


class LiveStrip(QWidget):
    """Shows what its `recorder` hears, and what went wrong."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._jobs = context, context.jobs
        self.recorder = recorder = Recorder(self, context)
        recorder.device = str(settings().value(_DEVICE_KEY, "")) or None
        self.devices = _DeviceBox()
        self.devices.setFixedWidth(200)
        self.devices.setAccessibleName("Input device")
        self.devices.setToolTip("The microphone or input to listen to")
        self.devices.opening.connect(self.find_devices)
        self.devices.activated.connect(self._choose_device)
        self.meter = LevelMeter()
        self.pitch = label(role="subtitle")
        self.pitch.setMinimumWidth(84)
        self.pitch.setContentsMargins(8, 0, 0, 0)
        self.message = ElidedLabel("muted")
        self.reference = QComboBox(maxVisibleItems=16)
        self.reference.setFixedWidth(200)
        self.reference.setAccessibleName("Sound to compare with")
        self.reference.setToolTip(
            "Pin one of your sounds, and see how your playing differs from it"
        )
        self.reference.activated.connect(self._pin)
        self._references: list[SoundEntry | None] = []
        close = make_action(
            self, "Close", self._close, icon="close", tip="Stop, and hide this strip"
        )
        controls = bar(
            self.devices, self.meter, self.pitch, self.message, None,
            label("Compare with", role="muted"), self.reference, tool_button(close),
        )  # fmt: skip
        self.problem = label(role="warning", wrap=True)
        self._problem_bar = bar(self.problem)
        stack(self, controls, self._problem_bar)
        recorder.heard.connect(self._show_reading)
        recorder.said.connect(self._say)
        recorder.changed.connect(self._show_state)
        context.session.sounds_changed.connect(self._list_references)
        context.session.compared_changed.connect(self._follow_comparison)
        self._list_references()
        self._list_devices([])
        self._show_state()
        self._say("Choose an input and press Listen.", "muted")

    def find_devices(self) -> None:
        """Look again for devices, off the GUI thread."""
        self._jobs.submit(
            lambda _progress: input_devices().result(),
            self._list_devices,
            on_error=lambda message: self._say(message, "error"),
            key="live devices",
        )

    def _list_devices(self, devices: list[Device]) -> None:
        chosen, names = self.recorder.device, [device.name for device in devices]
        # The chosen one stays listed while unplugged, or while ALSA hides it for being in use.
        names += [chosen] if chosen and chosen not in names else []
        if [None, *names] == [self.devices.itemData(row) for row in range(self.devices.count())]:
            return
        was_open = self.devices.view().isVisible()
        with QSignalBlocker(self.devices):
            self.devices.clear()
            self.devices.addItem("System default input", None)
            for name in names:
                self.devices.addItem(name, name)
            self.devices.setCurrentIndex(names.index(chosen) + 1 if chosen else 0)
            self.devices.view().setMinimumWidth(self.devices.view().sizeHintForColumn(0) + 24)
            if was_open:
                self.devices.showPopup()

    def _choose_device(self) -> None:
        settings().setValue(_DEVICE_KEY, self.devices.currentData() or "")
        self.recorder.set_device(self.devices.currentData())

    def _show_reading(self, reading: Reading) -> None:
        estimate = reading.estimate
        self.meter.show_level(reading.level_db, reading.peak_db)
        self.pitch.setText(
            pitch_text(estimate.pitches_hz, estimate.tuning_hz).replace("-", "−") or "–"
        )

    def _list_references(self) -> None:
        sounds, pinned = self._context.session.sounds, self.recorder.reference
        if self._references != (references := [None, *sounds]):
            self._references = references
            self.reference.clear()
            self.reference.addItems(["Nothing", *(entry.name for entry in sounds)])
        self.reference.setCurrentIndex(references.index(pinned) if pinned in sounds else 0)
        self.reference.setEnabled(bool(sounds))

    def _pin(self, index: int) -> None:
        self.recorder.pin(self._references[index])

    def _follow_comparison(self) -> None:
        """Marking rows in the list, or ending the comparison, moves the pin too."""
        session = self._context.session
        if session.live and (session.is_live or session.live in session.compared):
            others = [entry for entry in session.compared if entry is not session.live]
            self.recorder.reference = others[0] if others else None
            self._list_references()

    def _show_state(self) -> None:
        if not self.recorder.listening:
            self.meter.reset()
            self.pitch.clear()

    def _say(self, message: str, role: str) -> None:
        """A problem gets a line of its own, since its advice must not be cut short."""
        is_problem = role != "muted" and bool(message)
        self.message.show_text("" if is_problem else message)
        self.problem.setText(message if is_problem else "")
        self._problem_bar.setVisible(is_problem)
        if is_problem:
            set_role(self.problem, role)

    def _close(self) -> None:
        self.recorder.stop()
        self.hide()
