"""The 34 features of each note's isolated partials, in the order of the paper's appendix."""

from collections.abc import Sequence

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.detection.partials.isolation import (
    STEP_RATE_HZ,
    FilteredPartials,
    filter_partials,
    frame_spectrum,
    isolated_bands,
)
from engine.dsp.spectrum import excerpt

# Published: Barbedo and Tzanetakis (2011), appendix.
_MODULATION = ("slow_hz", "fast_hz", "slow_peak", "fast_peak", "slow_contrast", "fast_contrast")
FEATURE_NAMES = (
    *("bandwidth_90_hz", "bandwidth_95_hz", "bandwidth_99_hz", "relative_centroid_hz"),
    *(f"amplitude_{name}" for name in _MODULATION),
    *("crest_factor", "onset_s", "decay_db_per_s", "decay_error_db2", "roughness", "shimmer"),
    *("time_centroid", "time_spread", "time_skewness", "time_kurtosis", "am_hz", "am_depth"),
    *(f"frequency_{name}" for name in _MODULATION),
    *("frequency_deviation_hz", "jitter"),
    *("peak_spacing_25_s", "peak_swing_25_hz", "peak_spacing_50_s", "peak_swing_50_hz"),
)

# Our choices; see docs/mixture-methods.md. The paper's frames last from one onset to the next.
_TOGETHER_S = 0.1
_SHORTEST_S = 0.05
# Over whole notes the features mostly tell how long a collection's players held them.
LONGEST_FRAME_S = 0.75
_SOUNDING_DB = -20.0  # relative to the envelope's RMS
_TINY = 1e-20


def divide_frames(
    spans: Sequence[NoteSpan], longest_s: float = LONGEST_FRAME_S
) -> list[tuple[float, float]]:
    """(start, stop) of the stretch after each onset, up to the next; a chord begins once."""
    starts_s: list[float] = []
    ends_s: list[float] = []
    for span in sorted(spans, key=lambda span: span.onset_s):
        if not starts_s or span.onset_s - starts_s[-1] > _TOGETHER_S:
            starts_s.append(span.onset_s)
            ends_s.append(ends_s[-1] if ends_s else span.offset_s)
        ends_s[-1] = max(ends_s[-1], span.offset_s)
    return [
        (start_s, min(end_s, next_s, start_s + longest_s))
        for start_s, end_s, next_s in zip(starts_s, ends_s, [*starts_s[1:], np.inf], strict=False)
    ]


