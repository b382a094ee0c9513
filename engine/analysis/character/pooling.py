"""From the characters of many notes to one for each register.

A mean over players, rooms and dynamics is a sound that nobody makes. So a register takes the
median of a few neighbouring notes of one source: the most typical one that plays there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.character.types import KNOTS_S, MODES, PITCH, SILENT_DB, WAVER_SHAPE, Character
from engine.core.arrays import Array

# Our choices, from no paper. Costs are in semitones: as bad as a note that far from the register.
REGISTER_SEMITONES = 3
_REACH_SEMITONES = 4.5
_SPECTRUM_NOTES, _MOVEMENT_NOTES = 3, 7
_MISSING_COST = 9.0
_SHORT_COST, _LONG_ENOUGH_S = 5.0, 1.5
_COST_PER_DB = 1.0  # of a source's mean distance from the others
_COMPARED_HARMONICS, _COMPARED_DEPTH_DB = 12, 50.0
_SLOW_S, _SLOW_COST = 0.15, 1.5  # for each doubling of a longer attack
_SWOLLEN_S = 0.22  # a held note has its full level by then
_ACCENT_DB = 4.0  # the most by which its attack may exceed that
_NOISIEST_DB, _STRAY_DB = -12.0, 12.0  # over the partials; over the median note
_SAME_MODE = 0.04  # share of its frequency
_MOST_ROUGHENING = 1.6


@dataclass(frozen=True, eq=False)
class Measured:
    """A note of one physical `source`. The higher its `cost`, the less it is wanted."""

    character: Character
    source: str = ""
    cost: float = 0.0


def shortness_cost(duration_s: float) -> float:
    """A short note says little of its sustain or decay."""
    return _SHORT_COST * max(1 - duration_s / _LONG_ENOUGH_S, 0)


def pool_registers(notes: Sequence[Measured]) -> list[Character]:
    """The character of each register that has notes, from low to high."""
    notes = _pitched(notes)
    midis = np.array([note.character.midi for note in notes])
    centres = REGISTER_SEMITONES * np.unique((midis / REGISTER_SEMITONES).round())
    sources = np.unique([note.source for note in notes], return_inverse=True)[1]
    apart = np.abs(centres[:, None] - midis)
    costs = apart + [note.cost + _slowness_cost(note.character) for note in notes]
    ranks = _COST_PER_DB * _strangeness_db(notes, midis, sources)
    for source in range(len(ranks)):
        own = np.pad(
            costs[:, sources == source], ((0, 0), (0, _SPECTRUM_NOTES)), constant_values=99
        )
        ranks[source] += np.minimum(np.sort(own)[:, :_SPECTRUM_NOTES], _MISSING_COST).mean()
    registers = {}
    for row, is_near in zip(costs, apart <= _REACH_SEMITONES, strict=True):
        order = np.argsort(row, kind="stable")
        playing = sorted(set(sources[is_near]), key=lambda source: ranks[source])
        near = order[(sources[order] == playing[0]) & is_near[order]]
        # The median of two would be their mean.
        near = near[: _SPECTRUM_NOTES if len(near) >= _SPECTRUM_NOTES else 1]
        register = _median([_even(notes[index].character) for index in near])
        moving = [
            _with_movement(register, [notes[i].character for i in order[sources[order] == source]])
            for source in playing
        ]
        registers[frozenset(near)] = _with_usual_vibrato(moving)
    return sorted(registers.values(), key=lambda register: register.midi)


def nearest_register(registers: Sequence[Character], midi: float) -> Character:
    """The one that plays a pitch."""
    return min(registers, key=lambda register: abs(register.midi - midi))


def _pitched(notes: Sequence[Measured]) -> list[Measured]:
    """Without notes that are far noisier than their fellows: their pitch was mistaken."""
    noisiness_db = [note.character.noisiness_db[note.character.body] for note in notes]
    most_db = max(np.median(noisiness_db) + _STRAY_DB, _NOISIEST_DB)
    return [note for note, own_db in zip(notes, noisiness_db, strict=True) if own_db <= most_db]


def _slowness_cost(note: Character) -> float:
    return _SLOW_COST * float(np.log2(max(note.attack_s / _SLOW_S, 1)))


def _even(note: Character) -> Character:
    """A held note's swell is the player's, and belongs to whoever plays it next."""
    if note.decays:
        return note
    loudness_db = note.loudness_db
    knots = np.maximum(np.arange(len(KNOTS_S)), KNOTS_S.searchsorted(_SWOLLEN_S))
    gains_db = -np.maximum(loudness_db[knots], loudness_db - _ACCENT_DB)[:, None]
    levels_db = np.maximum(note.levels_db + gains_db * (note.levels_db > SILENT_DB), SILENT_DB)
    return replace(note, levels_db=levels_db, noise_db=note.noise_db + gains_db)


def _strangeness_db(notes: Sequence[Measured], midis: Array, sources: Array) -> Array:
    """For each source, how far its harmonics lie from the other sources' at the same pitches."""
    compared = slice(MODES, MODES + _COMPARED_HARMONICS)
    bodies_db = np.array([n.character.levels_db[n.character.body, compared] for n in notes])
    bodies_db = np.maximum(bodies_db - bodies_db.max(axis=1, keepdims=True), -_COMPARED_DEPTH_DB)
    count = sources.max() + 1
    sums, pairs = np.zeros((2, count, count))
    for body_db, midi, source in zip(bodies_db, midis, sources, strict=True):
        near = (np.abs(midis - midi) <= REGISTER_SEMITONES) & (sources != source)
        sums[source] += np.bincount(sources[near], np.abs(bodies_db[near] - body_db).mean(1), count)
        pairs[source] += np.bincount(sources[near], minlength=count)
    others = (pairs > 0).sum(axis=1)
    strangeness_db = (sums / np.maximum(pairs, 1)).sum(axis=1) / np.maximum(others, 1)
    return np.where(others > 0, strangeness_db, strangeness_db.max())


