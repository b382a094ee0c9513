"""One value for whatever can be played: an instrument, a point, a trace, a note or a morph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from engine.analysis.character.types import KNOTS_S, MODES, PITCH, Character
from engine.analysis.sound import Sound
from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Float32, Floats
from engine.core.errors import AudioError
from engine.core.instruments import instrument_named
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.model.types import Model
from engine.space.traces import Trace
from engine.synthesis import shaping
from engine.synthesis.points import (
    harmonic_levels_db,
    point_levels_db,
    residuals_db,
    synthesise_point,
    synthesise_trace,
)
from engine.synthesis.prototypes import prototype_course, synthesise_prototype

# Our choices, from no paper.
_TRACE_STOPS = 17
_PITCHES_KEPT = 128

Stop = Callable[[float], Character]
"""The levelled character at a pitch."""


@dataclass(frozen=True, eq=False)
class Timbre:
    """A sound at every pitch, and at every position from 0 to 1 if it `moves`.

    Attributes
    ----------
    stops : tuple
        Evenly spaced over the positions; between two, the sound is their blend.
    range_midi : (int, int)
        Where it is at home. It plays at any pitch.
    envelope_only : callable, optional
        For a model that has learnt no character: renders whole notes from the envelopes alone.
    """

    stops: tuple[Stop, ...]
    range_midi: tuple[int, int] = (LOWEST_MIDI, HIGHEST_MIDI)
    envelope_only: Callable[..., Float32] | None = None

    @property
    def moves(self) -> bool:
        return len(self.stops) > 1

    def character(self, midi: float, position: float = 0.0) -> Character:
        """All that a `Voice` needs."""
        index, share = divmod(min(max(position, 0.0), 1.0) * (len(self.stops) - 1), 1)
        first = self.stops[int(index)](midi)
        if not share:
            return first
        return shaping.blend([first, self.stops[int(index) + 1](midi)], [1 - share, share])

    def harmonics_db(self, midi: float, position: float = 0.0) -> Floats:
        """The levels of harmonics 1, 2, 3 ... of the `steady` sound."""
        return shaping.steady(self.character(midi, position)).levels_db[0, MODES:]

    def at(self, position: float) -> "Timbre":
        """The timbre at one position, which no longer moves."""
        if not self.moves:
            return self
        return Timbre(_kept(partial(self.character, position=position)), self.range_midi)

    def held(self) -> "Timbre":
        """The same, but it never dies away."""
        return self._reshaped(shaping.held)

    def steady(self) -> "Timbre":
        """Exactly periodic: no attack, decay, inharmonicity, fluctuation or noise."""
        return self._reshaped(shaping.steady)

    def _reshaped(self, change: Callable[[Character], Character]) -> "Timbre":
        def changed(stop: Stop, midi: float) -> Character:
            return change(stop(midi))

        return Timbre(_kept(*(partial(changed, stop) for stop in self.stops)), self.range_midi)


def morph_timbre(first: Timbre, second: Timbre) -> Timbre:
    """From one timbre at position 0 to another at 1. One that moves gives its nearer end."""
    ends = np.array([first.range_midi, second.range_midi])
    low, high = sorted((int(ends[:, 0].max()), int(ends[:, 1].min())))
    return Timbre((first.stops[-1], second.stops[0]), (low, high))


def instrument_timbre(
    model: Model, shares: str | Mapping[str, float], *, traits: bool = True
) -> Timbre:
    """An instrument, or a fixed blend of some with shares that sum to 1.

    Without `traits` it is the bare envelope of the prototypes.
    """
    blended = {shares: 1.0} if isinstance(shares, str) else dict(shares)
    weights = list(blended.values())

    def stop(midi: float) -> Character:
        return shaping.blend([_instrument(model, name, midi, traits) for name in blended], weights)

    wholes = [model.prototypes[name].whole for name in blended]
    low, high = np.dot(weights, [(each.low_midi, each.high_midi) for each in wholes]).round()
    timbre = Timbre(_kept(stop), (int(low), int(high)))
    return replace(
        timbre, envelope_only=partial(synthesise_prototype, model, blended, traits=traits)
    )


def point_timbre(model: Model, point: Floats, *, traits: bool = True) -> Timbre:
    """The envelope of a point, (dimensions,); with `traits`, played like the instruments nearby."""
    plain = partial(synthesise_point, model, point, traits=traits)
    return Timbre(_kept(partial(_point, model, point, traits)), envelope_only=plain)


def trace_timbre(model: Model, trace: Trace, *, traits: bool = True) -> Timbre:
    """A timbre whose position is the fraction of a trace's length."""
    points = trace.sample(_TRACE_STOPS, model.space.dimensions)
    stops = _kept(*(partial(_point, model, point, traits) for point in points))
    return Timbre(stops, envelope_only=partial(synthesise_trace, model, trace, traits=traits))


def note_timbre(audio: Audio, note: Note) -> Timbre:
    """One analysed note of a recording, at any pitch."""
    return _recorded(audio, [note])


def sound_timbre(sound: Sound) -> Timbre:
    """A recording's timbre, learnt by register from its clearest notes.

    Raises
    ------
    AudioError
        If it has no notes.
    """
    if not sound.spans:
        raise AudioError(f"there is no note to take a timbre from ({sound.reason})")
    return _recorded(sound.audio, [sound.note(sound.main_index)])


def _recorded(audio: Audio, notes: Sequence[Note]) -> Timbre:
    levels_db = np.median(notes[0].harmonics.levels_db, axis=0)

    def stop(midi: float) -> Character:
        numbers = shaping.played_numbers(midi)
        known_db = np.interp(numbers, np.arange(len(levels_db)) + 1, levels_db, right=-120)
        return shaping.levelled(shaping.of_harmonics(midi, known_db))

    return Timbre(_kept(stop))


def _kept(*stops: Stop) -> tuple[Stop, ...]:
    return tuple(lru_cache(_PITCHES_KEPT)(stop) for stop in stops)


def _instrument(model: Model, name: str, midi: float, traits: bool) -> Character:
    """From the prototype alone: its attack, then its sustain or decay."""
    prototype = model.prototypes[name].at(midi)
    natural_s = prototype.attack.duration_s + prototype.decay.duration_s
    length_s = 2 * KNOTS_S[-1] if prototype.sustained else natural_s
    times_s = np.append(np.minimum(KNOTS_S, length_s), length_s)
    points, gain_db = (each[:-1] for each in prototype_course(model, {name: 1}, times_s, midi))
    if not prototype.sustained:
        fall_db = max(float(gain_db.max() - gain_db[-1]), 6.0)
        gain_db -= fall_db * np.maximum(KNOTS_S / length_s - 1, 0)
        gain_db[-1] = min(gain_db[-1], gain_db[-2] - 6)
    levels_db: Array = harmonic_levels_db(model, points, midi) + gain_db[:, None]
    if traits:
        levels_db += residuals_db(model, [name], midi)
    if prototype.sustained:
        levels_db[-1] = levels_db[-2]
    character = shaping.of_harmonics(midi, levels_db)
    character.waver[1, PITCH] = instrument_named(name).vibrato_cents / np.sqrt(2)
    return shaping.levelled(character)


def _point(model: Model, point: Floats, traits: bool, midi: float) -> Character:
    levels_db = point_levels_db(model, point, midi, traits=traits)
    return shaping.levelled(shaping.of_harmonics(midi, levels_db))
