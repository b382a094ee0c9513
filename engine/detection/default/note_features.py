"""Reads a mixture at each note's harmonics, and says how far other notes lay claim to them.

The ensemble network's weights depend on every number here.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.core.arrays import Array, Float32, Floats
from engine.core.tuning import midi_to_hz
from engine.detection.default.roll import PianoRoll
from engine.dsp.peaks import peaks_near
from engine.dsp.spectrum import NARROW_RATE_HZ, frames, magnitudes, power_to_db, window

FRAMES, PARTIALS = 32, 24
"""How much of a note is read frame by frame."""
HEARD_S = 1.5
"""How much of it the mean levels cover."""
NUMBERS = np.arange(1, PARTIALS + 1, dtype=np.float32)
ENVELOPE_HZ = 300 * (np.geomspace(1.3, 24, 20, dtype=np.float32) - 1)
FLOOR_HZ = 300 * (np.geomspace(1.6, 21, 8, dtype=np.float32) - 1)
DB_PER_UNIT = 16

_WINDOW, _FFT_SIZE, _HOP = 1152, 2048, 320  # samples
_HOP_S = _HOP / NARROW_RATE_HZ
_BIN_HZ = NARROW_RATE_HZ / _FFT_SIZE
_BINS = 950
_FREQS_HZ = np.arange(_BINS, dtype=np.float32) * np.float32(_BIN_HZ)
_LOBE_HZ, _WAVERING = 12.0, 0.004  # the latter a share of the frequency
_FALL = 1.5  # the power of its number by which a harmonic's claim weakens
_RING_S = 0.1
_BENDS = 2 ** (np.arange(-4, 5, dtype=np.float32) / 60)
_BEND_PRIOR = 1 - 0.2 * np.linspace(-1, 1, len(_BENDS), dtype=np.float32) ** 2
_GUIDES, _GAPS, _TUNED = 8, 10, 6  # partials
_RANGE_DB = 60
_PITCH_CENTRES = np.arange(24, 109, 7)


@dataclass(frozen=True)
class NoteFeatures:
    """The network's input, of about unit size and free of the recording's level.

    Attributes
    ----------
    course : ndarray, shape (notes, FRAMES, channels)
        First the levels at `NUMBERS`, `ENVELOPE_HZ` and `FLOOR_HZ`; last, whether a frame is used.
    summary : ndarray, shape (notes, channels)
        First the mean levels at `NUMBERS`.
    power : ndarray, shape (notes, PARTIALS)
        The mixture's mean power around each partial, on the scale of the samples.
    """

    course: Float32
    summary: Float32
    power: Float32


def spectrogram(narrow: Float32) -> Float32:
    """Magnitudes, (frames, bins), of samples at 16 kHz; frame 0 is centred on sample 0."""
    framed = frames(narrow, first=0, hop=_HOP, count=len(narrow) // _HOP + 1, length=_WINDOW)
    return magnitudes(framed, window("hann", _WINDOW), _FFT_SIZE, _BINS)


def partial_power(magnitude: Float32, roll: PianoRoll) -> Float32:
    """(notes, `PARTIALS`): the mean power around each note's partials while it is held."""
    sums = np.cumsum(_held(roll, len(magnitude)) @ np.square(magnitude), axis=1, dtype=float)
    centres = midi_to_hz(roll.midi)[:, None] / _BIN_HZ * NUMBERS
    reach = np.minimum(np.hypot(2.5, 0.01 * centres), centres[:, :1] / 2)
    low, high = np.clip([centres - reach, centres + reach], 0, _BINS - 1).astype(np.intp)
    rows = np.arange(len(roll))[:, None]
    return np.asarray(sums[rows, high] - sums[rows, low], np.float32)


