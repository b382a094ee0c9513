"""Noisiness, inharmonicity, odd/even ratio and tristimulus of a note (Peeters et al., 2011).

The note is resampled to a constant pitch, so that vibrato smears no partial. The partials are then
the peaks that stand out of its mean spectrum, wherever they lie, and the noise is what is between.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.descriptors.series import NO_FRAMES, Series
from engine.analysis.types import Harmonics
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.dsp.fourier import fast_length
from engine.dsp.peaks import parabola_peak, partial_ratios, running_max
from engine.dsp.spectrum import excerpt, magnitudes, resample, window

# Chosen, and checked on tones with known partials and noise.
_PERIODS, _FEWEST_PERIODS = 12, 7  # in a window
_SHORTEST_WINDOW_S = 0.05
_HOPS_PER_WINDOW = 3
_OVERSAMPLING = 4
_SMOOTHING = (
    np.array([-3, 12, 17, 12, -3]) / 35
)  # Savitzky and Golay's, which keeps a vibrato whole
_LOBE_BINS = 3  # either side of a partial, under a Blackman window
_LEAST_PROMINENCE = 4.0  # a peak's power over the floor
_CHANCE_PROMINENCE = 30.0  # what one frame of noise may add to that
_RANGE = 1e-7  # of the strongest partial's power
_SIDE_LOBES = 1e-5  # of the power of a partial nearby
_GREATEST_RATIO = 1000.0


def harmonic_series(audio: Audio, harmonics: Harmonics) -> Series:
    """Frame by frame, weighted by amplitude. A note of too few periods has no frames."""
    times_s, power, periods = _steady_spectra(audio, harmonics)
    if not len(times_s) or not power.any():
        return NO_FRAMES
    total = power.sum(axis=1)
    # Faint frames add little to the mean, and so average out less of its noise.
    independent = max(total.sum() ** 2 / np.square(total).sum() / 2, 1.0)
    peaks = _partial_bins(power.mean(axis=0), periods, independent)
    if not len(peaks):
        return NO_FRAMES
    lobes = np.clip(peaks[:, None] + np.arange(-_LOBE_BINS, _LOBE_BINS + 1), 0, power.shape[1] - 1)
    noise = _noise(power, lobes[:, 1:-1], periods)
    energy = np.maximum(power - noise, 0)[:, lobes[:, 1:-1]].sum(axis=2) + 1e-30
    top = np.take_along_axis(lobes[None, :, 2:-2], power[:, lobes[:, 2:-2]].argmax(2)[..., None], 2)
    top = np.clip(top[..., 0], 1, power.shape[1] - 2)
    heights = (np.log(np.take_along_axis(power, top + step, 1) + 1e-30) for step in (-1, 0, 1))
    ratios = (top + parabola_peak(*heights)[0]) / periods
    numbers = _numbers(peaks / periods, harmonics.inharmonicity)
    by_number = energy @ (numbers[:, None] == np.unique(numbers))
    amplitudes, present = np.sqrt(by_number), np.unique(numbers)
    amplitudes /= amplitudes.sum(axis=1, keepdims=True)
    odd, even = (by_number[:, present % 2 == rest].sum(axis=1) + 1e-30 for rest in (1, 0))
    values = {
        "noisiness": np.minimum(noise.sum(axis=1) / (total + 1e-30), 1),
        "inharmonicity": _inharmonicity(ratios, energy, numbers),
        "odd_even_ratio": np.clip(odd / even, 1 / _GREATEST_RATIO, _GREATEST_RATIO),
        "tristimulus_1": amplitudes[:, present == 1].sum(axis=1),
        "tristimulus_2": amplitudes[:, (present >= 2) & (present <= 4)].sum(axis=1),
        "tristimulus_3": amplitudes[:, present >= 5].sum(axis=1),
    }
    return Series(times_s, np.sqrt(total), values)


def _steady_spectra(audio: Audio, harmonics: Harmonics) -> tuple[Array, Array, int]:
    """Times, power spectra (frames, bins), and the number of bins from one harmonic to the next."""
    f0_hz, start_s = harmonics.median_f0_hz, float(harmonics.times_s[0])
    track_hz = np.convolve(np.pad(harmonics.f0_hz, 2, "edge"), _SMOOTHING, "valid")
    elapsed_s = harmonics.times_s - start_s
    periods = min(max(_PERIODS, round(_SHORTEST_WINDOW_S * f0_hz)), int(elapsed_s[-1] * f0_hz) - 1)
    if periods < _FEWEST_PERIODS:
        return np.zeros(0), np.zeros((0, 0)), periods
    first, count = round(start_s * RATE_HZ), round(elapsed_s[-1] * RATE_HZ)
    ticks = np.arange(0, count, 16)
    cycles = np.cumsum(np.interp(ticks / RATE_HZ, elapsed_s, track_hz)) * 16 / RATE_HZ
    length = fast_length(round(periods * RATE_HZ / f0_hz))
    wanted = np.arange(max(int((cycles[-1] - cycles[0]) * length / periods), length))
    places = np.interp(cycles[0] + wanted * periods / length, cycles, ticks)
    samples = excerpt(audio.samples, first, first + count + 1)
    samples = samples - samples.mean()
    fine = resample(samples / max(np.abs(samples).max(), 1e-30), RATE_HZ, _OVERSAMPLING * RATE_HZ)
    below = (places * _OVERSAMPLING).astype(np.intp)
    share = (places * _OVERSAMPLING - below).astype(np.float32)
    steady = fine[below] + share * (fine[below + 1] - fine[below])
    hop = length // _HOPS_PER_WINDOW
    framed = sliding_window_view(steady, length)[::hop]
    power = np.square(magnitudes(framed, window("blackman", length), length), dtype=float)
    power[:, : min(periods // 2, _LOBE_BINS)] = 0  # an offset, and rumble
    return start_s + places[length // 2 :: hop][: len(power)] / RATE_HZ, power, periods


def _partial_bins(mean_power: Array, periods: int, independent: float) -> Array:
    """The peaks that noise alone would not reach, from half the fundamental up."""
    nearby = sliding_window_view(np.pad(mean_power, periods, "reflect"), 2 * periods + 1)
    floor = np.partition(nearby, periods // 2, axis=1)[:, periods // 2]
    is_peak = mean_power == running_max(mean_power, _LOBE_BINS, _LOBE_BINS)
    is_peak &= mean_power > (_LEAST_PROMINENCE + _CHANCE_PROMINENCE / independent) * floor
    is_peak &= mean_power > _SIDE_LOBES * running_max(mean_power, 3 * _LOBE_BINS, 3 * _LOBE_BINS)
    is_peak &= mean_power > _RANGE * mean_power.max()
    is_peak[: periods // 2 + 1] = False
    return np.flatnonzero(is_peak)


def _noise(power: Array, lobes: Array, periods: int) -> Array:
    """The power outside the partials' lobes, and under them the mean of that nearby."""
    is_free = np.ones(power.shape[1], bool)
    is_free[lobes] = False
    sums = np.cumsum(np.pad(power * is_free, ((0, 0), (periods + 1, periods))), axis=1)
    counts = np.convolve(is_free, np.ones(2 * periods + 1))[periods:-periods]
    nearby = (sums[:, 2 * periods + 1 :] - sums[:, : -2 * periods - 1]) / np.maximum(counts, 1)
    return np.where(is_free, power, np.clip(nearby, 0, None))


def _numbers(ratios: Array, stiffness: float) -> Array:
    """Which partial each is, counted from 1 along the stretched series of a stiff string."""
    series = partial_ratios(int(ratios.max()) + 2, stiffness)
    numbers: Array = np.rint(np.interp(ratios, series, np.arange(1, len(series) + 1))).astype(int)
    return numbers


def _inharmonicity(ratios: Array, energy: Array, numbers: Array) -> Array:
    """Twice the mean distance of the partials from their harmonics, weighted by energy.

    The harmonics are multiples of the first partial, unless that is too faint to measure.
    """
    mean_energy = energy.mean(axis=0)
    first = int(np.argmax(mean_energy * (numbers == 1)))
    is_clear = numbers[first] == 1 and mean_energy[first] > 0.01 * mean_energy.max()
    if is_clear:
        fundamental = ratios[:, first]
    else:
        fundamental = (energy * ratios).sum(axis=1) / (energy @ numbers)
    deviations = np.minimum(np.abs(ratios / fundamental[:, None] - numbers), 0.5)
    inharmonicity: Array = 2 * (deviations * energy).sum(axis=1) / energy.sum(axis=1)
    return inharmonicity
