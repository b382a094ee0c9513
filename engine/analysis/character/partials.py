"""Where a note's partials lie, and how its spectra divide into partials and noise."""

import numpy as np

from engine.analysis.character.types import MODES, NOISE_HZ, NUMBERS
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.dsp.fourier import fast_length
from engine.dsp.peaks import parabola_peak, running_max
from engine.dsp.spectrum import excerpts, magnitudes, power_to_db, window

# Our choices, from no paper. Bins are those of an unpadded Blackman window.
_SEARCH_PERIODS, _SHORTEST_SEARCH_S, _LONG_SEARCH_S = 28, 0.09, 0.6
_CLEAR_DB, _CLEAR_MODE_DB = 12.0, 14.0  # above the spectrum around a peak
_MODE_DEPTH_DB = 60.0  # below the strongest peak
_LOWEST_MODE = 0.45  # share of the fundamental
_HARMONIC_REACH = 0.2  # likewise
_MODE_SPACING = 0.15  # likewise: closer to a stronger partial, the two count as one
_LOBE_BINS = 3.2
_RESOLVED_BINS = 4.5


def power_spectra(samples: Float32, centres: Array, length: int) -> tuple[Array, Array]:
    """Frequencies (bins,) and spectra (centres, bins), in which a unit sinusoid sums to 1."""
    size = 2 * fast_length(round(0.6 * length))
    taper = window("blackman", length)
    framed = excerpts(samples, (centres - length // 2).astype(int).tolist(), length)
    power = np.square(magnitudes(framed, taper, size), dtype=float)
    return np.fft.rfftfreq(size, 1 / RATE_HZ), power * (4 / size / np.square(taper).sum())


def _peaks(samples: Float32, onset: int, length_s: float, f0_hz: float) -> Array:
    """Rows of a ratio to `f0_hz`, a level, and that level over the spectrum around it."""
    from scipy.ndimage import median_filter

    length = round(length_s * RATE_HZ)
    freqs_hz, power = power_spectra(samples, np.array([onset + 0.45 * length]), length)
    level_db = power_to_db(power[0, freqs_hz < NOISE_HZ[-1]])
    floor_db = median_filter(level_db, int(np.clip(f0_hz / freqs_hz[1], 31, 91)), mode="reflect")
    is_peak = (level_db == running_max(level_db, 3, 3)) & (level_db > floor_db + _CLEAR_DB)
    bins = 1 + np.flatnonzero(is_peak[1:-1])
    offsets, peaks_db = parabola_peak(*(level_db[bins + step] for step in (-1, 0, 1)))
    return np.column_stack(
        [(bins + offsets) * freqs_hz[1] / f0_hz, peaks_db, peaks_db - floor_db[bins]]
    )


def free_partials(
    samples: Float32, onset: int, duration_s: float, f0_hz: float
) -> tuple[Array, Array]:
    """The partials of a freely vibrating string, bar or bell.

    A short window finds those that die at once, and a long one those that lie close together.

    Returns
    -------
    ratios : ndarray, shape (`MODES` + harmonics,)
        Over `f0_hz`. The harmonics follow Fletcher's stiff string, refitted at each one found.
    found_db : ndarray, shape (`MODES` + harmonics,)
        Their levels; minus infinity for those that were not found.
    """
    short_s = max(_SEARCH_PERIODS / f0_hz, _SHORTEST_SEARCH_S)
    long_s = max(min(_LONG_SEARCH_S, duration_s), short_s)
    brief, lasting = (_peaks(samples, onset, length_s, f0_hz) for length_s in (short_s, long_s))
    is_new = ~(np.abs(brief[:, :1] - lasting[:, 0]) < _MODE_SPACING).any(axis=1)
    found = np.vstack([lasting, brief[is_new]])
    peaks, peaks_db, clearances_db = found[found[:, 0].argsort()].T

    count = int(NUMBERS[-1])
    ratios, found_db = np.ones(MODES + count), np.full(MODES + count, -np.inf)
    # Least squares of (ratio / number)² on number², which starts out as a harmonic series.
    total, sum_x, sum_y, sum_xx, sum_xy = 1.0, 0.0, 1.0, 200.0, 0.0
    for number in range(1, count + 1):
        stiffness = max((total * sum_xy - sum_x * sum_y) / (total * sum_xx - sum_x**2), 0.0)
        ratio = number * ((sum_y - stiffness * sum_x) / total + stiffness * number**2) ** 0.5
        low, high = peaks.searchsorted([ratio - _HARMONIC_REACH, ratio + _HARMONIC_REACH])
        if high > low:
            best = low + int(peaks_db[low:high].argmax())
            ratio, found_db[MODES + number - 1] = float(peaks[best]), peaks_db[best]
            x, y = number**2, (ratio / number) ** 2
            total, sum_x, sum_y = total + 1, sum_x + x, sum_y + y
            sum_xx, sum_xy = sum_xx + x * x, sum_xy + x * y
        ratios[MODES + number - 1] = ratio

    is_clear = (clearances_db > _CLEAR_MODE_DB) & (peaks > _LOWEST_MODE)
    is_clear &= peaks_db > peaks_db.max(initial=-np.inf) - _MODE_DEPTH_DB
    modes = 0
    for index in sorted(np.flatnonzero(is_clear), key=lambda index: -peaks_db[index]):
        is_near = np.abs(ratios - peaks[index]) < _MODE_SPACING
        if modes < MODES and not np.isfinite(found_db[is_near]).any():
            ratios[modes], found_db[modes] = peaks[index], peaks_db[index]
            modes += 1
    return ratios, found_db


def resolved(freqs_hz: Array, found_db: Array, length: int) -> Array:
    """Which partials a window tells from all stronger ones. The rest would take their power."""
    is_near = np.abs(freqs_hz[:, None] - freqs_hz) < _RESOLVED_BINS * RATE_HZ / length
    return np.asarray(~(is_near & (found_db > found_db[:, None])).any(axis=1))


def divide(
    freqs_hz: Array, power: Array, partials_hz: Array, length: int
) -> tuple[Array, Array, Array]:
    """Split spectra (frames, bins) about partials (frames, partials), losing no power.

    The noise is read where no partial reaches. Each partial gets the power of the bins that lie
    nearest to it, less that noise, so vibrato and beating take nothing from it.

    Returns
    -------
    tones, beneath : ndarray, shape (frames, partials)
        The power of each partial, and of the noise within its main lobe.
    noise : ndarray, shape (frames, noise bands)
        Power per Hz.
    """
    lobe_hz, count = _LOBE_BINS * RATE_HZ / length, partials_hz.shape[1]
    order = np.argsort(partials_hz[0])
    bands = np.interp(freqs_hz, NOISE_HZ, np.arange(len(NOISE_HZ))).round().astype(int)
    in_range = freqs_hz < 1.05 * NOISE_HZ[-1]
    tones, beneath = np.empty((2, len(power), count))
    noise = np.empty((len(power), len(NOISE_HZ)))
    for frame, (row, places_hz) in enumerate(zip(power, partials_hz[:, order], strict=True)):
        nearest = np.interp(freqs_hz, places_hz, np.arange(count)).round().astype(int)
        is_lobe = np.abs(freqs_hz - places_hz[nearest]) < lobe_hz
        between = ~is_lobe & in_range
        counts = np.bincount(bands[between], minlength=len(NOISE_HZ))
        sums = np.bincount(bands[between], row[between], len(NOISE_HZ))
        known = counts > 0
        floor = np.exp(
            np.interp(NOISE_HZ, NOISE_HZ[known], np.log(sums[known] / counts[known] + 1e-30))
        )
        noise[frame] = floor / freqs_hz[1]
        tones[frame, order] = np.bincount(nearest[is_lobe], row[is_lobe], count)
        beneath[frame, order] = np.bincount(nearest[is_lobe], floor[bands[is_lobe]], count)
    return tones - beneath, beneath, noise
