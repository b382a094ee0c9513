"""The strip below the toolbar: device, mode, level, pitch and the running verdict."""

from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QComboBox, QWidget

from engine.live.devices import Device, input_devices
from engine.live.estimators import pitch_text, result_text
from engine.live.stream import Reading
from engine.recognition.types import Verdict
from timbre_gui.playback.wav_export import save_sound
from timbre_gui.state.preferences import settings
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.views.context import Context
from timbre_gui.views.live.recorder import Recorder
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import ElidedLabel, Segmented, make_action, tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label, set_role

_DEVICE_KEY = "live/device"
_MODES = {
    "solo": ("Solo", "Name one instrument, and follow it through the space"),
    "ensemble": ("Ensemble", "Name several instruments that play together"),
}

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
        self.mode = Segmented(_MODES)
        self.mode.chosen.connect(lambda mode: recorder.set_ensemble(mode == "ensemble"))
        self.meter = LevelMeter()
        self.pitch = label(role="subtitle")
        self.pitch.setMinimumWidth(84)
        self.pitch.setContentsMargins(8, 0, 0, 0)
        self.verdict, self.confidence = ElidedLabel("subtitle"), label(role="muted")
        self.message = ElidedLabel("muted")
        self.save = make_action(
            self,
            "Save Take…",
            self._save_take,
            icon="save",
            tip="Save the selected take, or else the latest, as WAV",
        )
        close = make_action(
            self, "Close", self._close, icon="close", tip="Stop, and hide this strip"
        )
        controls = bar(
            self.devices, self.mode, self.meter, self.pitch, self.verdict, self.confidence, None,
            self.message, tool_button(self.save, text=True), tool_button(close),
        )  # fmt: skip
        self.problem = label(role="warning", wrap=True)
        self._problem_bar = bar(self.problem)
        stack(self, controls, self._problem_bar)
        recorder.heard.connect(self._show_reading)
        recorder.said.connect(self._say)
        recorder.changed.connect(self._show_state)
        context.session.sounds_changed.connect(self._show_state)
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
        estimate, colours = reading.estimate, theme.palette()
        self.meter.show_level(reading.level_db, reading.peak_db)
        self.pitch.setText(
            pitch_text(estimate.pitches_hz, estimate.tuning_hz).replace("-", "−") or "–"
        )
        text = capitalised(result_text(estimate.result)) or "Listening…"
        if text != self.verdict.text():
            self.verdict.show_text(text)
        solo = estimate.result if isinstance(estimate.result, Verdict) else None
        self.confidence.setText(percent(solo.confidence) if solo else "")
        colour = QColor(colours.text if estimate.pitches_hz else colours.muted)
        if solo and solo.instrument and estimate.pitches_hz:
            colour = theme.instrument_ink(solo.instrument)
        palette = self.verdict.palette()
        palette.setColor(QPalette.ColorRole.WindowText, colour)
        self.verdict.setPalette(palette)

    def _take(self) -> SoundEntry | None:
        session = self._context.session
        candidates = (session.selected, *reversed(session.sounds))
        return next((each for each in candidates if each and each.origin == "recorded"), None)

    def _save_take(self) -> None:
        if take := self._take():
            save_sound(self, self._jobs, take)

    def _show_state(self) -> None:
        self.save.setEnabled(self._take() is not None)
        if not self.recorder.listening:
            self.meter.reset()
            for text in (self.pitch, self.verdict, self.confidence):
                text.clear()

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
