"""The things that can be synthesised, in the one form in which they are played and saved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.instruments import instrument_named
from engine.core.progress import Progress
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.model.queries import instrument_points
from engine.model.types import Model
from engine.space.envelopes import interpolate
from engine.space.traces import Trace
from engine.synthesis.notes import note_times, synthesise_note
from engine.synthesis.points import trace_progress
from engine.synthesis.prototypes import prototype_course
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import (
    Timbre,
    instrument_timbre,
    morph_timbre,
    note_timbre,
    point_timbre,
    sound_timbre,
    trace_timbre,
)
from timbre_gui.state import analysis
from timbre_gui.state.sounds import Focus, SoundEntry
from timbre_gui.state.wording import capitalised

LENGTHS_S = (0.2, 30.0)


@dataclass(frozen=True)
class Tone:
    """How to play. `position` is the modulation wheel, from 0 to 1.

    `traits` adds to an envelope what it cannot hold, from weak even harmonics to breath.
    """

    midi: int = 60
    duration_s: float = 2.0
    traits: bool = True
    position: float = 0.5


@dataclass(frozen=True, eq=False)
class Subject:
    """`way` is where it lies in the space: one point, or those that the wheel moves through.

    `timbre(traits)` keeps its results, and may be slow at first.
    """

    title: str
    timbre: Callable[[bool], Timbre]
    way: Trace

    @property
    def moves(self) -> bool:
        return len(self.way.points) > 1

    def place(self, model: Model, positions: Array) -> Array:
        """Points, (positions, dimensions), for places of the wheel."""
        return self.way.at(positions, model.space.dimensions)

    def title_at(self, tone: Tone) -> str:
        """The name of what `render` makes."""
        return self.title

    def suit(self, tone: Tone) -> Tone:
        """The tone adapted to a subject that has just been chosen."""
        return tone

    def render(self, tone: Tone, progress: Progress) -> Array:
        """A whole note; that of a trace travels it."""
        return _note(self.timbre(tone.traits), tone, progress)

    def course(self, model: Model, tone: Tone, times_s: Array) -> Array:
        """Where in the space the rendered sound is at each time."""
        return self.place(model, trace_progress(times_s, tone.duration_s))


@dataclass(frozen=True, eq=False)
class InstrumentSubject(Subject):
    """One of the model's instruments."""

    model: Model
    name: str

    def suit(self, tone: Tone) -> Tone:
        whole = self.model.prototypes[self.name].whole
        is_in_range = whole.low_midi <= tone.midi <= whole.high_midi
        return tone if is_in_range else replace(tone, midi=whole.typical_midi)

    def course(self, model: Model, tone: Tone, times_s: Array) -> Array:
        return prototype_course(model, {self.name: 1.0}, times_s, tone.midi)[0]


@dataclass(frozen=True, eq=False)
class MorphSubject(Subject):
    """From one subject to another. Its note is the blend at the wheel's position."""

    ends: tuple[Subject, Subject]

    def title_at(self, tone: Tone) -> str:
        shares = zip(self.ends, (1 - tone.position, tone.position), strict=True)
        return " + ".join(f"{100 * share:.0f}\u202f% {_lower(end)}" for end, share in shares)

    def render(self, tone: Tone, progress: Progress) -> Array:
        first, second = self.ends
        timbre = self.timbre(tone.traits).at(tone.position)
        if isinstance(first, InstrumentSubject) and isinstance(second, InstrumentSubject):
            # Asked for by name, a blend of an older model's instruments sounds as it always has.
            shares = {first.name: 1 - tone.position}
            shares[second.name] = shares.get(second.name, 0) + tone.position
            timbre = instrument_timbre(first.model, shares, traits=tone.traits)
        return _note(timbre, tone, progress)

    def course(self, model: Model, tone: Tone, times_s: Array) -> Array:
        first, second = (end.course(model, tone, times_s) for end in self.ends)
        return first + tone.position * (second - first)


