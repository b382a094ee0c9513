"""Finds the partials of a frame that no other source touches, and filters each one out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Complex, Float32, Float64, Floats

# Published: Barbedo and Tzanetakis (2011), section III and the appendix.
_SEARCH_WIDTH = 0.1  # share of the fundamental
_USABLE_ENERGY = 0.01  # share of the strongest partial's
STEP_RATE_HZ = 200
"""Envelopes and trajectories have one value every 5 ms."""

# Our choices; see docs/mixture-methods.md.
_AUDIBLE_ENERGY = 1e-3  # a weaker partial collides with nothing
_MOST_PARTIALS = 40
_HIGHEST_HZ = 12_000.0
MIN_STEPS = 8
_PADDING_S = 0.05
_EDGE_WIDTH = 0.2  # share of a band's half-width


@dataclass(frozen=True)
class Bands:
    """The isolated partials of one source, strongest first, and the band that each one owns."""

    centres_hz: Float64
    lows_hz: Float64
    highs_hz: Float64

    def __len__(self) -> int:
        return len(self.centres_hz)


def locate_partials(power: Float32, bin_hz: float, f0_hz: float) -> tuple[Float64, Float64]:
    """Position (Hz) of each partial, and its energy relative to the source's strongest.

    Each is sought one fundamental above the last, which follows the stretch of stiff strings.
    """
    reach = max(round(_SEARCH_WIDTH * f0_hz / bin_hz), 1)
    last_bin = min(_HIGHEST_HZ / bin_hz, len(power) - reach - 1)
    positions: list[int] = []
    energies: list[float] = []
    expected, strongest = f0_hz / bin_hz, 0.0
    while expected < last_bin and len(positions) < _MOST_PARTIALS:
        first = max(round(expected) - reach, 0)
        region = power[first : round(expected) + reach + 1]
        positions.append(first + int(region.argmax()))
        energies.append(float(region.sum()))
        strongest = max(strongest, energies[-1])
        # Where a partial is missing the highest peak is noise, and would lead the search astray.
        found = energies[-1] > _USABLE_ENERGY * strongest
        expected = (positions[-1] if found else expected) + f0_hz / bin_hz
    return np.array(positions) * bin_hz, np.array(energies) / (strongest or 1.0)


def isolated_bands(power: Float32, bin_hz: float, f0s_hz: Sequence[float]) -> list[Bands]:
    """The isolated partials of each source, given the frame's power spectrum.

    A partial qualifies if it has 1 % of the energy of its source's strongest and no other
    source's partial lies within a tenth of its fundamental. Its band reaches halfway to the
    nearest partial on either side.

    Parameters
    ----------
    power : ndarray, shape (bins,)

    References
    ----------
    Barbedo and Tzanetakis (2011), section III.
    """
    located = [locate_partials(power, bin_hz, f0_hz) for f0_hz in f0s_hz]
    audible_hz = [positions[energies >= _AUDIBLE_ENERGY] for positions, energies in located]
    found = []
    for source, (f0_hz, (positions_hz, energies)) in enumerate(zip(f0s_hz, located, strict=True)):
        centres_hz = positions_hz[np.argsort(-energies)[: np.sum(energies >= _USABLE_ENERGY)]]
        foreign_hz = np.concatenate([[], *audible_hz[:source], *audible_hz[source + 1 :]])
        gaps_hz = foreign_hz - centres_hz[:, None]
        below_hz = np.min(-gaps_hz, axis=1, where=gaps_hz <= 0, initial=f0_hz)
        above_hz = np.min(gaps_hz, axis=1, where=gaps_hz >= 0, initial=f0_hz)
        clear = np.minimum(below_hz, above_hz) > _SEARCH_WIDTH * f0_hz
        lows_hz, highs_hz = centres_hz - below_hz / 2, centres_hz + above_hz / 2
        found.append(Bands(centres_hz[clear], lows_hz[clear], highs_hz[clear]))
    return found


@dataclass(frozen=True)
class FilteredPartials:
    """Partials moved down to 0 Hz, one per row.

    `power` is (partials, bins) at `offsets_hz` from each partial's peak. The others are
    (partials, steps): the RMS over 10 ms, the magnitude of the analytic signal, and the frequency.
    """

    power: Float64
    offsets_hz: Floats
    rms: Float64
    magnitude: Float64
    freqs_hz: Float64


def frame_spectrum(samples: Float32) -> tuple[Complex, float]:
    """The DFT of a whole frame under a rectangular window, and the width of its bins in Hz."""
    from scipy import fft

    # The padding keeps a filter's response to the frame's end from wrapping onto its attack.
    size = fft.next_fast_len(len(samples) + round(_PADDING_S * RATE_HZ), real=True)
    return fft.rfft(samples / (np.abs(samples).max() or 1), size), RATE_HZ / size


def filter_partials(
    spectrum: Complex, bin_hz: float, bands: Bands, start_s: float, stop_s: float
) -> FilteredPartials:
    """Band-pass each of `bands` and keep the stretch from `start_s` to `stop_s` of the frame.

    Filtering selects bins, with raised-cosine edges that are 6 dB down at a band's limits and
    shut well before the next partial. A short inverse transform then gives the analytic signal.
    """
    from scipy import fft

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
    analytic = fft.ifft(np.fft.ifftshift(passed, axes=1))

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
