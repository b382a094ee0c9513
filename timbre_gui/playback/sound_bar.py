"""The strip that plays and saves synthesised sound."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, note_name
from timbre_gui.playback.morph import MorphSlider
from timbre_gui.playback.subjects import (
    LENGTHS_S,
    Subject,
    has_timbre,
    instrument_subject,
    note_subject,
    sound_subject,
    trace_subject,
)
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.synth_export import fill_export_menu
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label, literal, menu_text

_SUBJECT_PX = 210
_MOST_LISTED = 8


def fill_subject_menu(menu: QMenu, synth: Synth) -> None:
    """List everything that can be synthesised; choosing an item plays it."""
    session = synth.session
    entry, focus, audio = session.selected, session.focus, session.audio
    menu.clear()
    whole, note = (menu.addAction(f"The Selected Sound's {what}") for what in ("Timbre", "Note"))
    whole.setEnabled(bool(entry and has_timbre(entry)))
    note.setEnabled(bool(entry and focus and audio))
    if entry:
        learn, model = partial(sound_subject, entry), session.model

        def play(subject: Subject | None) -> None:
            if subject and session.model is model:
                synth.play(subject)

        whole.triggered.connect(lambda: synth.jobs.submit(learn, play, key="sound's timbre"))
    if entry and focus and audio:
        subject = note_subject(focus, audio, entry)
        note.triggered.connect(lambda: synth.play(subject))
    menu.addSeparator()
    for trace in session.traces:
        play_trace = partial(synth.play, trace_subject(session.model, trace))
        menu.addAction(menu_text(trace.name), play_trace)
    menu.addSeparator()
    add_subjects(menu, synth, synth.play)
    menu.addSeparator()
    traits = make_action(
        menu, "Keep Learnt Traits", lambda: synth.set_tone(traits=not synth.tone.traits),
        checkable=True, tip="Add what no envelope holds, such as breath and vibrato",
    )  # fmt: skip
    traits.setChecked(synth.tone.traits)
    menu.addAction(traits)
    menu.setToolTipsVisible(True)


def add_subjects(menu: QMenu, synth: Synth, on_chosen: Callable[[Subject], object]) -> None:
    """Add the latest points and the shown instruments, and the others by family."""
    session = synth.session
    for stale in menu.findChildren(QMenu):
        stale.deleteLater()
    for point in synth.points:
        menu.addAction(menu_text(point.title), partial(on_chosen, point))
    menu.addSeparator()

    def add(target: QMenu, name: str) -> None:
        subject = instrument_subject(session.model, name)
        target.addAction(menu_text(subject.title), partial(on_chosen, subject))

    for name in session.shown if len(session.shown) <= _MOST_LISTED else ():
        add(menu, name)
    menu.addSeparator()
    families: dict[str, QMenu] = {}
    for each in session.model.instruments:
        if each.family not in families:
            families[each.family] = menu.addMenu(menu_text(capitalised(each.family)))
        add(families[each.family], each.name)


class _SubjectButton(QPushButton):
    """Its width does not follow its title, which is shortened to fit."""

    def __init__(self) -> None:
        super().__init__()
        self._title = ""
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)

    def show_title(self, title: str) -> None:
        self._title, room_px = title, self.width() - 44
        short = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, room_px)
        self.setText(menu_text(short))

    def sizeHint(self) -> QSize:
        return QSize(_SUBJECT_PX, super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(_SUBJECT_PX // 2, super().sizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_title(self._title)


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
        self.subject = _SubjectButton()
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
            "Export",
            icon="save",
            tip="Save this sound as a note, an instrument or a wavetable",
        )
        self.exports = QMenu(self)
        fill_export_menu(self.exports, self, synth)
        export = tool_button(self.export, text=True)
        export.setMenu(self.exports)
        export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        for widget, name in (
            (self.subject, "Sound"),
            (self.pitch, "Pitch"),
            (self.length, "Length"),
        ):
            widget.setAccessibleName(name)
        self.morph = MorphSlider(synth)
        strip = bar(
            self.play, self.subject, label("at", role="muted"), self.pitch,
            label("for", role="muted"), self.length, None, self.morph, None,
            tool_button(self.keep, text=True), export, role="panel",
        )  # fmt: skip
        stack(self, strip)
        synth.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        synth = self._synth
        title = synth.title or "Draw a trace to hear"
        self.subject.show_title(title)
        self.subject.setToolTip(literal(f"{title}\nChoose what to synthesise"))
        self.play.setText("Stop" if synth.playing else "Synthesise")
        for control in (self.play, self.keep, self.export):
            control.setEnabled(synth.subject is not None)
        with QSignalBlocker(self.pitch), QSignalBlocker(self.length):
            self.pitch.setCurrentIndex(HIGHEST_MIDI - synth.tone.midi)
            self.length.setValue(synth.tone.duration_s)
