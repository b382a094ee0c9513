"""The keyboard: on screen, on the computer's letter keys, and from MIDI devices."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFrame, QGridLayout, QHBoxLayout, QMenu, QSlider, QToolButton, QWidget

from engine.core.progress import Progress
from engine.core.tuning import note_name
from engine.live.midi_input import MidiInput
from engine.live.polysynth import Polysynth
from engine.synthesis.timbre import Timbre
from engine.synthesis.voice import Voice
from timbre_gui.playback.computer_keys import ComputerKeys
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.subjects import Subject
from timbre_gui.playback.synth import Synth
from timbre_gui.state.preferences import settings
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.piano import Piano
from timbre_gui.widgets.text import label, literal, menu_text

_TICK_MS, _SCAN_MS = 40, 2000
_STEPS = 127
_JOB = "keyboard"
_DEVICE = "midi/input"
_ALL, _NONE = "", "\N{EMPTY SET}"  # stored in the place of a device's name
_CONTROLS_PX = 290


class Keyboard(QFrame):
    """Plays the synthesiser's subject. MIDI goes straight to `polysynth`, and the picture follows.

    Devices are open only while it is on.
    """

    def __init__(self, window: QWidget, synth: Synth, loudspeaker: Loudspeaker) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._synth, self._loudspeaker = synth, loudspeaker
        self.polysynth = Polysynth()
        self.midi = MidiInput(self.polysynth.receive, self.polysynth.reset)
        self.piano, self.letters = Piano(), ComputerKeys(window)
        self._loaded: tuple[Subject | None, bool] | None = None
        self._position = self.polysynth.position = synth.tone.position
        self._shown_held: frozenset[int] = frozenset()
        self._ticker, self._scanner = (
            QTimer(self, interval=_TICK_MS),
            QTimer(self, interval=_SCAN_MS),
        )
        self._ticker.timeout.connect(self._tick)
        self._scanner.timeout.connect(self._scan)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 0, 8, 4)
        layout.addWidget(self._controls())
        layout.addWidget(self.piano, 1)
        for keys in (self.piano, self.letters):
            keys.pressed.connect(self._press)
            keys.released.connect(self.polysynth.release)
        self.letters.pedalled.connect(self.polysynth.pedal)
        self.letters.wheel_stepped.connect(lambda step: self._turn_wheel(self._position + step))
        self.letters.changed.connect(self._show_keys)
        synth.changed.connect(self._follow_synth)
        self.hide()

    def set_on(self, on: bool) -> None:
        """Show the keys and open the devices, or the opposite."""
        if on == self._ticker.isActive():
            return
        self.setVisible(on)
        self.letters.set_on(on)
        for timer in (self._ticker, self._scanner):
            (timer.start if on else timer.stop)()
        if on:
            self.polysynth.position = self._position = self._synth.tone.position
            self._follow_synth()
            self._scan()
        else:
            self.midi.close()
            self.polysynth.silence()
            self._synth.show_keys(False)
        self._loudspeaker.play_keys(self.polysynth if on else None)

    def _controls(self) -> QWidget:
        self.wheel = QSlider(Qt.Orientation.Horizontal)
        self.wheel.setRange(0, _STEPS)
        self.wheel.setSingleStep(4)
        self.wheel.setAccessibleName("Modulation wheel")
        self.wheel.valueChanged.connect(lambda step: self._turn_wheel(step / _STEPS))
        self.sustain = make_action(
            self, "Sustain", checkable=True, tip="The sustain pedal (or hold B)"
        )
        self.sustain.triggered.connect(self._pedal)
        down, up = (
            make_action(
                self, f"Octave {way}", partial(self.letters.shift_octave, step), icon=icon,
                tip=f"Move the letter keys an octave {way.lower()} ({key})",
            )
            for way, step, icon, key in (("Down", -1, "left", "Z"), ("Up", 1, "right", "X"))
        )  # fmt: skip
        self._octave = label()
        self._octave.setToolTip("The note of the first letter key")
        self.devices = QMenu(self)
        self.devices.aboutToShow.connect(self._list_devices)
        self._input = make_action(self, "MIDI")
        chooser = tool_button(self._input, text=True)
        chooser.setAccessibleName("MIDI input")
        chooser.setMenu(self.devices)
        chooser.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        box = QWidget()
        box.setFixedWidth(_CONTROLS_PX)
        grid = QGridLayout(box)
        grid.setContentsMargins(0, 4, 4, 0)
        grid.setSpacing(2)
        self._wheel_name = label("Wheel", role="muted")
        grid.addWidget(self._wheel_name, 0, 0, 1, 2)
        grid.addWidget(self.wheel, 0, 2, 1, 3)
        sustain = tool_button(self.sustain, text=True)
        for column, widget in enumerate(
            (tool_button(down), self._octave, tool_button(up), sustain)
        ):
            grid.addWidget(widget, 1, column)
        grid.addWidget(chooser, 1, 4, Qt.AlignmentFlag.AlignRight)
        grid.setColumnStretch(4, 1)
        return box

    def _press(self, midi: int, velocity: int) -> None:
        self.polysynth.press(midi, velocity)
        self._show_keys()

    def _pedal(self, down: bool) -> None:
        if down:
            self.polysynth.pedal(True)
        else:
            self.polysynth.lift_pedals()

    def _turn_wheel(self, position: float) -> None:
        self.polysynth.position = self._position = min(max(position, 0.0), 1.0)
        self._synth.set_position(self._position)

    def _follow_synth(self) -> None:
        if not self._ticker.isActive():
            return
        subject, tone = self._synth.subject, self._synth.tone
        if tone.position != self._position:
            self.polysynth.position = self._position = tone.position
        with QSignalBlocker(self.wheel):
            self.wheel.setValue(round(tone.position * _STEPS))
        moves = bool(subject and subject.moves)
        self.wheel.setEnabled(moves)
        self.wheel.setToolTip(
            "The modulation wheel moves along the trace or morph (C and V)"
            if moves
            else "Choose a trace or a morph, and the wheel moves along it"
        )
        if (subject, tone.traits) != self._loaded:
            self._loaded = (subject, tone.traits)
            work = partial(_ready_timbre, subject, tone.traits)
            self._synth.jobs.submit(work, self._load, key=_JOB)
        self._show_keys()

    def _load(self, timbre: Timbre | None) -> None:
        self.polysynth.timbre = timbre
        self._show_keys()

    def _tick(self) -> None:
        polysynth = self.polysynth
        if polysynth.position != self._position:
            self._turn_wheel(polysynth.position)
        self.sustain.setChecked(polysynth.pedalled)
        self._show_keys()

    def _show_keys(self) -> None:
        held, timbre = self.polysynth.held, self.polysynth.timbre
        if held - self._shown_held:  # After a failure, the next key tries the device again.
            self._loudspeaker.play_keys(self.polysynth)
        self._shown_held = held
        low, high = timbre.range_midi if timbre else (0, -1)
        self.piano.show_keys(held, self.letters.letters, range(low, high + 1))
        self._octave.setText(note_name(self.letters.lowest))
        self._synth.show_keys(bool(held))

    def _scan(self) -> None:
        if (wanted := _wanted_device()) != _NONE:
            self.midi.scan(wanted or None)
        names = self.midi.connected
        self._input.setText("MIDI on" if names else "No MIDI")
        state = f"Listening to {', '.join(names)}" if names else self.midi.problem
        self._input.setToolTip(literal(state or "Connect a MIDI keyboard, or choose one here"))

    def _list_devices(self) -> None:
        if not self.midi.connected:
            self.midi.close()
        wanted, menu = _wanted_device(), self.devices
        self.midi.scan(wanted or None)
        menu.clear()
        group = QActionGroup(menu)
        choices = {_ALL: "Every MIDI Keyboard", **{name: name for name in self.midi.names}}
        choices |= {wanted: choices.get(wanted, f"{wanted} (not connected)"), _NONE: "None"}
        for key, text in choices.items():
            item = group.addAction(menu.addAction(menu_text(text), partial(self._choose, key)))
            item.setCheckable(True)
            item.setChecked(key == wanted)
        if self.midi.problem or not self.midi.names:
            menu.addSeparator()
            note = self.midi.problem or "No MIDI keyboard is connected"
            menu.addAction(menu_text(note)).setEnabled(False)

    def _choose(self, device: str) -> None:
        settings().setValue(_DEVICE, device)
        self.midi.close()
        self._scan()


def _wanted_device() -> str:
    stored = settings().value(_DEVICE)
    return stored if isinstance(stored, str) else _ALL


def _ready_timbre(subject: Subject | None, traits: bool, progress: Progress) -> Timbre | None:
    """A first note builds tables that all later ones share."""
    if subject is None:
        return None
    timbre = subject.timbre(traits)
    Voice(timbre, 60).read(1)
    return timbre