def read_notes(magnitude: Float32, roll: PianoRoll, wanted: Array) -> NoteFeatures:
    """The features of `roll[wanted]`.

    Parameters
    ----------
    magnitude : ndarray, shape (frames, bins)
        From `spectrogram`.
    roll : PianoRoll
        Every note that sounds in it, timed from its first frame.
    """
    own, peak = roll[wanted], max(float(magnitude.max()), 1e-15)
    magnitude = magnitude / np.float32(peak) + np.float32(1e-6)
    numbered = np.rint(own.onset_s / _HOP_S).astype(np.intp)[:, None] + np.arange(-2, FRAMES - 2)
    is_used = numbered * _HOP_S < own.offset_s[:, None] + 3 * _HOP_S
    rows = np.clip(numbered, 0, len(magnitude) - 1)
    f0_hz = midi_to_hz(own.midi).astype(np.float32)
    is_inside = f0_hz[:, None] * NUMBERS < _FREQS_HZ[-6]
    activity = _activity(roll, len(magnitude))
    clean = _unclaimed(roll, wanted, activity, rows) * is_inside[:, None]
    held = np.take_along_axis(activity[wanted], rows, axis=1)
    mean_clean = np.einsum("nt,ntp->np", held, clean) / (held.sum(axis=1)[:, None] + 1e-6)

    power = partial_power(magnitude, own)
    top_db = power_to_db(power.max(axis=1))[:, None] - 3
    bent, position, level_db = _follow(magnitude, rows, f0_hz / np.float32(_BIN_HZ), clean)
    level_db = np.where(is_inside[:, None], level_db - top_db[:, None], -_RANGE_DB)
    level_db = np.maximum(level_db, -_RANGE_DB)
    gap_db = np.maximum(_gaps_db(magnitude, rows, bent) - top_db[:, None], -_RANGE_DB)
    contrast_db = level_db[..., :_GAPS] - gap_db
    clarity = np.clip((contrast_db - 5) / 10, 0, 1) * clean[..., :_GAPS]
    floor_db = (20 * np.log10(magnitude) @ _floor_bands())[rows] - top_db[:, None]
    trust = clean + np.float32(0.03) * is_inside[:, None] + np.float32(1e-9)
    kernel = _envelope_kernel(f0_hz)
    loudness_db = power_to_db(np.einsum("ntp,ntp->nt", trust, 10 ** (level_db / 10)))
    bend = 1200 * np.log2(bent * np.float32(_BIN_HZ) / f0_hz[:, None]) * clarity.max(axis=2)
    ideal = bent[..., None] * NUMBERS[:_TUNED]
    mistuning = 1200 * np.log2(np.maximum(position[..., :_TUNED], 0.5) / ideal)
    levels_db = level_db, (trust * level_db) @ kernel / (trust @ kernel), floor_db
    moving = [loudness_db / 12, _squashed(_change(loudness_db)), _squashed(bend / 15)]
    moving += [_squashed(_change(bend) / 4), held, np.ones_like(held)]
    course = np.concatenate([
        *(np.maximum(each, -_RANGE_DB - 10) / DB_PER_UNIT + 2 for each in levels_db),
        2 * clean - 1, contrast_db / DB_PER_UNIT - 1,
        _squashed(_change(level_db[..., :_GUIDES]) / 2) * clarity[..., :_GUIDES],
        _squashed(mistuning / 6) * clarity[..., :_TUNED], np.stack(moving, axis=2),
    ], axis=2, dtype=np.float32)  # fmt: skip
    mix_db = power_to_db(_held(own, len(magnitude)) @ np.square(magnitude).sum(axis=1))
    company = _held(own, len(magnitude)) @ activity.T
    rise = roll.midi - own.midi[:, None]
    singles = [
        (own.midi - 64) / 16, np.log(np.clip(own.duration_s, 0.04, 3)) + 1, 5 * own.certainty - 4,
        (top_db[:, 0] - mix_db) / 6 + 1,
        *(np.sqrt((company * (way * rise > 0.5)).sum(axis=1)) for way in (1, -1)),
    ]  # fmt: skip
    summary = np.concatenate([
        np.maximum(power_to_db(power) - top_db, -_RANGE_DB) / DB_PER_UNIT + 2, 2 * mean_clean - 1,
        1.5 * np.maximum(1 - np.abs(own.midi[:, None] - _PITCH_CENTRES) / 10, 0),
        np.stack(singles, axis=1),
    ], axis=1, dtype=np.float32)  # fmt: skip
    course *= is_used[..., None]
    return NoteFeatures(np.clip(course, -5, 5), np.clip(summary, -5, 5), power * peak**2)


def _held(roll: PianoRoll, count: int) -> Float32:
    """(notes, frames) weights that average over the heard part of each note."""
    first = np.clip(np.rint(roll.onset_s / _HOP_S) + 1, 0, count - 1)[:, None]
    last = np.maximum(np.minimum(roll.offset_s, roll.onset_s + HEARD_S)[:, None] / _HOP_S, first)
    is_held = (np.arange(count) >= first) & (np.arange(count) <= last)
    return is_held / is_held.sum(axis=1, keepdims=True, dtype=np.float32)


