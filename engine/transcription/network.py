"""The transcriber's network, run in NumPy over a recording of any length, block by block.

Harmonic stacking (Bittner et al. 2017) lines up, for each pitch, the bins that speak for or against
it, so that one set of weights serves every pitch. A front end scores each pitch in each frame from
its stack. A trunk, whose steps are four frames long, then compares every pitch with every other and
with the surrounding second, and a head turns both into probabilities. Activations are (pitches,
channels, steps), or (pitches, phases, channels, steps), a phase being a frame's place in its step.
The trainable twin is in `scripts/research/transcriber`.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays, Float32, Int8, Ints, UInt8, relu
from engine.core.progress import Progress, no_progress, reported
from engine.core.threads import map_blocks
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

_CELLS_IN_CACHE = 3400  # pitches × frames; speed only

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
_NETWORK_FRAMES = 840  # likewise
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
    steps = planes.shape[-1] // STRIDE
    by_phase = input_rows(planes).reshape(-1, steps, STRIDE).transpose(2, 0, 1)
    rows = by_phase.astype(np.float32, order="C")
    rows -= INPUT_CENTRE
    rows *= INPUT_SCALE
    # A few pitches at a time, the activations stay in the processor's cache.
    groups = _groups(STRIDE * steps)
    fine = np.empty((PITCHES, STRIDE, len(weights["fine.bias"]), steps), np.float32)
    coarse = np.empty((PITCHES, len(weights["down.bias"]), steps), np.float32)
    for group in groups:
        stacked = rows.take(stack_index()[group], axis=1).swapaxes(0, 1)
        relu(_dense(relu(_dense(stacked, weights, "stack")), weights, "fine", fine[group]))
        _dense(fine[group].reshape(len(stacked), -1, steps), weights, "down", coarse[group])
    del rows
    for number, dilation in enumerate(DILATIONS):
        _apply_block(coarse, weights, f"blocks.{number}", dilation)
    logits = np.empty((PITCHES, steps, STRIDE, 2), np.float32)
    for group in groups:
        logits[group] = _head(fine[group], coarse[group], weights).transpose(0, 3, 1, 2)
    return logits.reshape(PITCHES, -1, 2)


def _groups(frames: int) -> list[slice]:
    size = max(_CELLS_IN_CACHE // frames, 1)
    return [slice(first, first + size) for first in range(0, PITCHES, size)]


def _apply_block(coarse: Array, weights: Arrays, name: str, dilation: int) -> None:
    """Adds to (pitches, channels, steps) what three taps over time and the other pitches say."""
    pitches, channels, steps = coarse.shape
    sent = relu(weights[f"{name}.send.weight"] @ coarse)
    # A message is weighted by the interval that it crosses, whatever the register.
    by_interval = sliding_window_view(weights[f"{name}.intervals"], pitches, axis=1)[:, ::-1]
    received = (np.ascontiguousarray(by_interval) @ sent.swapaxes(0, 1)).swapaxes(0, 1)
    # One product serves the taps, the messages and, through a row of ones, the bias.
    parts = ("time.weight", "receive.weight", "time.bias")
    matrix = np.column_stack([weights[f"{name}.{part}"] for part in parts])
    groups = _groups(2 * steps)
    inputs = np.zeros((len(coarse[groups[0]]), matrix.shape[1], steps), np.float32)
    inputs[:, -1] = 1
    for group in groups:
        own = coarse[group]
        taps = inputs[: len(own)]
        taps[:, :channels, dilation:] = own[..., :-dilation]
        taps[:, channels : 2 * channels] = own
        taps[:, 2 * channels : 3 * channels, :-dilation] = own[..., dilation:]
        taps[:, 3 * channels : -1] = received[group]
        own += _dense(relu(matrix @ taps), weights, f"{name}.mix")


def _head(fine: Array, coarse: Array, weights: Arrays) -> Array:
    """(pitches, phases, 2, steps) logits, through a three-tap convolution over the frames."""
    pitches, _, channels, steps = fine.shape
    detail = _dense(coarse, weights, "up").reshape(fine.shape)
    detail += fine
    # The frame before a step's first is the last of the step before.
    padded = np.zeros((pitches, STRIDE + 2, channels, steps), np.float32)
    padded[:, 1:-1] = relu(detail)
    padded[:, 0, :, 1:], padded[:, -1, :, :-1] = detail[:, -1, :, :-1], detail[:, 0, :, 1:]
    taps = as_strided(padded, (pitches, STRIDE, 3 * channels, steps), padded.strides)
    return _dense(relu(_dense(taps, weights, "head")), weights, "out")


def _dense(values: Array, weights: Arrays, name: str, out: Array | None = None) -> Array:
    """Of (..., channels, steps)."""
    result: Array = np.matmul(weights[f"{name}.weight"], values, out=out)
    result += weights[f"{name}.bias"][:, None]
    return result


_PITCH_BINS = np.stack([harmonic_bins(number) for number in _PITCH_HARMONICS.tolist()], axis=1)


@dataclass(frozen=True)
class Activations:
    """What the network found. Frame `LEAD_FRAMES` is the start of the recording.

    Attributes
    ----------
    packed : for each pitch, its `row` in compressed blocks
        Rows are mostly zeros, and an hour of them would take 48 MB.
    level_db : ndarray, shape (frames,)
        The level of the strongest partial.
    tuning : float
        In semitones from A = 440 Hz.
    """

    packed: Sequence[Sequence[bytes]]
    level_db: Float32
    tuning: float

    def row(self, pitch: int) -> Int8:
        """(3, frames) for one pitch, counted from an A0 that is moved by `tuning`.

        They are the probabilities in percent that a note sounds and that one starts, and by how
        many cents its partials miss the pitch.
        """
        blocks = (np.frombuffer(zlib.decompress(each), np.int8) for each in self.packed[pitch])
        return np.concatenate([block.reshape(3, -1) for block in blocks], axis=1)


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

    def activate_block(first: int) -> tuple[list[bytes], Float32]:
        last = min(first + block_frames, count)
        start, stop = max(first - CONTEXT_FRAMES, 0), min(last + CONTEXT_FRAMES, count)
        spectra = _block_spectra(audio.samples, start, stop, count, tuning)
        percent = _percent(spectra.planes, weights, first - start, last - start)
        spectra = spectra[first - start : last - start]
        rows = np.hstack([percent, _cents(spectra, percent[:, 0], tuning)[:, None]])
        return [zlib.compress(row.tobytes(), level=1) for row in rows], spectra.level_db

    firsts = reported(range(0, count, block_frames), progress, "Finding notes")
    blocks, levels_db = zip(*map_blocks(activate_block, firsts), strict=True)
    return Activations(list(zip(*blocks, strict=True)), np.concatenate(levels_db), tuning)


def _percent(planes: UInt8, weights: Arrays, start: int, stop: int) -> Int8:
    """(PITCHES, 2, frames) probabilities of frames `start`..`stop`; the others are context."""
    pieces = []
    for first in range(start, stop, _NETWORK_FRAMES):
        last, lead = min(first + _NETWORK_FRAMES, stop), min(first, CONTEXT_FRAMES)
        logits = note_logits(planes[..., first - lead : last + CONTEXT_FRAMES], weights)
        odds_against = np.exp(-logits[:, lead : lead + last - first].clip(-20, 20))
        pieces.append(np.rint(100 / (1 + odds_against)).astype(np.int8))
    return np.concatenate(pieces, axis=1).swapaxes(1, 2)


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
    return spectra[start - first : stop - first]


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
