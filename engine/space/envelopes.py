"""From partials to spectral envelopes (Burred, Röbel and Sikora, 2010, section III-C)."""

import numpy as np

from engine.core.arrays import Array, Float64, Floats, Ints
from engine.core.tuning import midi_to_hz
from engine.dsp.mel import MEL_CENTRES_HZ, mel_levels_of_partials, mel_spaced_hz
from engine.space.settings import Settings
from engine.space.spectra import Spectra

# Published: Burred, Röbel and Sikora (2010), section III-D.
INDEXED_PARTIALS = 20

# Tuned with the five-instrument 10-fold test and left-out collections in view (docs/methods.md).
DEPTH_DB = 70.0
"""How far below its frame's loudness a spectral shape is floored."""
_NOTE_DEPTH_DB = 100.0  # the floor below a note's peak
AUDIBLE_DB = {"frame": 30.0, "note": 50.0}
"""How far below its peak a note is followed, by `Settings.level`. A faint frame's shape is mostly
that of the room and the noise, while its level still tells how the note dies away."""

# The grids. Our choices.
_PERCEPTUAL_RANGE_HZ = (80.0, 10_000.0)
_HIGHEST_HZ = 20_000.0
_SUBSTEPS = np.array([-1 / 3, 0, 1 / 3])  # shares of a band's width


def make_grid(settings: Settings, midis: Ints) -> Floats:
    """The frequency of each envelope point, for training notes of the given pitches.

    Indexed partials have no fixed frequency; theirs are those of the median note.

    Parameters
    ----------
    midis : ndarray, shape (notes,)

    Returns
    -------
    ndarray, shape (grid,)
        In Hz.
    """
    if settings.representation == "mfcc":
        return MEL_CENTRES_HZ
    if settings.representation == "partials":
        return np.arange(1, INDEXED_PARTIALS + 1) * float(midi_to_hz(np.median(midis)))
    if settings.grid == "perceptual":
        return mel_spaced_hz(*_PERCEPTUAL_RANGE_HZ, settings.grid_points)
    top_hz = min(INDEXED_PARTIALS * float(midi_to_hz(midis.max())), _HIGHEST_HZ)
    return np.linspace(0, top_hz, settings.grid_points + 1)[1:]


def envelopes(spectra: Spectra, settings: Settings, grid_hz: Floats) -> Float64:
    """A note's spectral envelope in each frame.

    Parameters
    ----------
    grid_hz : ndarray, shape (grid,)
        From `make_grid`.

    Returns
    -------
    ndarray, shape (frames, grid)
        In dB below the loudest frame; NaN wherever the recording holds no data.

    References
    ----------
    Burred, Röbel and Sikora (2010), section III-C.
    """
    floor_db = floor_of(spectra, settings)
    levels_db = np.maximum(spectra.levels_db.astype(np.float32), floor_db)
    if settings.representation == "partials":
        indexed = np.full((len(levels_db), len(grid_hz)), np.nan)
        indexed[:, : levels_db.shape[1]] = levels_db[:, : len(grid_hz)]
        return indexed
    if settings.representation == "mfcc":
        result = np.maximum(_mel_db(spectra), floor_db).astype(np.float64)
    else:
        result = _interpolated(spectra, levels_db, settings, grid_hz)
    result[:, 1:][:, grid_hz[1:] > spectra.bandwidth_hz] = np.nan
    return result


def floor_of(spectra: Spectra, settings: Settings) -> Floats:
    """The lowest level that an envelope shows, (frames, 1): below it lie noise and codec holes."""
    if settings.level == "frame":
        return spectra.loudness_db[:, None] - DEPTH_DB
    return np.full((len(spectra.loudness_db), 1), -_NOTE_DEPTH_DB)


def interpolate(values: Floats, positions: Floats, *, cubic: bool = False) -> Float64:
    """Each row of `values` at fractional column `positions`, holding the end values.

    `positions` is (rows, count) or (count,). The cubic is a Catmull-Rom spline.
    """
    last = values.shape[1] - 1
    positions = np.clip(positions, 0, last)
    below = positions.astype(np.intp)
    share = positions - below
    rows = np.arange(len(values))[:, None]
    left, right = values[rows, below], values[rows, np.minimum(below + 1, last)]
    result: Array = left + share * (right - left)
    if cubic:
        bend_left = values[rows, np.maximum(below - 1, 0)] - 2 * left + right
        bend_right = left - 2 * right + values[rows, np.minimum(below + 2, last)]
        result -= share * (1 - share) * ((1 - share) * bend_left + share * bend_right) / 2
    return result


def _interpolated(spectra: Spectra, levels_db: Array, settings: Settings, grid_hz: Array) -> Array:
    # A perceptual band can hold dozens of a low note's partials: one sample would be a lottery.
    substeps = _SUBSTEPS if settings.grid == "perceptual" else np.zeros(1)
    probes_hz = (grid_hz[:, None] + np.gradient(grid_hz)[:, None] * substeps).ravel()
    numbers = np.arange(len(spectra.ratios))
    positions = np.interp(probes_hz / spectra.f0_hz[:, None], spectra.ratios, numbers)
    probed = interpolate(levels_db, positions, cubic=settings.representation == "cubic")
    averaged: Array = probed.reshape(len(probed), len(grid_hz), -1) @ np.ones(len(substeps))
    return averaged / len(substeps)


def _mel_db(spectra: Spectra) -> Array:
    if spectra.mel_db is not None:
        return spectra.mel_db
    freqs_hz = np.median(spectra.f0_hz) * spectra.ratios
    return mel_levels_of_partials(freqs_hz, spectra.levels_db.astype(np.float64))
