"""Harmonic sinusoidal analysis of one note (Burred, Röbel and Sikora, 2010, section III-A)."""

import numpy as np
from scipy.fft import next_fast_len

from engine.analysis.bandwidth import bandwidth_of
from engine.analysis.peaks import fit_stiffness, follow_f0, partial_ratios, peaks_near
from engine.analysis.spectrum import frames, magnitudes, power_to_db, window
from engine.analysis.types import Harmonics, NoteSpan
from engine.arrays import Array
from engine.audio.types import RATE_HZ, Audio

HOP_S = 0.01
MOST_PARTIALS = 256

_PERIODS_PER_WINDOW = 5
_SHORTEST_WINDOW_S = 0.02
_MOST_FRAMES = 3000
_SEARCH_SHARE = 0.2
_STEADY_BEND = 0.004


def analyse_harmonics(
    audio: Audio,
    span: NoteSpan,
    *,
    hop_s: float = HOP_S,
    window_s: float | None = None,
    most_partials: int = MOST_PARTIALS,
) -> Harmonics:
    """Frequency and level of each partial in each frame of the note.

    The Blackman window holds five periods (at least 20 ms) unless `window_s` is given. The
    search follows vibrato and a stiff string's stretched partials. The hop grows for notes too
    long to draw.
    """
    hop = round(max(hop_s, span.duration_s / _MOST_FRAMES) * RATE_HZ)
    length = round(
        RATE_HZ * (window_s or max(_PERIODS_PER_WINDOW / span.f0_hz, _SHORTEST_WINDOW_S))
    )
    fft_size = 128 * next_fast_len(-(-length // 128), real=True)
    bin_hz = RATE_HZ / fft_size
    bandwidth_hz = min(bandwidth_of(audio, span), (most_partials + 0.5) * span.f0_hz)
    bandwidth_hz = max(bandwidth_hz, 1.1 * span.f0_hz)

    first = round(span.onset_s * RATE_HZ)
    count = max(round(span.duration_s * RATE_HZ / hop), 3)
    framed = frames(audio.samples, first=first, hop=hop, count=count, length=length)
    bins = int((bandwidth_hz + span.f0_hz) * 1.08 / bin_hz) + 4
    magnitude = magnitudes(framed, window("blackman", length), fft_size, bins)

    f0_bins, stiffness = _fundamental(magnitude, span.f0_hz / bin_hz)
    typical_bins = float(np.median(f0_bins))
    ratios = partial_ratios(most_partials, stiffness).astype(np.float32)
    ratios = ratios[: max(int(np.searchsorted(ratios, bandwidth_hz / bin_hz / typical_bins)), 1)]
    centres = f0_bins.astype(np.float32)[:, None] * ratios
    position, levels_db = peaks_near(magnitude, centres, _SEARCH_SHARE * typical_bins)
    power = np.exp(levels_db * np.float32(np.log(10) / 10)).sum(axis=1)
    return Harmonics(
        times_s=(first + hop * np.arange(count)) / RATE_HZ,
        f0_hz=f0_bins * bin_hz,
        freqs_hz=position * np.float32(bin_hz),
        levels_db=levels_db,
        loudness_db=power_to_db(power),
        bandwidth_hz=bandwidth_hz,
        inharmonicity=stiffness,
    )


def _fundamental(magnitude: Array, nominal_bins: float) -> tuple[Array, float]:
    """The first partial's position in each frame, and the note's inharmonicity."""
    f0_bins = follow_f0(magnitude, nominal_bins)
    peak = magnitude.max(axis=1)
    loud = np.flatnonzero(peak >= 0.25 * peak.max())
    typical = float(np.median(f0_bins[loud]))
    # Frames that have sunk into the noise keep the note's pitch.
    f0_bins = np.where(peak < 0.01 * peak.max(), typical, f0_bins)
    steady = loud[np.abs(f0_bins[loud] / typical - 1) < _STEADY_BEND]
    if len(steady) <= len(loud) / 2:
        return f0_bins, 0.0
    stiffness, scale = fit_stiffness(magnitude[steady[:40]].mean(axis=0), typical)
    if stiffness:
        # A free string holds its pitch, while the per-frame estimate drifts as partials die.
        return np.full(len(f0_bins), typical * scale), stiffness
    return f0_bins, 0.0
