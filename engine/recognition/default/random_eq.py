"""Random equalisers, so that learning attends to the instrument and not to the microphone."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Array, Float16, Float32
from engine.core.tuning import midi_to_hz
from engine.recognition.default import harmonic_features as m
from engine.recognition.default.crops import Crop
from engine.recognition.default.spectrogram_network import CENTRES_HZ

_KNOTS_HZ = np.geomspace(40, 8000, 24)

# Standard deviations. Tuned on left-out collections.
_BUMP_DB = 2.8
_TILT_DB_PER_OCTAVE = 1.2
_PARTIAL_DB = 1.0
_SHELF_DB_PER_OCTAVE = 1.5
_BREATH_DB = 2.0


def with_random_eq(measured: Float16, random: np.random.Generator) -> Float32:
    """Give each note its own tilt, bumps and ripple.

    Parameters
    ----------
    measured : ndarray, shape (notes, frames, WIDTH)
        From `harmonic_features.measure`.

    Returns
    -------
    ndarray, shape (notes, frames, WIDTH)
        Only the level columns differ.
    """
    return _equalised(measured, _curves(len(measured), random), random)


def crop_with_random_eq(crop: Crop, random: np.random.Generator) -> Crop:
    """The crop as both networks would hear it through one random equaliser."""
    curves = _curves(1, random)
    passage_db = crop.passage_db
    if passage_db is not None:
        passage_db = passage_db + np.interp(np.log(CENTRES_HZ), np.log(_KNOTS_HZ), curves[0])
    measured = _equalised(crop.measured[None], curves, random)[0]
    return replace(crop, measured=measured, passage_db=passage_db)


def _curves(count: int, random: np.random.Generator) -> Array:
    """Gains in dB, (count, knots)."""
    rough = random.normal(0, _BUMP_DB, (count, len(_KNOTS_HZ) + 2))
    curves = (rough[:, :-2] + rough[:, 1:-1] + rough[:, 2:]) / np.sqrt(3)
    curves += random.normal(0, _TILT_DB_PER_OCTAVE, (count, 1)) * np.log2(_KNOTS_HZ / 1000)
    # Softer playing mainly steepens the fall above some knee.
    octaves_above = np.maximum(np.log2(_KNOTS_HZ / random.uniform(400, 2500, (count, 1))), 0)
    return curves + octaves_above * random.normal(-0.3, 1, (count, 1)) * _SHELF_DB_PER_OCTAVE


def _equalised(measured: Array, curves: Array, random: np.random.Generator) -> Float32:
    count = len(measured)
    freqs_hz = _level_frequencies(midi_to_hz(measured[:, :1, m.MIDI].astype(float)))
    knot = np.interp(np.log(freqs_hz), np.log(_KNOTS_HZ), np.arange(len(_KNOTS_HZ)))
    below = np.minimum(knot.astype(int), len(_KNOTS_HZ) - 2)
    low, high = (np.take_along_axis(curves, below + step, axis=1) for step in (0, 1))
    gains_db = np.zeros((count, 1, m.WIDTH), np.float32)
    gains_db[:, 0, m.LEVELS] = low + (high - low) * (knot - below)
    gains_db[:, 0, m.LEVELS] += random.normal(0, _PARTIAL_DB, freqs_hz.shape)
    gains_db[:, 0, np.r_[m.VALLEYS, m.NOISE]] += random.normal(0, _BREATH_DB, (count, 1))
    return measured + gains_db


def _level_frequencies(f0_hz: Array) -> Array:
    """The frequency at which each level column was read, for (notes, 1) pitches."""
    freqs_hz = np.empty((len(f0_hz), m.LEVELS.stop))
    freqs_hz[:, m.PEAKS] = f0_hz * np.arange(1, m.PARTIALS + 1)
    freqs_hz[:, m.VALLEYS] = f0_hz * (np.arange(m.GAPS) + 0.5)
    freqs_hz[:, m.ENVELOPE] = np.maximum(m.ENVELOPE_HZ, f0_hz)
    freqs_hz[:, m.NOISE] = np.maximum(m.NOISE_HZ, f0_hz / 2)
    freqs_hz[:, m.TRANSIENT] = m.NOISE_HZ
    return freqs_hz
