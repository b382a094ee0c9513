"""Pitch from A0 to C8 with a voicing decision, one frame every 10 ms.

Compressed spectra are correlated with combs that reward the first and the prime-numbered
harmonics and punish the gaps beside them, as in SWIPE' (Camacho and Harris, 2008). Leaving out
the other harmonics is what stops a sub-octave from scoring as well as the true pitch. A Viterbi
path through this salience then picks the held pitch.
"""

from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.types import PitchTrack
from engine.audio.types import Audio
from engine.core.arrays import Array, Float32
from engine.core.progress import Progress, no_progress, reported
from engine.core.threads import map_blocks
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, midi_to_hz
from engine.dsp.peaks import parabola_peak, peaks_near, running_max
from engine.dsp.spectrum import (
    NARROW_RATE_HZ,
    frames,
    magnitudes,
    narrow_excerpt,
    power_to_db,
    resample,
    window,
)

# The grid of frames and candidates.
FRAME_RATE_HZ = 100
STEPS_PER_SEMITONE = 4
CANDIDATE_MIDI = np.arange(LOWEST_MIDI - 1.5, HIGHEST_MIDI + 1.6, 1 / STEPS_PER_SEMITONE)
_UNVOICED = -1
_REACH = np.arange(-STEPS_PER_SEMITONE, STEPS_PER_SEMITONE + 1)

# Published: the first and the prime harmonics, as in SWIPE'.
_TEETH = (1, 2, 3, 5, 7, 11, 13, 17, 19, 23)

# Salience. Tuned; on which recordings is not recorded.
_TOOTH_DECAY = 0.28  # power of the harmonic's number
_RANGE_BELOW_PEAK = 10 ** (-54 / 20)  # amplitude ratio
_NOISE_MARGIN = 1.45  # factor on the local level
_NOISE_WEIGHT = 0.3
_DENSITY_CORNER_HZ = 1000.0
_BINS_PER_BAND = 16
_LOWEST_PARTIAL_HZ = 44.0
_RUMBLE_RATIO = 0.3  # of a candidate's frequency, below which energy counts for less
_RUMBLE_WEIGHT = 0.3

# The path and the onset function; tuned likewise.
_SWITCH_COST = 2.0  # in frames of full salience
_VOICING_SALIENCE = 0.03
_SPARSE_ABOVE_HZ = 1500.0
_AUDIBLE_RANGE_DB = 48.0
_FLUX_BAND_EDGES = np.unique(np.geomspace(4, 480, 28).astype(int))  # bins
_FLUX_LAG = 4  # frames
_VIBRATO_FRAMES = 17

# Long recordings are worked in overlapping blocks.
_BLOCK_FRAMES = 2000
_CONTEXT_FRAMES = 100
_FRAMES_IN_CACHE = 96  # speed only


@dataclass(frozen=True)
class _Resolution:
    """One window length, and the pitch for which it is the best one.

    A long window changes slowly, so it is taken every `stride` frames and interpolated between.
    """

    rate_hz: int
    length: int
    fft_size: int
    best_midi: float
    stride: int


# Long windows run at low rates: low notes need few kilohertz, and the FFTs stay small.
_RESOLUTIONS = (
    _Resolution(4_000, 960, 1024, 30.0, 4),
    _Resolution(8_000, 768, 1024, 47.0, 2),
    _Resolution(NARROW_RATE_HZ, 768, 1024, 62.0, 1),
)


@dataclass(frozen=True)
class _Combs:
    """One resolution's matrices; `teeth` is (bins, served candidates)."""

    served: slice
    teeth: Float32
    to_bands: Float32
    band_to_bins: Float32
    density: Float32
    band_to_norm: Float32


@cache
def _combs(index: int) -> _Combs:
    resolution = _RESOLUTIONS[index]
    best = [each.best_midi for each in _RESOLUTIONS]
    share = np.interp(CANDIDATE_MIDI, best, np.eye(len(best))[index])
    served = np.flatnonzero(share)
    candidate_hz = midi_to_hz(CANDIDATE_MIDI[served])
    bin_hz = np.fft.rfftfreq(resolution.fft_size, 1 / resolution.rate_hz)
    harmonic = bin_hz[:, None] / candidate_hz
    is_tooth = np.isin(np.arange(int(harmonic.max()) + 3), _TEETH).astype(float)
    below, nearest = harmonic.astype(int), np.rint(harmonic).astype(int)
    gap_weight = (is_tooth[below] + is_tooth[below + 1]) / 2
    lobes = np.where(np.abs(harmonic - nearest) < 0.25, is_tooth[nearest], gap_weight)
    # Low bins count more, so that top-octave hiss cannot dominate.
    density = 1 / (bin_hz + _DENSITY_CORNER_HZ)
    teeth = lobes * np.cos(2 * np.pi * harmonic) / np.maximum(harmonic, 1.0) ** _TOOTH_DECAY
    teeth /= np.sqrt(density @ np.maximum(teeth, 0) ** 2)
    # A high candidate's teeth are wider than the peaks that they catch.
    periods = candidate_hz * resolution.length / resolution.rate_hz
    teeth *= np.maximum(periods / 16, 1) ** 0.35
    # Down there a room rumbles more than any instrument's fundamental sounds.
    teeth[bin_hz < _LOWEST_PARTIAL_HZ] = 0
    teeth *= density[:, None] * share[served]

    centre_hz = bin_hz[::_BINS_PER_BAND]
    triangles = np.maximum(1 - np.abs(bin_hz[:, None] - centre_hz) / centre_hz[1], 0)
    # A hammer's thump or a room's rumble, far below a candidate, says little against it.
    counted = np.where(centre_hz[:, None] < _RUMBLE_RATIO * candidate_hz, _RUMBLE_WEIGHT, 1.0)
    matrices = (
        teeth,
        triangles / triangles.sum(axis=0),
        triangles.T,
        triangles * density[:, None],
        counted,
    )
    narrowed = (np.ascontiguousarray(each, np.float32) for each in matrices)
    return _Combs(slice(served[0], served[-1] + 1), *narrowed)


