"""The strip with which any view plays and saves synthesised sound."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QMenu, QPushButton, QWidget

from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, note_name
from timbre_gui.playback.subjects import LENGTHS_S, blend_subject, note_subject, trace_subject
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.wav_export import export_synthesised
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label, literal, menu_text

_SUBJECT_PX = 210


def fill_subject_menu(menu: QMenu, synth: Synth) -> None:
    """List everything that can be synthesised; choosing an item plays it."""
    session = synth.session
    model = session.model
    menu.clear()
    note = menu.addAction("The Selected Sound's Note")
    note.setEnabled(session.focus is not None)
    if session.focus and session.selected:
        subject = note_subject(session.focus, session.selected.name)
        note.triggered.connect(lambda: synth.play(subject))
    menu.addSeparator()
    for trace in session.traces:
        menu.addAction(menu_text(trace.name), partial(synth.play, trace_subject(model, trace)))
    menu.addSeparator()
    others = [name for name in model.names if name not in session.shown]
    for names in (session.shown, others):
        target = menu.addMenu("Other Instruments") if names and names is others else menu
        for name in names:
            play = partial(synth.play, blend_subject(model, {name: 1.0}))
            target.addAction(menu_text(capitalised(name)), play)


class SoundBar(QWidget):
    """What to hear, at which pitch and for how long; then playing, keeping and saving it."""

    def __init__(self, synth: Synth) -> None:
        super().__init__()
        self._synth = synth
        self.play = QPushButton()
        self.play.setProperty("role", "primary")
        self.play.setMinimumWidth(96)
        self.play.setToolTip("Play the sound chosen beside this button")
        self.play.clicked.connect(synth.toggle)
        self.subject = QPushButton()
        self.subject.setFixedWidth(_SUBJECT_PX)
        menu = QMenu(self)
        menu.aboutToShow.connect(partial(fill_subject_menu, menu, synth))
        self.subject.setMenu(menu)
        self.pitch = QComboBox()
        self.pitch.addItems([note_name(midi) for midi in range(HIGHEST_MIDI, LOWEST_MIDI - 1, -1)])
        self.pitch.setMaxVisibleItems(16)
        self.pitch.setToolTip("The pitch of every synthesised sound. Low notes show more detail.")
        self.pitch.currentIndexChanged.connect(lambda row: synth.set_tone(midi=HIGHEST_MIDI - row))
        self.length = QDoubleSpinBox(decimals=1, singleStep=0.5, suffix=" s")
        self.length.setRange(*LENGTHS_S)
        self.length.setKeyboardTracking(False)
        self.length.setToolTip("How long the sound lasts")
        self.length.valueChanged.connect(lambda value: synth.set_tone(duration_s=value))
        self.keep = make_action(
            self, "Add to Sounds", synth.keep, icon="plus",
            tip="Analyse this sound like a recording, and see where it lands",
        )  # fmt: skip
        self.export = make_action(
            self,
            "Export WAV…",
            partial(export_synthesised, self, synth),
            icon="save",
            tip="Save this sound as a WAV file",
        )
        for widget, name in (
            (self.subject, "Sound"),
            (self.pitch, "Pitch"),
            (self.length, "Length"),
        ):
            widget.setAccessibleName(name)
        strip = bar(
            self.play, self.subject, label("at", role="muted"), self.pitch,
            label("for", role="muted"), self.length, None,
            tool_button(self.keep, text=True), tool_button(self.export, text=True), role="panel",
        )  # fmt: skip
        stack(self, strip)
        synth.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        synth = self._synth
        title = synth.subject.title if synth.subject else "Draw a trace to hear"
        short = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideMiddle, _SUBJECT_PX - 44)
        self.subject.setText(menu_text(short))
        self.subject.setToolTip(literal(f"{title}\nChoose what to synthesise"))
        self.play.setText("Stop" if synth.playing else "Synthesise")
        for control in (self.play, self.keep, self.export):
            control.setEnabled(synth.subject is not None)
        with QSignalBlocker(self.pitch), QSignalBlocker(self.length):
            self.pitch.setCurrentIndex(HIGHEST_MIDI - synth.tone.midi)
            self.length.setValue(synth.tone.duration_s)
