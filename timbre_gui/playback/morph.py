"""A slider from one instrument, sound or point to another, which sounds while it moves."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSlider, QWidget

from engine.core.progress import Progress, no_progress
from timbre_gui.playback.subjects import (
    Subject,
    has_timbre,
    instrument_subject,
    morph_subject,
    sound_subject,
)
from timbre_gui.playback.synth import Synth
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.text import label

_STEPS = 100
_LINGER_MS = 500
_FIRST_PAIR = ("clarinet", "trumpet")
_JOB = "morph"

End = str | SoundEntry | Subject
"""An instrument's name, one of the user's sounds, or a point."""


class EndBox(QComboBox):
    """Lists its choices when they are wanted, as hundreds of sounds may come one by one."""

    def __init__(self, end: str, choices: Callable[[], list[list[End]]]) -> None:
        super().__init__(maxVisibleItems=16)
        self._choices = choices
        self._ends: list[End | None] = []
        self.setAccessibleName(f"Morph {end}")
        self.setToolTip(f"The instrument, sound or point to morph {end}")
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self.setMinimumWidth(60)

    @property
    def end(self) -> End | None:
        return self._ends[self.currentIndex()] if self.currentIndex() >= 0 else None

    def renew(self, *fallbacks: End) -> None:
        """List the choices afresh. If the chosen one has gone, the first fallback takes over."""
        wanted, self._ends = self.end, []
        self.clear()
        for group in filter(None, self._choices()):
            if self._ends:
                self.insertSeparator(len(self._ends))
                self._ends.append(None)
            self.addItems([_title(end) for end in group])
            self._ends += group
        found = [end for end in (wanted, *fallbacks) if end is not None and end in self._ends]
        self.setCurrentIndex(self._ends.index(found[0]) if found else min(len(self._ends), 1) - 1)
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 320))

    def showPopup(self) -> None:
        self.renew()
        super().showPopup()

    def focusInEvent(self, event: QFocusEvent) -> None:
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self.renew()
        super().focusInEvent(event)


class MorphSlider(QWidget):
    """Moving it holds the blend's sustain; Synthesise then plays a whole note of that blend."""

    def __init__(self, synth: Synth) -> None:
        super().__init__()
        self._synth, self._session = synth, synth.session
        self.first, self.second = EndBox("from", self._choices), EndBox("to", self._choices)
        self._made: dict[End, Subject] = {}
        self._morph: tuple[tuple[End, End], Subject] | None = None
        self._making: tuple[End, End] | None = None
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _STEPS)
        self.slider.setSingleStep(2)
        self.slider.setMinimumWidth(64)
        self.slider.setValue(_STEPS // 2)
        self.slider.setAccessibleName("Morph")
        self.slider.setToolTip("Drag to hear one turn into the other")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (label("Morph", role="muted"), self.first, self.slider, self.second):
            layout.addWidget(widget, int(widget is self.slider))
        # Keys and the wheel have no release, so their sound ends by itself.
        self._linger = QTimer(self, singleShot=True, interval=_LINGER_MS)
        self._linger.timeout.connect(synth.release)
        for signal in (
            self.first.activated, self.second.activated, self.slider.valueChanged,
            self.slider.sliderPressed,
        ):  # fmt: skip
            signal.connect(self._sound)
        self.slider.sliderReleased.connect(synth.release)
        self._session.model_changed.connect(self._start_afresh)
        self._session.sounds_changed.connect(self._drop_removed)
        self._session.focus_changed.connect(self._offer_newcomers)
        synth.changed.connect(self._follow_synth)
        self._start_afresh()

    def _choices(self) -> list[list[End]]:
        session = self._session
        return [
            [entry for entry in session.sounds if has_timbre(entry)],
            list(self._synth.points),
            [*sorted(session.model.names)],
        ]

    def _start_afresh(self) -> None:
        self._synth.jobs.cancel(_JOB)
        self._made, self._morph, self._making = {}, None, None
        self._renew()

    def _renew(self) -> None:
        choices = [end for group in self._choices() for end in group]
        for index, box in enumerate((self.first, self.second)):
            box.renew(_FIRST_PAIR[index], *choices[index : index + 1])
        self.setEnabled(len(choices) >= 2)

    def _offer_newcomers(self) -> None:
        if not self.isEnabled():
            self._renew()

    def _drop_removed(self) -> None:
        ends = (self.first.end, self.second.end)
        if any(isinstance(end, SoundEntry) and end not in self._session.sounds for end in ends):
            self._start_afresh()

    def _follow_synth(self) -> None:
        self._offer_newcomers()
        if self._morph and self._synth.subject is self._morph[1]:
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(self._synth.tone.position * _STEPS))

    def _sound(self) -> None:
        first, second, synth = self.first.end, self.second.end, self._synth
        if first is None or second is None:
            return
        if self._morph is None or self._morph[0] != (first, second):
            self._make((first, second))
            return
        synth.hold_on(self._morph[1], self.slider.value() / _STEPS)
        if self.slider.isSliderDown():
            self._linger.stop()
        else:
            self._linger.start()

    def _make(self, ends: tuple[End, End]) -> None:
        """A recording's timbre is learnt in a job; all else is at hand."""
        model, made = self._session.model, self._made

        def subject_of(end: End, progress: Progress) -> Subject | None:
            if isinstance(end, SoundEntry):
                return made.get(end) or sound_subject(end, progress)
            return instrument_subject(model, end) if isinstance(end, str) else end

        def work(progress: Progress) -> list[Subject | None]:
            return [subject_of(end, progress) for end in ends]

        if not any(isinstance(end, SoundEntry) for end in ends):
            self._synth.jobs.cancel(_JOB)
            self._finish(ends, work(no_progress))
        elif self._making != ends:
            self._synth.jobs.submit(
                work, partial(self._finish, ends), on_error=partial(self._fail, ends), key=_JOB
            )
            self._making = ends

    def _finish(self, ends: tuple[End, End], subjects: list[Subject | None]) -> None:
        (first, second), self._making = subjects, None
        if first and second:
            self._made = {ends[0]: first, ends[1]: second}
            self._morph = ends, morph_subject(first, second)
            self._sound()

    def _fail(self, ends: tuple[End, End], cause: str) -> None:
        self._making = None
        self._synth.jobs.failed.emit(f"Cannot morph {' and '.join(map(_title, ends))}: {cause}")


def _title(end: End) -> str:
    if isinstance(end, str):
        return capitalised(end)
    return end.name if isinstance(end, SoundEntry) else end.title
