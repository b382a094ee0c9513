"""The transcriber's network, run in NumPy over a recording of any length, block by block.

Harmonic stacking (Bittner et al. 2017) lines up, for each pitch, the bins that speak for or against
it, so that one set of weights serves every pitch. Activations are (pitches, frames, channels). A
front end scores each pitch in each frame from its stack. A trunk at a quarter of the frame rate
then compares every pitch with every other and with the surrounding second, and a head turns both
into probabilities. The trainable twin is in `scripts/research/transcriber`.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays, Float32, Int8, Ints, UInt8
from engine.core.progress import Progress, no_progress
from engine.core.tuning import LOWEST_MIDI
from engine.dsp.spectrum import NARROW_RATE_HZ, resample
from engine.storage.archive import read_archive
from engine.storage.locations import asset_path
from engine.transcription.spectrogram import (
    BINS,
    BINS_PER_SEMITONE,
    FIRST_BIN_MIDI,
    FRAME_RATE_HZ,
    HOP,
    LEVEL_CONTEXT_FRAMES,
    LONG_WINDOW,
    PITCHES,
    RANGE_DB,
    PitchSpectrogram,
    find_tuning,
    pitch_spectrogram,
)

WEIGHTS_NAME = "transcriber.weights"
WEIGHTS_KIND = "transcriber"
WEIGHTS_VERSION = 1

_CELLS_IN_CACHE = 1600  # pitches × frames; speed only

# The stack of harmonics. Our design; the shipped weights depend on every number.
_PEAKS, _SMOOTH, _RISE = range(3)
_RISE_LAG = 2  # frames
_RISE_GAIN = 3
_REGISTER_LEVELS = np.array([0, 255], np.uint8)
_REGISTER_EDGES_MIDI = (33, 45, 57, 81)
_BELOW_AND_BETWEEN = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 4 / 3, 3 / 2, 5 / 2)
_TAPS = (
    # (plane, multiples of the fundamental, bins taken around each)
    (_PEAKS, (1, 2, 3), (-2, -1, 0, 1, 2)),
    (_PEAKS, (4, 5, 6, 7, 8, 9, 10, 11, 12, *_BELOW_AND_BETWEEN), (-1, 0, 1)),
    (_PEAKS, (13, 14, 15, 16, 3 / 4, 5 / 3, 7 / 2), (0,)),
    (_SMOOTH, (1, 2), (-3, -1, 0, 1, 3)),
    (_SMOOTH, (3, 4, 5, 6), (-1, 0, 1)),
    (_SMOOTH, (7, 8, 9, 10, 12, 16, 1 / 3, 1 / 2, 3 / 4, 3 / 2, 5 / 2, 7 / 2, 9 / 2), (0,)),
    (_RISE, (1, 2), (-3, 0, 3)),
    (_RISE, (3, 4, 5, 6, 7, 8, 10, 12, 1 / 3, 1 / 2, 3 / 2, 5 / 2, 7 / 2), (0,)),
)
INPUTS = sum(len(ratios) * len(steps) for _, ratios, steps in _TAPS) + len(_REGISTER_EDGES_MIDI)

# The layers; the weights depend on these too.
STRIDE = 4  # frames
DILATIONS = (1, 2, 4, 1)
CONTEXT_FRAMES = STRIDE * (sum(DILATIONS) + 2)
INPUT_CENTRE = 80.0
INPUT_SCALE = 1 / 64

# Running over a recording.
LEAD_FRAMES = 8
"""Silence put before and after the recording, so that a note at its very start has an onset."""
BLOCK_FRAMES = 1600  # bounds memory only
_WIDE_HOP = RATE_HZ // FRAME_RATE_HZ
_WINDOW_FRAMES = LONG_WINDOW // HOP

# Reading a note's exact pitch. Chosen, not fitted.
_FAINT_PERCENT = 10
_PITCH_HARMONICS = np.arange(1, 7)
_PITCH_STEPS = np.arange(-2, 3)  # bins
_STEP_TRUST = np.array([0.3, 1, 1, 1, 0.3], np.float32)


def input_rows(planes: UInt8) -> UInt8:
    """From (2, BINS, ..., frames) planes, all the (rows, ..., frames) that `stack_index` names.

    They are the two planes, the rise of the second one, and a row each of zeros and of 255.
    """
    rows = np.empty((3 * BINS + len(_REGISTER_LEVELS), *planes.shape[2:]), np.uint8)
    rows[: 2 * BINS] = planes.reshape(2 * BINS, *planes.shape[2:])
    smooth = planes[_SMOOTH]
    rise = rows[2 * BINS : 3 * BINS]
    rise[..., 0] = rise[..., -1] = 0
    later, earlier = smooth[..., _RISE_LAG:], smooth[..., :-_RISE_LAG]
    gained = np.maximum(later, earlier) - earlier
    rise[..., 1:-1] = np.minimum(gained, 255 // _RISE_GAIN) * _RISE_GAIN
    rows[3 * BINS :].T[...] = _REGISTER_LEVELS
    return rows


def harmonic_bins(ratio: float) -> Ints:
    """For each pitch, the bin nearest to `ratio` times its fundamental; it may be off the grid."""
    semitones = LOWEST_MIDI - FIRST_BIN_MIDI + np.arange(PITCHES) + 12 * np.log2(ratio)
    return np.asarray(np.rint(semitones * BINS_PER_SEMITONE), np.intp)


@cache
def stack_index() -> Ints:
    """(PITCHES, INPUTS): which row of `input_rows` feeds each input of each pitch."""
    zeros, ones = 3 * BINS, 3 * BINS + 1
    columns = []
    for plane, ratios, steps in _TAPS:
        for ratio in ratios:
            for step in steps:
                bins = harmonic_bins(ratio) + step
                columns.append(np.where((bins >= 0) & (bins < BINS), plane * BINS + bins, zeros))
    midi = LOWEST_MIDI + np.arange(PITCHES)
    columns += [np.where(midi < edge, ones, zeros) for edge in _REGISTER_EDGES_MIDI]
    return np.stack(columns, axis=1)


@cache
def shipped_weights() -> Arrays:
    """The weights in the program's assets."""
    archive = read_archive(asset_path(WEIGHTS_NAME), WEIGHTS_KIND, WEIGHTS_VERSION)
    return {name: array.astype(np.float32) for name, array in archive.arrays.items()}


