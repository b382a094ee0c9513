"""Harmonic sinusoidal analysis of one note (Burred, Röbel and Sikora, 2010, section III-A)."""

import numpy as np

from engine.analysis.segments import segment_note
from engine.analysis.types import Harmonics, Note
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.dsp.fourier import fast_length
from engine.dsp.peaks import fit_stiffness, follow_f0, partial_ratios, peaks_near
from engine.dsp.spectrum import frames, magnitudes, power_to_db, window

# Published: Burred, Röbel and Sikora (2010), section III-A.
_PERIODS_PER_WINDOW = 5

# Our choices. The paper's hop is a quarter of the window.
HOP_S = 0.01
MOST_PARTIALS = 256
_SHORTEST_WINDOW_S = 0.02
_MOST_FRAMES = 3000
_SEARCH_SHARE = 0.2  # of the fundamental, either side of a partial
_STEADY_BEND = 0.004  # share of the fundamental

# Finding the bandwidth. Tuned; on which recordings is not recorded.
FULL_BANDWIDTH_HZ = 20_000.0
_BANDWIDTH_FFT_SIZE = 2048
_BINS_PER_BAND = 16
_BAND_HZ = _BINS_PER_BAND * RATE_HZ / _BANDWIDTH_FFT_SIZE
_LOWEST_CUT_HZ = 3_000.0
_CLIFF_DB = 28.0


def analyse_note(audio: Audio, span: NoteSpan) -> Note:
    """Partials and segments of the note at `span`."""
    harmonics = analyse_harmonics(audio, span)
    return Note(span, harmonics, segment_note(harmonics))


def analyse_harmonics(
    audio: Audio,
    span: NoteSpan,
    *,
    hop_s: float = HOP_S,
    window_s: float | None = None,
    most_partials: int = MOST_PARTIALS,
) -> Harmonics:
    """Frequency and level of each partial in each frame of the note.

    The search follows vibrato and a stiff string's stretched partials.

    Parameters
    ----------
    hop_s : float
        It grows for notes too long to draw.
    window_s : float, optional
        The Blackman window's length; by default five periods, and at least 20 ms.

    References
    ----------
    Burred, Röbel and Sikora (2010), section III-A.
    """
    hop = round(max(hop_s, span.duration_s / _MOST_FRAMES) * RATE_HZ)
    length = round(
        RATE_HZ * (window_s or max(_PERIODS_PER_WINDOW / span.f0_hz, _SHORTEST_WINDOW_S))
    )
    fft_size = 128 * fast_length(-(-length // 128))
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


def bandwidth_of(audio: Audio, span: NoteSpan) -> float:
    """The frequency in Hz above which the note holds no data.

    A filter makes the noise between the partials fall off a cliff and never come back; an
    instrument that is merely dull does not.
    """
    limit_hz = min(FULL_BANDWIDTH_HZ, 0.46 * audio.source_rate_hz)
    hop = max(round(span.duration_s * RATE_HZ / 9), 1)
    first = round(span.onset_s * RATE_HZ) + hop
    framed = frames(audio.samples, first=first, hop=hop, count=8, length=_BANDWIDTH_FFT_SIZE)
    power = np.square(
        magnitudes(framed, window("blackman", _BANDWIDTH_FFT_SIZE), _BANDWIDTH_FFT_SIZE)
    ).mean(axis=0)
    bands = np.sort(power[:-1].reshape(-1, _BINS_PER_BAND), axis=1)
    floor_db = power_to_db(bands[:, _BINS_PER_BAND // 4])
    loudest_above_db = np.maximum.accumulate(power_to_db(bands[::-1, -1]))[::-1]
    is_cliff = floor_db[:-3] - loudest_above_db[3:] > _CLIFF_DB
    is_cliff[: int(_LOWEST_CUT_HZ / _BAND_HZ)] = False
    if not is_cliff.any():
        return limit_hz
    return min(limit_hz, (int(is_cliff.argmax()) + 2) * _BAND_HZ)
