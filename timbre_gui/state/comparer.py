"""Measures the sounds that are selected together. Their samples are kept for as long as that."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.analysis.harmonics import analyse_note
from engine.analysis.unpitched import unpitched_note
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.progress import Progress
from engine.dsp.amplitude import audible_extent
from engine.dsp.loudness import Loudness, matching_gains, measure_loudness
from engine.library.description import Comparand, Comparison, comparand_of, compare_sounds
from engine.model.types import Model
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Derived, Jobs
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Course, SoloResult, SoundEntry

LETTERS = "ABCDEF"
"""One for each sound that is compared; any further ones are left out."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A compared sound. `start_s` is where it becomes audible.

    One note stands for it in `course`, `spectrum` (Hz and dB) and `level` (s from the onset and
    dB); `midi` is that note's pitch, if it has one.
    """

    audio: Audio
    start_s: float
    loudness: Loudness | None
    comparand: Comparand
    midi: int | None
    course: Course
    spectrum: tuple[Array, Array]
    level: tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Side:
    """One of the compared sounds. `measured` is None at first, and after an `error`."""

    number: int
    entry: SoundEntry
    measured: Measured | None
    error: str

    @property
    def letter(self) -> str:
        """What it is called in every view."""
        return LETTERS[self.number]


class Comparer(QObject):
    """The first of `sides` is the reference."""

    changed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._jobs = session, jobs
        self._measured: dict[SoundEntry, Derived[Measured]] = {}
        session.compared_changed.connect(self._plan)
        session.sounds_changed.connect(self._plan)
        session.model_changed.connect(self._plan)
        session.sound_updated.connect(self._sound_updated)

    @property
    def sides(self) -> list[Side]:
        """Empty unless two or more sounds are selected."""
        items = enumerate(self._measured.items())
        return [Side(number, entry, each.value, each.error) for number, (entry, each) in items]

    def comparison(self) -> tuple[list[Side], Comparison | None]:
        """The sides that have been measured, and how they differ from the first of those."""
        sides = [side for side in self.sides if side.measured]
        comparands = [side.measured.comparand for side in sides if side.measured]
        return sides, compare_sounds(comparands) if len(sides) > 1 else None

    def measured(self, entry: SoundEntry | None) -> Measured | None:
        """None for a sound that is not compared, or not yet measured."""
        return self._measured[entry].value if entry in self._measured else None

    def gain(self, entry: SoundEntry | None) -> float:
        """The factor that makes a sound as loud as those it is compared with."""
        ready = {side.entry: side.measured.loudness for side in self.sides if side.measured}
        gains = dict(zip(ready, matching_gains(list(ready.values())), strict=True))
        return gains.get(entry, 1.0) if entry else 1.0

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry in self._measured:
            self._plan()

    def _plan(self) -> None:
        entries, before = self._session.compared[: len(LETTERS)], self._measured
        if not entries and not before:
            return
        self._measured = {
            entry: before.pop(entry)
            if entry in before
            else Derived(self._jobs, self.changed.emit, wait_s=0)
            for entry in entries
        }
        for stale in before.values():
            stale.drop()
        first = entries[0].solo if entries else None
        midi = first.spans[first.main_index].midi if first and first.spans else None
        for entry, each in self._measured.items():
            if entry.solo is None:
                each.drop()
                continue
            index, held = _note_to_compare(entry.solo, midi), each.value
            audio = held.audio if held and each.terms[:1] == (entry.solo,) else None
            if entry.is_live:
                index, audio = entry.solo.main_index, entry.audio
                if not entry.solo.spans:  # A rest leaves the last comparison on show.
                    continue
            work = partial(_measure, entry, entry.solo, index, audio, self._session.model)
            each.follow((entry.solo, index), work, stream=entry if entry.is_live else None)
        self.changed.emit()


def _note_to_compare(solo: SoloResult, midi: int | None) -> int:
    """Pitch changes an envelope, so the longest note at the reference's pitch is preferred."""
    alike = [index for index, span in enumerate(solo.spans) if span.midi == midi]
    if not alike or solo.main_index in alike:
        return solo.main_index
    return max(alike, key=lambda index: solo.spans[index].duration_s)


def _measure(
    entry: SoundEntry,
    solo: SoloResult,
    index: int,
    audio: Audio | None,
    model: Model,
    progress: Progress,
) -> Measured:
    audio = audio or analysis.audio_of(entry, progress)
    comparand = comparand_of(solo.sound(audio))
    progress(0.8, "")
    if solo.spans:
        note = analyse_note(audio, solo.spans[index])
        map_path = solo.map_path(index) or analysis.map_path_of(audio, model, note.span)
    else:
        stand_in, map_path = unpitched_note(audio), solo.map_path(0)
        assert stand_in is not None  # A silent sound has no comparand.
        note = stand_in
    harmonics, extent = note.harmonics, audible_extent(audio.samples)
    freqs_hz, _, envelope_db = analysis.held_envelope(model, note)
    return Measured(
        audio,
        extent.start / RATE_HZ if extent else 0.0,
        measure_loudness(audio.samples),
        comparand,
        note.span.midi if solo.spans else None,
        Course.of(analysis.path_of(audio, model, note), map_path),
        (freqs_hz, envelope_db),
        (
            harmonics.times_s - harmonics.times_s[0],
            harmonics.loudness_db - harmonics.loudness_db.max(),
        ),
    )
