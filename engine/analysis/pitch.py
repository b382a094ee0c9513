"""Pitch from A0 to C8 with a voicing decision, one frame every 10 ms."""

from dataclasses import fields
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.peaks import peaks_near
from engine.analysis.salience import (
    CANDIDATE_MIDI,
    FRAME_RATE_HZ,
    STEPS_PER_SEMITONE,
    pitch_salience,
)
from engine.analysis.spectrum import NARROW_RATE_HZ, narrow_excerpt, parabola_peak, power_to_db
from engine.analysis.types import PitchTrack
from engine.arrays import Array
from engine.audio.types import Audio
from engine.progress import Progress, no_progress
from engine.tuning import midi_to_hz

_BLOCK_FRAMES = 2000
_CONTEXT_FRAMES = 100
_SWITCH_COST = 2.0
_VOICING_SALIENCE = 0.03
_SPARSE_ABOVE_HZ = 1500.0
_AUDIBLE_RANGE_DB = 48.0
_FLUX_BAND_EDGES = np.unique(np.geomspace(4, 480, 28).astype(int))
_FLUX_LAG = 4
_UNVOICED = -1
_VIBRATO_FRAMES = 17
_REACH = np.arange(-STEPS_PER_SEMITONE, STEPS_PER_SEMITONE + 1)


def track_pitch(audio: Audio, *, progress: Progress = no_progress) -> PitchTrack:
    """The pitch of the strongest voice in each frame. Long recordings are worked in blocks."""
    count = int(audio.duration_s * FRAME_RATE_HZ) + 1
    blocks = []
    for first in range(0, count, _BLOCK_FRAMES):
        progress(first / count, "Finding pitches")
        last = min(first + _BLOCK_FRAMES, count)
        start, stop = max(first - _CONTEXT_FRAMES, 0), min(last + _CONTEXT_FRAMES, count)
        blocks.append((_track_block(audio, start, stop), slice(first - start, last - start)))
    columns = [field.name for field in fields(PitchTrack)]
    return PitchTrack(
        *(np.concatenate([getattr(each, name)[kept] for each, kept in blocks]) for name in columns)
    )


def running_max(values: Array, before: int, after: int) -> Array:
    """For each value, the largest of itself, `before` earlier and `after` later ones."""
    padded = np.concatenate([values[:1].repeat(before), values, values[-1:].repeat(after)])
    largest: Array = sliding_window_view(padded, before + after + 1).max(axis=1)
    return largest


def _track_block(audio: Audio, start: int, stop: int) -> PitchTrack:
    narrow = narrow_excerpt(audio.samples, start / FRAME_RATE_HZ, stop / FRAME_RATE_HZ)
    salience, magnitude = pitch_salience(narrow, count=stop - start)
    bands = np.add.reduceat(np.square(magnitude), _FLUX_BAND_EDGES - 1, axis=1)
    level_db = power_to_db(bands.sum(axis=1))
    held = _held_candidates(salience, level_db)
    midi, strength = _nearest_peak(salience, held)
    return PitchTrack(
        times_s=np.arange(start, stop) / FRAME_RATE_HZ,
        f0_hz=_on_first_partial(midi_to_hz(midi), magnitude),
        voiced=held != _UNVOICED,
        strength=strength,
        level_db=level_db,
        held_midi=CANDIDATE_MIDI[held] + _small_steps(held, midi),
        flux_db=_flux(bands, level_db),
    )


def _flux(band_power: Array, level_db: Array) -> Array:
    """Mean rise of the bands over the louder of two earlier frames, ignoring inaudible bands."""
    floor_db = running_max(level_db, 10, 10)[:, None] - _AUDIBLE_RANGE_DB
    band_db = power_to_db(band_power)
    padded = np.pad(band_db, ((_FLUX_LAG + 2, 0), (0, 0)), constant_values=-200.0)
    earlier = np.maximum(np.maximum(padded[: len(band_db)], padded[2:-_FLUX_LAG]), floor_db)
    rise: Array = np.maximum(band_db - earlier, 0).mean(axis=1)
    return rise