def _median(notes: Sequence[Character]) -> Character:
    """Of the first note's free partials, those stay that move with the pitch: a string that rings
    in sympathy does not.
    """
    first = notes[0]
    stack_db = np.array([note.levels_db for note in notes])
    levels_db, ratios = np.median(stack_db, axis=0), np.median([n.ratios for n in notes], axis=0)
    ratios[:MODES] = first.ratios[:MODES]
    for mode, ratio in enumerate(first.ratios[:MODES]):
        matches_db = [first.levels_db[:, mode]]
        for note in notes[1:]:
            is_same = np.abs(note.ratios[:MODES] / ratio - 1) < _SAME_MODE
            matches_db.append(note.levels_db[:, :MODES][:, is_same].max(axis=1, initial=SILENT_DB))
        levels_db[:, mode] = np.median(matches_db, axis=0)
    if not first.decays:
        # A median is smoother from harmonic to harmonic than any of its notes.
        own, pooled = _roughness_db(stack_db[:, -1, MODES:]), _roughness_db(levels_db[-1, MODES:])
        lost = np.median(np.abs(own).mean(axis=1)) / (np.abs(pooled).mean() + 1e-9)
        levels_db[:, MODES + 1 : -1] += (np.clip(lost, 1, _MOST_ROUGHENING) - 1) * pooled
    return replace(
        first,
        midi=float(np.median([note.midi for note in notes])),
        ratios=ratios,
        levels_db=levels_db,
        noise_db=np.median([note.noise_db for note in notes], axis=0),
    )


def _roughness_db(levels_db: Array) -> Array:
    heard_db = np.maximum(levels_db, levels_db.max(axis=-1, keepdims=True) - _COMPARED_DEPTH_DB)
    return -np.diff(heard_db, 2) / 4


def _with_movement(register: Character, notes: Sequence[Character]) -> Character:
    """Movement varies more from note to note, and less with the pitch, so more notes tell it."""
    nearest = notes[:_MOVEMENT_NOTES]
    register = replace(
        register,
        glide_cents=np.median([note.glide_cents for note in nearest], axis=0),
        release_s=float(np.median([note.release_s for note in nearest])),
    )
    long = [note for note in notes if np.isfinite(note.vibrato_hz)][:_MOVEMENT_NOTES]
    if not long:
        return replace(
            register,
            waver=np.zeros(WAVER_SHAPE),
            vibrato_hz=Character.vibrato_hz,
            vibrato_rise_s=Character.vibrato_rise_s,
        )
    return replace(
        register,
        waver=np.median([note.waver for note in long], axis=0),
        vibrato_hz=float(np.median([note.vibrato_hz for note in long])),
        vibrato_rise_s=float(np.median([note.vibrato_rise_s for note in long])),
    )


def _with_usual_vibrato(by_source: Sequence[Character]) -> Character:
    """The first, with the middle source's vibrato: some players are asked to record without."""
    own = by_source[0]
    usual = sorted(by_source, key=lambda each: each.waver[1, PITCH])[len(by_source) // 2]
    if own.decays or usual.waver[1, PITCH] <= own.waver[1, PITCH]:
        return own
    waver = np.stack([own.waver[0], usual.waver[1], own.waver[2]])
    return replace(
        own, waver=waver, vibrato_hz=usual.vibrato_hz, vibrato_rise_s=usual.vibrato_rise_s
    )
