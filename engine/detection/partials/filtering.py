"""Cuts single partials out of a frame's spectrum and follows their amplitude and frequency."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.arrays import Array
from engine.audio.types import RATE_HZ
from engine.detection.partials.finding import Bands

STEP_RATE_HZ = 200
"""Envelopes and trajectories have one value every 5 ms."""
MIN_STEPS = 8

_PADDING_S = 0.05
_EDGE_WIDTH = 0.2


@dataclass(frozen=True)
class FilteredPartials:
    """Partials moved down to 0 Hz, one per row.

    `power` is (partials, bins) at `offsets_hz` from each partial's peak. The others are
    (partials, steps): the RMS over 10 ms, the magnitude of the analytic signal, and the frequency.
    """

    power: Array
    offsets_hz: Array
    rms: Array
    magnitude: Array
    freqs_hz: Array


def frame_spectrum(samples: Array) -> tuple[Array, float]:
    """The DFT of a whole frame under a rectangular window, and the width of its bins in Hz."""
    # The padding keeps a filter's response to the frame's end from wrapping onto its attack.
    size = fft.next_fast_len(len(samples) + round(_PADDING_S * RATE_HZ), real=True)
    return fft.rfft(samples / (np.abs(samples).max() or 1), size), RATE_HZ / size


def filter_partials(
    spectrum: Array, bin_hz: float, bands: Bands, start_s: float, stop_s: float
) -> FilteredPartials:
    """Band-pass each of `bands` and keep the stretch from `start_s` to `stop_s` of the frame.

    Filtering selects bins, with raised-cosine edges that are 6 dB down at a band's limits and
    shut well before the next partial. A short inverse transform then gives the analytic signal.
    """
    below_hz = (bands.lows_hz - bands.centres_hz)[:, None]
    above_hz = (bands.highs_hz - bands.centres_hz)[:, None]
    width_hz = 2 * (1 + _EDGE_WIDTH) * max(-below_hz.min(), above_hz.max())
    steps = round(STEP_RATE_HZ / bin_hz)
    per_step = max(int(np.ceil(width_hz / (steps * bin_hz))), 2)
    offsets = np.arange(steps * per_step) - steps * per_step // 2
    offsets_hz = offsets * bin_hz
    outward = np.maximum(offsets_hz / below_hz, offsets_hz / above_hz).astype(np.float32)
    gain = 0.5 - 0.5 * np.sin(np.pi / 2 * np.clip((outward - 1) / _EDGE_WIDTH, -1, 1))
    bins = np.rint(bands.centres_hz / bin_hz).astype(np.intp)[:, None] + offsets
    passed = spectrum.take(bins, mode="clip") * gain

    first = min(round(start_s * steps * bin_hz), steps - MIN_STEPS - 1)
    last = min(max(round(stop_s * steps * bin_hz), first + MIN_STEPS + 1), steps)
    analytic = fft.ifft(fft.ifftshift(passed, axes=1))

    def over_10_ms(values: Array) -> Array:
        per_5_ms = values.reshape(len(bands), steps, per_step)[:, first:last].mean(axis=2)
        return np.asarray(per_5_ms[:, 1:] + per_5_ms[:, :-1]) / 2

    magnitude = np.abs(analytic)
    # The autocorrelation of an analytic signal turns by its frequency with each sample of lag.
    turn = np.angle(over_10_ms(np.roll(analytic, -1, axis=1) * analytic.conj())) / (2 * np.pi)
    return FilteredPartials(
        power=np.square(np.abs(passed), dtype=float),
        offsets_hz=offsets_hz,
        rms=np.sqrt(over_10_ms(np.square(magnitude)), dtype=float),
        magnitude=over_10_ms(magnitude).astype(float),
        freqs_hz=bands.centres_hz[:, None] + turn * len(offsets) * bin_hz,
    )
