"""The things that can be synthesised, in the one form in which they are played and saved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array
from engine.core.progress import Progress
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.model.types import Model
from engine.space.envelopes import interpolate
from engine.space.traces import Trace
from engine.synthesis.notes import note_times, synthesise_note
from engine.synthesis.points import (
    point_levels_db,
    synthesise_point,
    synthesise_trace,
    trace_levels_db,
    trace_progress,
)
from engine.synthesis.prototypes import prototype_course, synthesise_prototype
from timbre_gui.state.sounds import Focus
from timbre_gui.state.wording import capitalised

LENGTHS_S = (0.2, 30.0)


@dataclass(frozen=True)
class Tone:
    """How to play; `traits` keeps what is bound to the pitch, such as weak even harmonics."""

    midi: int = 60
    duration_s: float = 2.0
    traits: bool = True


@dataclass(frozen=True, eq=False)
class Subject:
    """`course(tone, times_s)` is where in the space the rendered sound is at each time.

    `suit` adapts the tone to a subject that has just been chosen. A tone of even loudness has
    `levels_db(tone, times_s)`, its harmonics at each time. `instrument` is set for one
    instrument's own prototype.
    """

    title: str
    render: Callable[[Tone, Progress], Array]
    course: Callable[[Tone, Array], Array]
    suit: Callable[[Tone], Tone] = lambda tone: tone
    levels_db: Callable[[Tone, Array], Array] | None = None
    instrument: str | None = None


def point_subject(model: Model, point: Array, title: str) -> Subject:
    """A steady tone."""

    def render(tone: Tone, progress: Progress) -> Array:
        return synthesise_point(
            model, point, midi=tone.midi, duration_s=tone.duration_s, traits=tone.traits,
            progress=progress,
        )  # fmt: skip

    def course(_tone: Tone, times_s: Array) -> Array:
        return np.tile(point, (len(times_s), 1))

    def levels_db(tone: Tone, times_s: Array) -> Array:
        return point_levels_db(model, course(tone, times_s), tone.midi, traits=tone.traits)

    return Subject(title, render, course, levels_db=levels_db)


def trace_subject(model: Model, trace: Trace) -> Subject:
    """A tone that travels a trace."""

    def render(tone: Tone, progress: Progress) -> Array:
        return synthesise_trace(
            model, trace, midi=tone.midi, duration_s=tone.duration_s, traits=tone.traits,
            progress=progress,
        )  # fmt: skip

    def course(tone: Tone, times_s: Array) -> Array:
        return trace.at(trace_progress(times_s, tone.duration_s), model.space.dimensions)

    def levels_db(tone: Tone, times_s: Array) -> Array:
        fractions = trace_progress(times_s, tone.duration_s)
        return trace_levels_db(model, trace, fractions, tone.midi, traits=tone.traits)

    return Subject(trace.name, render, course, levels_db=levels_db)


def blend_subject(model: Model, shares: Mapping[str, float]) -> Subject:
    """A whole note of one instrument's prototype, or of a morph between several."""

    def render(tone: Tone, progress: Progress) -> Array:
        return synthesise_prototype(
            model, shares, midi=tone.midi, duration_s=tone.duration_s, traits=tone.traits,
            progress=progress,
        )  # fmt: skip

    def course(tone: Tone, times_s: Array) -> Array:
        return prototype_course(model, shares, times_s, tone.midi)[0]

    def suit(tone: Tone) -> Tone:
        whole = model.prototypes[next(iter(shares))].whole
        if len(shares) > 1 or whole.low_midi <= tone.midi <= whole.high_midi:
            return tone
        return Tone(whole.typical_midi, tone.duration_s, tone.traits)

    if len(shares) == 1:
        (name,) = shares
        return Subject(capitalised(name), render, course, suit, instrument=name)
    title = " + ".join(f"{share:.0%} {name}" for name, share in shares.items())
    return Subject(title.replace("%", "\u202f%"), render, course)


def note_subject(focus: Focus, sound_name: str) -> Subject:
    """An analysed note, rebuilt from its partials."""
    note, span, path = focus.note, focus.note.span, focus.path

    def render(tone: Tone, progress: Progress) -> Array:
        midi = None if tone.midi == span.midi else tone.midi
        return synthesise_note(note, midi=midi, duration_s=tone.duration_s, progress=progress)

    def course(_tone: Tone, times_s: Array) -> Array:
        frames = np.interp(note_times(note, times_s), path.times_s, np.arange(len(path.times_s)))
        return interpolate(path.points.T, frames).T

    def suit(tone: Tone) -> Tone:
        midi = min(max(span.midi, LOWEST_MIDI), HIGHEST_MIDI)
        return Tone(midi, round(float(np.clip(span.duration_s, *LENGTHS_S)), 1), tone.traits)

    return Subject(f"Note of {sound_name}", render, course, suit)
