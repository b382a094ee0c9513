"""One value for whatever can be played: an instrument, a point, a trace, a note or a morph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from engine.analysis.character.measure import measure_character
from engine.analysis.character.pooling import (
    Measured,
    nearest_register,
    pool_registers,
    shortness_cost,
)
from engine.analysis.character.types import KNOTS_S, MODES, PITCH, SILENT_DB, Character
from engine.analysis.sound import Sound
from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Float32, Floats
from engine.core.errors import AudioError
from engine.core.instruments import instrument_named
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.model.character import PART, register_at
from engine.model.queries import instrument_at, instrument_points
from engine.model.types import Model
from engine.space.traces import Trace, nearness
from engine.space.types import HELD_SHARE
from engine.synthesis import shaping
from engine.synthesis.points import (
    TRAIT_REACH,
    harmonic_levels_db,
    point_levels_db,
    residuals_db,
    synthesise_point,
    synthesise_trace,
    trace_levels_db,
)
from engine.synthesis.prototypes import prototype_course, synthesise_prototype

# Our choices, from no paper.
_TRACE_STOPS = 17
_NEIGHBOURS = 3  # instruments that lend a point their character
_ON_IT = 0.999
_MOST_NOTES = 24  # of a recording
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
        return self.reshaped(shaping.held)

    def steady(self) -> "Timbre":
        """Exactly periodic: no attack, decay, inharmonicity, fluctuation or noise."""
        return self.reshaped(shaping.steady)

    def reshaped(self, change: Callable[[Character], Character]) -> "Timbre":
        """With a change made to each of its characters."""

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
    learnt = any(_learnt(model, traits, [name]) for name in blended)
    plain = partial(synthesise_prototype, model, blended, traits=traits)
    return Timbre(_kept(stop), (int(low), int(high)), None if learnt else plain)


def point_timbre(model: Model, point: Floats, *, traits: bool = True) -> Timbre:
    """The envelope of a point, (dimensions,); with `traits`, played like the instruments nearby."""
    if _learnt(model, traits, model.names):
        return Timbre(_kept(partial(_point, model, _neighbours(model), point)))

    def bare(midi: float) -> Character:
        levels_db = point_levels_db(model, point, midi, traits=traits)
        return shaping.levelled(shaping.of_harmonics(midi, levels_db))

    return Timbre(_kept(bare), envelope_only=partial(synthesise_point, model, point, traits=traits))


def trace_timbre(model: Model, trace: Trace, *, traits: bool = True) -> Timbre:
    """A timbre whose position is the fraction of a trace's length."""
    dimensions = model.space.dimensions
    plain = partial(synthesise_trace, model, trace, traits=traits)
    if not _learnt(model, traits, model.names):

        def bare(fraction: float, midi: float) -> Character:
            levels_db = trace_levels_db(model, trace, np.array([fraction]), midi, traits=traits)
            return shaping.levelled(shaping.of_harmonics(midi, levels_db))

        fractions = np.linspace(0, 1, _TRACE_STOPS)
        return Timbre(_kept(*(partial(bare, each) for each in fractions)), envelope_only=plain)
    vertices = trace.vertices(dimensions)
    if trace.between and trace.between == tuple(instrument_at(model, each) for each in vertices):
        return morph_timbre(*(instrument_timbre(model, name) for name in trace.between))
    neighbours = _neighbours(model)
    points = trace.sample(_TRACE_STOPS, dimensions)
    return Timbre(_kept(*(partial(_point, model, neighbours, point) for point in points)))


def note_timbre(audio: Audio, note: Note, *, decays: bool | None = None) -> Timbre:
    """One analysed note of a recording, at any pitch. `decays` is as in `sound_timbre`."""
    return _recorded(audio, [note], decays)


def sound_timbre(sound: Sound, *, decays: bool | None = None) -> Timbre:
    """A recording's timbre, learnt by register from its clearest notes.

    Parameters
    ----------
    decays : bool, optional
        Whether the instrument's notes die away, if that is known. By default the notes' levels
        tell, which in a quick phrase they often cannot.

    Raises
    ------
    AudioError
        If it has no notes.
    """
    if not sound.spans:
        raise AudioError(f"there is no note to take a timbre from ({sound.reason})")
    clearest = np.argsort(sound.prominences)[::-1][:_MOST_NOTES]
    return _recorded(sound.audio, [sound.note(int(index)) for index in clearest], decays)


def _recorded(audio: Audio, notes: Sequence[Note], decays: bool | None) -> Timbre:
    durations_s = [note.span.duration_s for note in notes]
    if decays is None:
        held = np.average([note.segments.sustained for note in notes], weights=durations_s)
        decays = bool(held < HELD_SHARE)
    registers = pool_registers(
        [
            Measured(measure_character(audio, note, decays=decays), cost=shortness_cost(length_s))
            for note, length_s in zip(notes, durations_s, strict=True)
        ]
    )
    midis = [note.span.midi for note in notes]
    low, high = max(min(midis) - 12, LOWEST_MIDI), min(max(midis) + 12, HIGHEST_MIDI)
    return Timbre(_kept(lambda midi: _played(nearest_register(registers, midi), midi)), (low, high))


def _learnt(model: Model, traits: bool, names: Sequence[str]) -> bool:
    known = model.parts[PART]["instruments"].tolist() if PART in model.parts else []
    return traits and bool(names) and set(names) <= set(known)


def _played(register: Character, midi: float) -> Character:
    return shaping.levelled(shaping.at_pitch(register, midi))


def _kept(*stops: Stop) -> tuple[Stop, ...]:
    return tuple(lru_cache(_PITCHES_KEPT)(stop) for stop in stops)


def _instrument(model: Model, name: str, midi: float, traits: bool) -> Character:
    register = (
        register_at(model.parts[PART], name, midi) if traits and PART in model.parts else None
    )
    return _prototype(model, name, midi, traits) if register is None else _played(register, midi)


def _prototype(model: Model, name: str, midi: float, traits: bool) -> Character:
    """From the envelopes alone: the attack, then the sustain or decay."""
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


@lru_cache(1)
def _neighbours(model: Model) -> Callable[[str, float], Character]:
    return lru_cache(_NEIGHBOURS * _PITCHES_KEPT)(partial(_instrument, model, traits=True))


def _point(
    model: Model, neighbours: Callable[[str, float], Character], point: Floats, midi: float
) -> Character:
    """The nearest instruments' way of sounding, in the colour of the point.

    On an instrument's own point it is that instrument. Far from all, it has the point's bare
    envelope and does not decay, but still borrows their attack, noise and movement.
    """
    centres = instrument_points(model, model.names)
    near = nearness(point, centres, TRAIT_REACH)
    order = np.argsort(-near)
    chosen = order[:_NEIGHBOURS]
    # Less the runner-up's share, so that no instrument enters with a jump.
    shares = near[chosen] - near[order[_NEIGHBOURS:]].max(initial=0) + 1e-30
    shares /= shares.sum()
    mixed = shaping.blend([neighbours(model.names[index], midi) for index in chosen], shares)
    closeness = float(near[chosen].sum())
    count = len(mixed.ratios) - MODES
    wanted_db, theirs_db = harmonic_levels_db(
        model, np.stack([point, shares @ centres[chosen]]), midi
    )
    own_db = mixed.levels_db[mixed.body, MODES:]
    moved = shaping.recoloured(mixed, own_db + (wanted_db - theirs_db)[:count])
    far = shaping.recoloured(shaping.held(mixed), wanted_db[:count], modes_db=SILENT_DB)
    return moved if closeness > _ON_IT else shaping.blend([moved, far], [closeness, 1 - closeness])