def _activity(roll: PianoRoll, count: int) -> Float32:
    """(notes, frames): 1 while a note is held, with a ramp before and a tail after."""
    times_s = np.arange(count, dtype=np.float32) * np.float32(_HOP_S)
    rise = (times_s - roll.onset_s[:, None].astype(np.float32)) / np.float32(2 * _HOP_S) + 1
    fall = 1 - (times_s - roll.offset_s[:, None].astype(np.float32)) / np.float32(3 * _RING_S)
    return np.clip(rise, 0, 1) * np.clip(fall, 0, 1) ** 3


def _unclaimed(roll: PianoRoll, wanted: Array, activity: Array, rows: Array) -> Float32:
    """(notes, frames, partials): a note's claim on a partial, as a share of all notes' claims."""
    f0_hz = midi_to_hz(roll.midi).astype(np.float32)[:, None]
    number = np.maximum(np.rint(_FREQS_HZ / f0_hz), 1)
    apart = np.square(_FREQS_HZ - number * f0_hz) / (_LOBE_HZ**2 + (_WAVERING * _FREQS_HZ) ** 2)
    combs = np.exp(np.maximum(-0.5 * apart, -20) - np.float32(_FALL) * np.log(number))
    bins = np.minimum(f0_hz[wanted] / np.float32(_BIN_HZ) * NUMBERS + 0.5, _BINS - 1).astype(int)
    total = (activity.T @ combs).take(rows[..., None] * _BINS + bins[:, None])
    own = np.take_along_axis(activity[wanted], rows, axis=1)[..., None]
    own = own * np.take_along_axis(combs[wanted], bins, axis=1)[:, None]
    claim = NUMBERS**-_FALL
    return claim / (claim + 2 * np.maximum(total - own, 0))


def _follow(magnitude: Array, rows: Array, f0_bins: Array, clean: Array) -> tuple[Array, ...]:
    """The fundamental of each frame, and its partials' positions (both in bins) and levels."""
    guides, weight = NUMBERS[:_GUIDES], clean[..., :_GUIDES] + np.float32(0.02)
    teeth = np.minimum(f0_bins[:, None, None] * _BENDS[:, None] * guides + 0.5, _BINS - 1)
    comb = np.sqrt(magnitude).take(rows[..., None, None] * _BINS + teeth.astype(np.intp)[:, None])
    fit = (comb @ weight[..., None])[..., 0] * _BEND_PRIOR
    coarse = (f0_bins[:, None] * _BENDS[fit.argmax(axis=2)]).reshape(-1, 1)
    position, level_db = peaks_near(magnitude, coarse * guides, 1, rows.ravel())
    weight = weight.reshape(level_db.shape) * 10 ** (level_db / 30) * (coarse * guides < _BINS - 6)
    fine = (weight * position).sum(axis=1, keepdims=True) / (weight @ guides + 1e-20)[:, None]
    fine = np.clip(fine, coarse * _BENDS[3], coarse * _BENDS[5])
    position, level_db = peaks_near(magnitude, fine * NUMBERS, 2, rows.ravel())
    return fine.reshape(rows.shape), position.reshape(clean.shape), level_db.reshape(clean.shape)


def _gaps_db(magnitude: Array, rows: Array, f0_bins: Array) -> Floats:
    """The level below each low partial: the lower of two readings, as one may hit another note."""
    sides = (
        np.minimum(f0_bins[..., None] * (NUMBERS[:_GAPS] - part) + 0.5, _BINS - 1).astype(np.intp)
        for part in (0.38, 0.62)
    )
    low, high = (magnitude.take(rows[..., None] * _BINS + bins) for bins in sides)
    return 20 * np.log10(np.minimum(low, high))


def _envelope_kernel(f0_hz: Array) -> Float32:
    """(notes, partials, bands) weights that interpolate sparse partials and average dense ones."""
    f0_hz = f0_hz[:, None, None]
    centres_hz = np.clip(ENVELOPE_HZ, f0_hz, PARTIALS * f0_hz)
    width_hz = np.maximum(0.17 * (ENVELOPE_HZ + 300), 1.3 * f0_hz)
    return np.maximum(1 - np.abs(f0_hz * NUMBERS[:, None] - centres_hz) / width_hz, 1e-6)


@cache
def _floor_bands() -> Float32:
    weights = np.maximum(1 - np.abs(_FREQS_HZ[:, None] - FLOOR_HZ) / (0.3 * (FLOOR_HZ + 300)), 0)
    return weights / weights.sum(axis=0)


def _change(values: Array) -> Array:
    return np.diff(values, axis=1, prepend=values[:, :1])


def _squashed(values: Array) -> Array:
    return 3 * values / (2 + np.abs(values))