def note_features(
    samples: Float32,
    spans: Sequence[NoteSpan],
    *,
    longest_frame_s: float = LONGEST_FRAME_S,
    progress: Progress = no_progress,
) -> list[Float32]:
    """The features of each note's isolated partials.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
        At `RATE_HZ`.
    longest_frame_s : float
        Infinity gives the paper's whole notes.

    Returns
    -------
    list of ndarray, shape (partials, 34)
        One array per note, frame by frame and strongest first. A note whose partials all collide
        gets no rows.

    References
    ----------
    Barbedo and Tzanetakis (2011), section III and the appendix.
    """
    onsets_s = np.array([span.onset_s for span in spans])
    offsets_s = np.array([span.offset_s for span in spans])
    rows = [[np.zeros((0, len(FEATURE_NAMES)), np.float32)] for _ in spans]
    frames = divide_frames(spans, longest_frame_s)
    for done, (start_s, stop_s) in enumerate(frames):
        progress(done / len(frames), "Measuring isolated partials")
        from_s = np.maximum(onsets_s, start_s) - start_s
        until_s = np.minimum(offsets_s, stop_s) - start_s
        sounding = np.flatnonzero(until_s - from_s >= _SHORTEST_S).tolist()
        if not sounding:
            continue
        frame = excerpt(samples, round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
        spectrum, bin_hz = frame_spectrum(frame)
        f0s_hz = [spans[note].f0_hz for note in sounding]
        found = isolated_bands(np.square(np.abs(spectrum)), bin_hz, f0s_hz)
        for note, bands in zip(sounding, found, strict=True):
            if len(bands):
                partials = filter_partials(spectrum, bin_hz, bands, from_s[note], until_s[note])
                rows[note].append(partial_features(partials))
    return [np.concatenate(parts) for parts in rows]


def partial_features(partials: FilteredPartials) -> Float32:
    """(partials, 34), as named in `FEATURE_NAMES`. None depends on the level."""
    envelope = partials.rms / (np.sqrt(np.mean(partials.rms**2, axis=1, keepdims=True)) + _TINY)
    trajectory_hz = _where_sounding(partials.freqs_hz, envelope)
    columns = [
        *_spectral_shape(partials.power, partials.offsets_hz),
        *_modulation(envelope),
        *_envelope_shape(envelope),
        *_temporal_moments(np.abs(_low_pass(partials.magnitude, 20.0)) + _TINY),
        *_modulation(trajectory_hz),
        trajectory_hz.std(axis=1),
        _jitter(trajectory_hz),
        *_undulation(_low_pass(trajectory_hz, 25.0)),
        *_undulation(_low_pass(trajectory_hz, 50.0)),
    ]
    return np.stack(columns, axis=1).astype(np.float32)


def _where_sounding(freqs_hz: Array, envelope: Array) -> Array:
    """The trajectory, held at its mean wherever there is too little sound to have a frequency."""
    weight = envelope**2 + _TINY
    mean_hz = np.average(freqs_hz, axis=1, weights=weight, keepdims=True)
    return np.where(envelope > 10 ** (_SOUNDING_DB / 20), freqs_hz, mean_hz)


def _spectral_shape(power: Array, offsets_hz: Array) -> list[Array]:
    """Features 1 to 4: the bands around the peak that hold most energy, and the asymmetry."""
    share = power / (power.sum(axis=1, keepdims=True) + _TINY)
    outward = np.argsort(np.abs(offsets_hz), kind="stable")
    held = np.cumsum(share[:, outward], axis=1)
    bin_hz = offsets_hz[1] - offsets_hz[0]
    widths = [(np.sum(held < part, axis=1) + 1) * bin_hz for part in (0.9, 0.95, 0.99)]
    return [*widths, share @ offsets_hz]


def _modulation_spectrum(curves: Array) -> tuple[Array, Array]:
    """Magnitudes of each curve's fluctuations, at least one bin per hertz, and their rates."""
    from scipy import fft

    size = fft.next_fast_len(max(curves.shape[1], STEP_RATE_HZ), real=True)
    spectrum = np.abs(fft.rfft(curves - curves.mean(axis=1, keepdims=True), size))
    return spectrum + _TINY, np.arange(spectrum.shape[1]) * STEP_RATE_HZ / size


def _modulation(curves: Array) -> list[Array]:
    """Features 5 to 10 and 23 to 28: tremolo or vibrato (4-8 Hz) and graininess (10-40 Hz)."""
    spectrum, rates_hz = _modulation_spectrum(curves)
    ranges = [(rates_hz >= low) & (rates_hz <= high) for low, high in ((4, 8), (10, 40))]
    parts = [spectrum[:, inside] for inside in ranges]
    return [
        *(
            rates_hz[inside][part.argmax(axis=1)]
            for inside, part in zip(ranges, parts, strict=True)
        ),
        *(part.max(axis=1) / spectrum.mean(axis=1) for part in parts),
        *(part.max(axis=1) / part.mean(axis=1) for part in parts),
    ]


def _envelope_shape(envelope: Array) -> list[Array]:
    """Features 11 to 16, from envelopes whose RMS is 1."""
    level_db = 20 * np.log10(envelope + 1e-6)
    onset_steps = np.argmax(level_db > -3, axis=1) - np.argmax(level_db > -10, axis=1)
    age_s = (np.arange(envelope.shape[1]) - envelope.argmax(axis=1)[:, None]) / STEP_RATE_HZ
    decaying = (age_s >= 0) & (np.cumsum((age_s > 0) & (level_db < -10), axis=1) == 0)
    weight = decaying / decaying.sum(axis=1, keepdims=True)
    age_s -= np.sum(weight * age_s, axis=1, keepdims=True)
    level_db -= np.sum(weight * level_db, axis=1, keepdims=True)
    slope = np.sum(weight * age_s * level_db, axis=1) / (np.sum(weight * age_s**2, axis=1) + _TINY)
    return [
        envelope.max(axis=1),
        onset_steps / STEP_RATE_HZ,
        slope,
        np.sum(weight * (level_db - slope[:, None] * age_s) ** 2, axis=1),
        envelope.std(axis=1) / (envelope.mean(axis=1) + _TINY),
        _jitter(envelope),
    ]


def _temporal_moments(envelope: Array) -> list[Array]:
    """Features 17 to 22, from the smoothed Hilbert envelope."""
    steps = envelope.shape[1]
    share = envelope / envelope.sum(axis=1, keepdims=True)
    time = np.arange(1, steps + 1) / steps
    centroid = share @ time
    lag = time - centroid[:, None]
    squared = share * lag * lag
    spread = squared.sum(axis=1) + _TINY
    # The strongest fluctuation about the note's slow rise and fall, as a part of its amplitude.
    spectrum, rates_hz = _modulation_spectrum(share - _low_pass(share, 2.0))
    return [
        centroid,
        spread,
        np.sum(squared * lag, axis=1) / spread**1.5,
        np.sum(squared * lag * lag, axis=1) / spread**2,
        rates_hz[spectrum.argmax(axis=1)],
        2 * spectrum.max(axis=1),
    ]


def _jitter(curves: Array) -> Array:
    """Features 16 and 30: how far each value strays from the mean of itself and its neighbours."""
    strays = np.abs(np.diff(curves, 2, axis=1)) / 3
    return np.asarray(strays.sum(axis=1) / (np.abs(curves).sum(axis=1) + _TINY))


def _undulation(curves: Array) -> list[Array]:
    """Features 31 to 34: how irregular the spacing of the peaks is, and the fall after each."""
    rising = np.diff(curves, axis=1) > 0
    row, step = np.nonzero(rising[:, 1:] != rising[:, :-1])
    peaks = np.flatnonzero(rising[row, step])

    def deviation(later_by: int, values: Array) -> Array:
        """Per row, the deviation of the change in `values` from each peak to a later turn."""
        first = peaks[peaks + later_by < len(row)]
        first = first[row[first + later_by] == row[first]]
        change, owner = values[first + later_by] - values[first], row[first]
        count = np.maximum(np.bincount(owner, minlength=len(curves)), 1)
        mean = np.bincount(owner, change, len(curves)) / count
        return np.sqrt(np.bincount(owner, (change - mean[owner]) ** 2, len(curves)) / count)

    # Maxima and minima alternate, so the next turn is a trough and the one after it a peak.
    return [deviation(2, step / STEP_RATE_HZ), deviation(1, curves[row, step + 1])]


def _low_pass(curves: Array, cutoff_hz: float) -> Array:
    """A fourth-order Butterworth response without delay, the ends mirrored."""
    from scipy import fft

    rates_hz = np.arange(curves.shape[1]) * STEP_RATE_HZ / (2 * curves.shape[1])
    return np.asarray(fft.idct(fft.dct(curves) / np.sqrt(1 + (rates_hz / cutoff_hz) ** 8)))