def _held_candidates(salience: Array, level_db: Array) -> Array:
    """The best piecewise-constant pitch: a candidate index per frame, or `_UNVOICED`."""
    evidence = np.empty((len(salience), salience.shape[1] + 1), np.float32)
    pitched = evidence[:, :-1]
    pitched[:] = salience
    # A held note may waver by half a semitone at little cost.
    for steps, kept in ((1, 0.97), (2, 0.85)):
        discounted = kept * salience
        np.maximum(pitched[:, steps:], discounted[:, :-steps], out=pitched[:, steps:])
        np.maximum(pitched[:, :-steps], discounted[:, steps:], out=pitched[:, :-steps])
    evidence[:, -1] = _VOICING_SALIENCE
    # Faint frames should not start notes of their own, and noisy notes should not be outvoted.
    below_peak_db = running_max(level_db, 100, 30) - level_db
    weight = 10 ** (-below_peak_db / 60) / np.maximum(running_max(salience.max(1), 12, 12), 0.12)
    evidence *= weight[:, None]
    evidence[:, -1] += np.clip((below_peak_db - _AUDIBLE_RANGE_DB) / 10, 0, 1) + (level_db < -190)
    evidence[0, -1] += _SWITCH_COST / 2
    states = _best_states(evidence)
    return np.where(states == salience.shape[1], _UNVOICED, states)


def _small_steps(held: Array, midi: Array) -> Array:
    """Semitones to add to the held pitch where it has settled between two neighbouring notes.

    A median over a vibrato's period leaves such steps and removes the vibrato.
    """
    offsets = _REACH / STEPS_PER_SEMITONE
    steps = np.zeros(len(held))
    edges = np.flatnonzero(np.diff(held, prepend=-2, append=-2))
    for start, stop in pairwise(edges):
        if held[start] == _UNVOICED or stop - start < 1.5 * _VIBRATO_FRAMES:
            continue
        bend = np.pad(
            midi[start:stop] - CANDIDATE_MIDI[held[start]], _VIBRATO_FRAMES // 2, "reflect"
        )
        smooth = np.sort(sliding_window_view(bend, _VIBRATO_FRAMES))[:, _VIBRATO_FRAMES // 2]
        if np.ptp(smooth) > 0.7:
            misfit = np.minimum(np.abs(smooth[:, None] - offsets), 0.8)
            steps[start:stop] = offsets[_best_states(-0.45 * misfit)]
    return steps


def _best_states(evidence: Array) -> Array:
    """Viterbi with one cost for any change of state. Overwrites `evidence` with running scores."""
    best = np.empty(len(evidence), int)
    entry = np.zeros(len(evidence), np.float32)
    carried = np.zeros(evidence.shape[1], np.float32)
    for frame, score in enumerate(evidence):
        np.add(score, carried, out=score)
        best[frame] = leader = score.argmax()
        entry[frame] = score[leader] - _SWITCH_COST
        np.maximum(score, entry[frame], out=carried)
    states = np.empty(len(evidence), int)
    last = len(evidence) - 1
    while last >= 0:
        state = best[last]
        entered = np.flatnonzero(evidence[:last, state] < entry[:last])
        first = entered[-1] + 1 if len(entered) else 0
        states[first : last + 1] = state
        last = first - 1
    return states


def _nearest_peak(salience: Array, held: Array) -> tuple[Array, Array]:
    """Interpolated pitch (MIDI) and salience of the best candidate near the held one."""
    rows = np.arange(len(salience))
    nearby = np.clip(held[:, None] + _REACH, 1, salience.shape[1] - 2)
    peak = nearby[rows, salience[rows[:, None], nearby].argmax(axis=1)]
    offset, height = parabola_peak(*(salience[rows, peak + step] for step in (-1, 0, 1)))
    return CANDIDATE_MIDI[peak] + offset / STEPS_PER_SEMITONE, height


def _on_first_partial(f0_hz: Array, magnitude: Array) -> Array:
    """Moves very high pitches, which have too few partials for a comb, onto their fundamental."""
    high = np.flatnonzero(f0_hz > _SPARSE_ABOVE_HZ)
    if len(high):
        bin_hz = NARROW_RATE_HZ / 2 / (magnitude.shape[1] - 1)
        centres = f0_hz[high, None] / bin_hz
        position, _ = peaks_near(magnitude[high], centres, 0.07 * float(np.median(centres)))
        f0_hz[high] = position[:, 0] * bin_hz
    return f0_hz
