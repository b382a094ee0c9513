"""Runs the network over a recording of any length, block by block."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.spectrum import NARROW_RATE_HZ, resample
from engine.arrays import Array, Arrays
from engine.audio.types import RATE_HZ, Audio
from engine.progress import Progress, no_progress
from engine.transcription.concert_pitch import find_tuning
from engine.transcription.network import CONTEXT_FRAMES, STRIDE, note_logits
from engine.transcription.spectra import (
    BINS,
    FRAME_RATE_HZ,
    HOP,
    LEVEL_CONTEXT_FRAMES,
    LONG_WINDOW,
    PITCHES,
    RANGE_DB,
    Spectra,
    compute_spectra,
)
from engine.transcription.stacking import harmonic_bins
from engine.tuning import LOWEST_MIDI

LEAD_FRAMES = 8
"""Silence put before and after the recording, so that a note at its very start has an onset."""

BLOCK_FRAMES = 1600

_WIDE_HOP = RATE_HZ // FRAME_RATE_HZ
_WINDOW_FRAMES = LONG_WINDOW // HOP
_FAINT_PERCENT = 10
_PITCH_HARMONICS = np.arange(1, 7)
_PITCH_BINS = np.stack([harmonic_bins(number) for number in _PITCH_HARMONICS.tolist()], axis=1)
_PITCH_STEPS = np.arange(-2, 3)
_STEP_TRUST = np.array([0.3, 1, 1, 1, 0.3], np.float32)


@dataclass(frozen=True)
class Activations:
    """What the network found. Frame `LEAD_FRAMES` is the start of the recording.

    `sounding` and `starting` are (PITCHES, frames) probabilities in percent; row 0 is A0, moved
    by `tuning` semitones. `cents` is how far each cell's partials lie from that pitch, and
    `level_db` the level of each frame's strongest partial. An hour takes 48 MB.
    """

    sounding: Array
    starting: Array
    cents: Array
    level_db: Array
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


def _block_spectra(samples: Array, start: int, stop: int, count: int, tuning: float) -> Spectra:
    """Frames `start`..`stop` of `count`, levelled as if the whole recording were one block."""
    first, last = max(start - LEVEL_CONTEXT_FRAMES, 0), min(stop + LEVEL_CONTEXT_FRAMES, count)
    origin = max(first - LEAD_FRAMES - _WINDOW_FRAMES, 0)
    narrow = _narrow(samples[origin * _WIDE_HOP : (last + _WINDOW_FRAMES) * _WIDE_HOP])
    centre = (first - LEAD_FRAMES - origin) * HOP
    spectra = compute_spectra(narrow, first=centre, count=last - first, tuning=tuning)
    kept = slice(start - first, stop - first)
    return Spectra(spectra.planes[..., kept], spectra.peak_midi[:, kept], spectra.level_db[kept])


def _cents(spectra: Spectra, sounding: Array, tuning: float) -> Array:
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
