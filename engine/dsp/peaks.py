"""Finds peaks, and follows one note's harmonics through magnitude spectra, all frames at once."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from engine.core.arrays import Array, Float32, Float64, Floats, Ints

_TINY = np.float32(1e-10)

# Following a pitch. Tuned; on which recordings is not recorded.
_BENDS = 2 ** (np.arange(-8, 9) / 8 / 12 * 1.2)  # frequency ratios, 1.2 semitones either way
_BEND_PRIOR = (1 - 0.2 * np.linspace(-1, 1, len(_BENDS)) ** 2).astype(np.float32)

# Stiff strings; tuned likewise.
# Inharmonicity coefficients to try.
_STIFFNESSES = np.concatenate([[0.0], np.geomspace(1e-5, 3e-2, 72)])
_STIFFNESS_GAIN = 1.12  # by which one must beat a harmonic fit


def parabola_peak(left: Float32, middle: Float32, right: Float32) -> tuple[Floats, Floats]:
    """Offset (within half a step) and height of the parabola through three equally spaced values.

    Where the middle value is no local maximum it is returned unchanged.
    """
    is_peak = (middle >= left) & (middle >= right)
    offset = is_peak * (0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-9))
    return offset, middle - 0.25 * (left - right) * offset


def running_max(values: Array, before: int, after: int) -> Array:
    """For each value, the largest of itself, `before` earlier and `after` later ones."""
    padded = np.concatenate([values[:1].repeat(before), values, values[-1:].repeat(after)])
    # Each pass doubles the stretch that a value stands for.
    covered = 1
    while step := min(covered, before + after + 1 - covered):
        padded, covered = np.maximum(padded[:-step], padded[step:]), covered + step
    return padded


def peaks_near(
    magnitude: Float32, centres: Floats, reach: float, rows: Ints | None = None
) -> tuple[Float32, Float32]:
    """Interpolate the highest bin near each centre.

    Parameters
    ----------
    magnitude : ndarray, shape (frames, bins)
        Contiguous.
    centres : ndarray, shape (frames, peaks)
        In bins.
    reach : float
        How many bins the search goes either way.
    rows : ndarray, optional
        The row of `magnitude` for each row of `centres`; by default each in turn.

    Returns
    -------
    position : ndarray, shape (frames, peaks)
        In bins.
    level_db : ndarray, shape (frames, peaks)
    """
    count, bins = magnitude.shape
    half = min(max(round(reach), 1), (bins - 3) // 2)
    flat = magnitude.reshape(-1)
    row_start = (np.arange(count) if rows is None else rows)[:, None] * bins
    first = np.clip((centres + 0.5).astype(np.intp) - half, 1, bins - 2 * half - 2) + row_start
    regions = as_strided(flat, (len(flat) - 2 * half, 2 * half + 1), flat.strides * 2)
    peak = first + regions[first].argmax(axis=2)
    offset, height = parabola_peak(*(np.log(flat[peak + step] + _TINY) for step in (-1, 0, 1)))
    return (peak - row_start).astype(np.float32) + offset, height * np.float32(20 / np.log(10))


def follow_f0(magnitude: Float32, f0_bins: float) -> Float64:
    """The fundamental of each frame, in bins, within about a semitone of `f0_bins`.

    A comb over the low harmonics finds the bend first, so that one foreign peak cannot pull the
    estimate; the interpolated peaks then refine it.

    Parameters
    ----------
    magnitude : ndarray, shape (frames, bins)

    Returns
    -------
    ndarray, shape (frames,)
    """
    numbers = np.arange(1, int(np.clip((magnitude.shape[1] - 2) / (1.08 * f0_bins), 1, 8)) + 1)
    teeth = np.minimum(f0_bins * _BENDS[:, None] * numbers, magnitude.shape[1] - 2)
    below = teeth.astype(np.intp)
    above_share = (teeth - below).astype(np.float32)
    comb = magnitude[:, below] * (1 - above_share) + magnitude[:, below + 1] * above_share
    fit = np.sqrt(comb) @ np.ones(len(numbers), np.float32) * _BEND_PRIOR
    coarse = f0_bins * _BENDS[fit.argmax(axis=1)]
    position, level_db = peaks_near(magnitude, coarse[:, None] * numbers, 0.06 * f0_bins)
    weight = 10 ** ((level_db - level_db.max(axis=1, keepdims=True)) / 20)
    fine: Array = (weight * position).sum(axis=1) / (weight @ numbers)
    return np.clip(fine, f0_bins * _BENDS[0], f0_bins * _BENDS[-1])


def partial_ratios(count: int, stiffness: float | Floats) -> Float64:
    """Frequency of partials 1..`count` over the fundamental, for a stiff string (Fletcher)."""
    numbers = np.arange(1, count + 1)
    ratios: Array = numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    return ratios


def fit_stiffness(mean_magnitude: Float32, f0_bins: float) -> tuple[float, float]:
    """The inharmonicity coefficient, and the factor that turns `f0_bins` into the first partial.

    Stretched partials make a string's pitch read sharp, so the two are searched together.
    Returns (0, 1) unless stiffness explains the spectrum clearly better.

    Parameters
    ----------
    mean_magnitude : ndarray, shape (bins,)
    """
    count = min(int(len(mean_magnitude) / f0_bins), 40)
    if count < 2:
        return 0.0, 1.0
    ratios = partial_ratios(count, _STIFFNESSES[:, None])
    anchors = np.minimum([0, 1, 2, 3, 4, 6], count - 1)
    scales = (anchors + 1) / ratios[:, anchors]
    root = np.sqrt(mean_magnitude)
    positions = f0_bins * scales[:, :, None] * ratios[:, None, :]
    fit = root[np.minimum((positions + 0.5).astype(np.intp), len(root) - 1)].sum(axis=2)
    fit[(scales < 0.97) | (_STIFFNESSES[:, None] * count**2 > 1.5)] = 0
    best, anchor = np.unravel_index(fit.argmax(), fit.shape)
    if fit[best, anchor] < _STIFFNESS_GAIN * fit[0, 0]:
        return 0.0, 1.0
    return float(_STIFFNESSES[best]), float(scales[best, anchor])