@dataclass(frozen=True, eq=False)
class NoteSubject(Subject):
    """An analysed note, rebuilt from its own partials."""

    focus: Focus

    def suit(self, tone: Tone) -> Tone:
        span = self.focus.note.span
        midi = min(max(span.midi, LOWEST_MIDI), HIGHEST_MIDI)
        return replace(
            tone, midi=midi, duration_s=round(float(np.clip(span.duration_s, *LENGTHS_S)), 1)
        )

    def render(self, tone: Tone, progress: Progress) -> Array:
        note = self.focus.note
        midi = None if tone.midi == note.span.midi else tone.midi
        return synthesise_note(note, midi=midi, duration_s=tone.duration_s, progress=progress)

    def course(self, model: Model, tone: Tone, times_s: Array) -> Array:
        path, heard_s = self.focus.path, note_times(self.focus.note, times_s)
        frames = np.interp(heard_s, path.times_s, np.arange(len(path.times_s)))
        return interpolate(path.points.T, frames).T


def point_subject(model: Model, point: Array, title: str) -> Subject:
    """A point of the space."""
    timbre = cache(lambda traits: point_timbre(model, point, traits=traits))
    return Subject(title, timbre, Trace.through(title, [point]))


def trace_subject(model: Model, trace: Trace) -> Subject:
    """A trace, along which the wheel moves."""
    timbre = cache(lambda traits: trace_timbre(model, trace, traits=traits))
    return Subject(trace.name, timbre, trace)


def instrument_subject(model: Model, name: str) -> Subject:
    """An instrument as the model has learnt it."""
    timbre = cache(lambda traits: instrument_timbre(model, name, traits=traits))
    way = Trace.through(name, instrument_points(model, [name]))
    return InstrumentSubject(capitalised(name), timbre, way, model, name)


def morph_subject(first: Subject, second: Subject) -> Subject:
    """Between two subjects that do not move."""
    title = f"{first.title} → {_lower(second)}"
    timbre = cache(lambda traits: morph_timbre(first.timbre(traits), second.timbre(traits)))
    way = Trace(title, (*first.way.points, *second.way.points))
    return MorphSubject(title, timbre, way, (first, second))


def note_subject(focus: Focus, audio: Audio, entry: SoundEntry) -> Subject:
    """The note on show, of `entry`, whose samples are `audio`."""
    named = entry.notes.instruments[focus.index : focus.index + 1]
    decays = _decays(next(iter(named), None))
    timbre = cache(lambda: note_timbre(audio, focus.note, decays=decays))
    way = Trace.through(entry.name, [np.median(focus.path.points, axis=0)])
    return NoteSubject(f"Note of {entry.name}", lambda _traits: timbre(), way, focus)


def has_timbre(entry: SoundEntry) -> bool:
    """Whether a sound is a solo in which notes have been found."""
    return bool(entry.solo and entry.solo.path and not entry.is_ensemble)


def sound_subject(entry: SoundEntry, progress: Progress) -> Subject | None:
    """The timbre of a whole recording, if it still `has_timbre`. This is slow."""
    if (solo := entry.solo) is None or solo.path is None:
        return None
    sound = solo.sound(analysis.audio_of(entry, progress))
    timbre = sound_timbre(sound, decays=_decays(solo.verdict.instrument))
    way = Trace.through(entry.name, [np.median(solo.path.points, axis=0)])
    return Subject(entry.name, lambda _traits: timbre, way)


def _decays(instrument: str | None) -> bool | None:
    """In a quick phrase the notes' levels cannot tell plucked from held, but the verdict can."""
    return instrument_named(instrument).decays if instrument else None


def _note(timbre: Timbre, tone: Tone, progress: Progress) -> Array:
    return render_note(timbre, midi=tone.midi, duration_s=tone.duration_s, progress=progress)


def _lower(subject: Subject) -> str:
    return subject.name if isinstance(subject, InstrumentSubject) else subject.title