def note_logits(planes: UInt8, weights: Arrays) -> Float32:
    """Run the network on one block.

    Parameters
    ----------
    planes : ndarray, shape (2, BINS, frames)
        The number of frames must be a multiple of `STRIDE`.

    Returns
    -------
    ndarray, shape (PITCHES, frames, 2)
        Log-odds that a note sounds, and that one starts.
    """
    rows = (input_rows(planes).astype(np.float32) - INPUT_CENTRE) * INPUT_SCALE
    count = planes.shape[-1]
    # A few pitches at a time, the full-rate activations stay in the processor's cache.
    size = max(_CELLS_IN_CACHE // count, 1)
    groups = [slice(first, first + size) for first in range(0, PITCHES, size)]
    fine = np.empty((PITCHES, count, len(weights["fine.bias"])), np.float32)
    for group in groups:
        stacked = rows[stack_index()[group].T].reshape(INPUTS, -1).T
        scored = _relu(_dense(_relu(_dense(stacked, weights, "stack")), weights, "fine"))
        fine[group] = scored.reshape(-1, *fine.shape[1:])
    coarse = _dense(fine.reshape(PITCHES, count // STRIDE, -1), weights, "down")
    for number, dilation in enumerate(DILATIONS):
        _apply_block(coarse, weights, f"blocks.{number}", dilation)
    logits = np.empty((PITCHES, count, 2), np.float32)
    for group in groups:
        detail = fine[group]
        detail += _dense(coarse[group], weights, "up").reshape(detail.shape)
        logits[group] = _dense(_relu(_over_time(_relu(detail), weights, "head", 1)), weights, "out")
    return logits


def _apply_block(coarse: Array, weights: Arrays, name: str, dilation: int) -> None:
    pitches, count, channels = coarse.shape
    sent = weights[f"{name}.send.weight"] @ coarse.reshape(-1, channels).T
    sent = _relu(sent).reshape(-1, pitches, count)
    # A message is weighted by the interval that it crosses, whatever the register.
    by_interval = sliding_window_view(weights[f"{name}.intervals"], pitches, axis=1)[:, ::-1]
    received = np.ascontiguousarray(by_interval) @ sent
    size = max(_CELLS_IN_CACHE // 2 // count, 1)
    for first in range(0, pitches, size):
        own, messages = coarse[first : first + size], received[:, first : first + size]
        hidden = _over_time(own, weights, f"{name}.time", dilation)
        from_others = messages.reshape(len(messages), -1).T @ weights[f"{name}.receive.weight"].T
        hidden += from_others.reshape(own.shape)
        own += _dense(_relu(hidden), weights, f"{name}.mix")


def _over_time(values: Array, weights: Arrays, name: str, dilation: int) -> Array:
    """A three-tap convolution along the frames of (pitches, frames, channels), zero outside."""
    channels = values.shape[2]
    taps = np.zeros((*values.shape[:2], 3 * channels), np.float32)
    taps[:, dilation:, :channels] = values[:, :-dilation]
    taps[:, :, channels:-channels] = values
    taps[:, :-dilation, -channels:] = values[:, dilation:]
    return _dense(taps, weights, name)


def _dense(values: Array, weights: Arrays, name: str) -> Array:
    result: Array = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.weight"].T
    result += weights[f"{name}.bias"]
    return result.reshape(*values.shape[:-1], -1)


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)


_PITCH_BINS = np.stack([harmonic_bins(number) for number in _PITCH_HARMONICS.tolist()], axis=1)


@dataclass(frozen=True)
class Activations:
    """What the network found. Frame `LEAD_FRAMES` is the start of the recording.

    An hour takes 48 MB.

    Attributes
    ----------
    sounding, starting : ndarray, shape (PITCHES, frames)
        Probabilities in percent. Row 0 is A0, moved by `tuning`.
    cents : ndarray, shape (PITCHES, frames)
        How far each cell's partials lie from its row's pitch.
    level_db : ndarray, shape (frames,)
        The level of the strongest partial.
    tuning : float
        In semitones from A = 440 Hz.
    """

    sounding: Int8
    starting: Int8
    cents: Int8
    level_db: Float32
    tuning: float


def activate(
    audio: Audio,
    weights: Arrays,
    *,
    block_frames: int = BLOCK_FRAMES,
    progress: Progress = no_progress,
) -> Activations:
    """Activations of a whole recording; `block_frames`, a multiple of `STRIDE`, bounds memory."""
    count = -(-(len(audio.samples) // _WIDE_HOP + 2 * LEAD_FRAMES) // STRIDE) * STRIDE
    tuning = find_tuning(audio.samples)
    sounding, starting, cents = np.zeros((3, PITCHES, count), np.int8)
    level_db = np.zeros(count, np.float32)
    for first in range(0, count, block_frames):
        progress(first / count, "Finding notes")
        last = min(first + block_frames, count)
        start, stop = max(first - CONTEXT_FRAMES, 0), min(last + CONTEXT_FRAMES, count)
        spectra = _block_spectra(audio.samples, start, stop, count, tuning)
        logits = np.clip(note_logits(spectra.planes, weights), -20, 20)
        percent = np.rint(100 / (1 + np.exp(-logits))).astype(np.int8)
        kept = slice(first - start, last - start)
        sounding[:, first:last], starting[:, first:last] = percent[:, kept].transpose(2, 0, 1)
        cents[:, first:last] = _cents(spectra, percent[..., 0], tuning)[:, kept]
        level_db[first:last] = spectra.level_db[kept]
    return Activations(sounding, starting, cents, level_db, tuning)


def _narrow(samples: Array) -> Array:
    """At 16 kHz and without DC offset, which would click against the silence around it."""
    if len(samples) == 0:
        return samples
    return resample(samples - samples.mean(), RATE_HZ, NARROW_RATE_HZ)


def _block_spectra(
    samples: Array, start: int, stop: int, count: int, tuning: float
) -> PitchSpectrogram:
    """Frames `start`..`stop` of `count`, levelled as if the whole recording were one block."""
    first, last = max(start - LEVEL_CONTEXT_FRAMES, 0), min(stop + LEVEL_CONTEXT_FRAMES, count)
    origin = max(first - LEAD_FRAMES - _WINDOW_FRAMES, 0)
    narrow = _narrow(samples[origin * _WIDE_HOP : (last + _WINDOW_FRAMES) * _WIDE_HOP])
    centre = (first - LEAD_FRAMES - origin) * HOP
    spectra = pitch_spectrogram(narrow, first=centre, count=last - first, tuning=tuning)
    kept = slice(start - first, stop - first)
    return PitchSpectrogram(
        spectra.planes[..., kept], spectra.peak_midi[:, kept], spectra.level_db[kept]
    )


def _cents(spectra: PitchSpectrogram, sounding: Array, tuning: float) -> Array:
    """The mean departure of each sounding cell's low partials from its nominal pitch."""
    pitch, frame = np.nonzero(sounding >= _FAINT_PERCENT)
    bins = np.minimum(_PITCH_BINS[pitch, :, None] + _PITCH_STEPS, BINS - 1)
    peak_midi = spectra.peak_midi[bins, frame[:, None, None]]
    level_db = spectra.planes[0][bins, frame[:, None, None]] * np.float32(RANGE_DB / 255)
    weight = np.where(peak_midi > 0, 10 ** (level_db / 20), 0) * _STEP_TRUST
    weight *= weight == weight.max(axis=2, keepdims=True)
    # Low partials are located less exactly, in cents, than high ones.
    weight *= 2 ** (np.minimum(peak_midi - 72, 0) / 8)
    nominal = (pitch + LOWEST_MIDI + tuning)[:, None] + 12 * np.log2(_PITCH_HARMONICS)
    departure = ((peak_midi - nominal[..., None]) * weight).sum(axis=(1, 2))
    cents = np.zeros(sounding.shape, np.int8)
    cents[pitch, frame] = np.rint(100 * departure / np.maximum(weight.sum(axis=(1, 2)), 1e-9))
    return cents