def pitch_salience(narrow: Float32, *, count: int) -> tuple[Float32, Float32]:
    """How well each candidate pitch explains each frame.

    Parameters
    ----------
    narrow : ndarray, shape (samples,)
        At `NARROW_RATE_HZ`; frame 0 is centred on its first sample.

    Returns
    -------
    salience : ndarray, shape (count, candidates)
        Near 0 for noise.
    magnitude : ndarray, shape (count, bins)
        The shortest window's spectra.
    """
    salience = np.zeros((count, len(CANDIDATE_MIDI)), np.float32)
    framings, samples, rate_hz = [], narrow, NARROW_RATE_HZ
    for resolution in reversed(_RESOLUTIONS):
        if resolution.rate_hz != rate_hz:
            samples, rate_hz = resample(samples, rate_hz, resolution.rate_hz), resolution.rate_hz
        hop = resolution.stride * rate_hz // FRAME_RATE_HZ
        taken = -(-(count - 1) // resolution.stride) + 1
        framings.append(frames(samples, first=0, hop=hop, count=taken, length=resolution.length))
    shortest = _spectra(framings[0], _RESOLUTIONS[-1])
    least = np.sqrt(_RANGE_BELOW_PEAK * shortest.max(axis=1, keepdims=True))
    for index, framed in enumerate(reversed(framings)):
        combs, resolution = _combs(index), _RESOLUTIONS[index]
        own_least = least.take(resolution.stride * np.arange(len(framed)), axis=0, mode="clip")
        fit = np.empty((len(framed), combs.teeth.shape[1]), np.float32)
        for first in range(0, len(framed), _FRAMES_IN_CACHE):
            own = slice(first, first + _FRAMES_IN_CACHE)
            is_known = resolution is _RESOLUTIONS[-1]
            magnitude = shortest[own] if is_known else _spectra(framed[own], resolution)
            fit[own] = _comb_fit(magnitude, own_least[own], combs)
        _add_interpolated(salience[:, combs.served], fit, resolution.stride)
    return salience, shortest


def _add_interpolated(total: Array, sparse: Array, stride: int) -> None:
    """Add `sparse`, which holds every `stride`-th row, and straight lines between its rows."""
    total[::stride] += sparse[: len(total[::stride])]
    for phase in range(1, stride):
        rows = total[phase::stride]
        before, after = sparse[: len(rows)], sparse[1 : len(rows) + 1]
        rows += before + phase / stride * (after - before)


def _spectra(framed: Array, resolution: _Resolution) -> Array:
    return magnitudes(framed, window("hann", resolution.length), resolution.fft_size)


def _comb_fit(magnitude: Array, least: Array, combs: _Combs) -> Array:
    """Of what stands above both the local level and `least`, a root magnitude for each frame."""
    root = np.sqrt(magnitude)
    spare = np.sqrt(root)
    floor = _NOISE_MARGIN * np.square(spare @ combs.to_bands) @ combs.band_to_bins
    # NumPy's maximum is several times quicker between whole arrays than with a broadcast.
    spare[:] = least
    np.maximum(floor, spare, out=floor)
    np.maximum(root, floor, out=root)
    root -= floor
    weighted = np.multiply(_NOISE_WEIGHT, magnitude, out=floor)
    weighted += np.square(root, out=spare)
    energy = weighted @ combs.density @ combs.band_to_norm
    # Between the partials of a few notes, most bins are empty in every frame.
    (heard,) = (np.ones(len(root), np.float32) @ root).nonzero()
    fit: Array = root.take(heard, axis=1) @ combs.teeth.take(heard, axis=0)
    return fit / np.sqrt(energy + np.float32(1e-20))


def track_pitch(audio: Audio, *, progress: Progress = no_progress) -> PitchTrack:
    """The pitch of the strongest voice in each frame. Long recordings are worked in blocks.

    Returns
    -------
    PitchTrack
        One frame every 10 ms from the start of the recording.

    References
    ----------
    Camacho and Harris (2008), for the salience.
    """
    count = int(audio.duration_s * FRAME_RATE_HZ) + 1

    def track_block(first: int) -> tuple[PitchTrack, slice]:
        last = min(first + _BLOCK_FRAMES, count)
        start, stop = max(first - _CONTEXT_FRAMES, 0), min(last + _CONTEXT_FRAMES, count)
        return _track_block(audio, start, stop), slice(first - start, last - start)

    firsts = reported(range(0, count, _BLOCK_FRAMES), progress, "Finding pitches")
    blocks = [*map_blocks(track_block, firsts)]
    columns = [field.name for field in fields(PitchTrack)]
    return PitchTrack(
        *(np.concatenate([getattr(each, name)[kept] for each, kept in blocks]) for name in columns)
    )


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
    best, entry = [], np.empty(len(evidence), np.float32)
    carried, cost = np.zeros(evidence.shape[1], np.float32), np.float32(_SWITCH_COST)
    for frame, score in enumerate(evidence):
        np.add(score, carried, score)
        best.append(leader := score.argmax())
        entry[frame] = least = score[leader] - cost
        carried.fill(least)
        np.maximum(score, carried, out=carried)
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
