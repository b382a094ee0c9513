"""Lets a sound without partials stand in for a note, so that it too has a path in the space."""

import numpy as np

from engine.analysis.harmonics import HOP_S, bandwidth_of
from engine.analysis.segments import segment_note
from engine.analysis.types import Harmonics, Note
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.dsp.amplitude import audible_extent
from engine.dsp.spectrum import HANN_NOISE_BINS, frames, magnitudes, power_to_db, window

# Chosen, not fitted.
_SPACING_HZ = 100.0
_SMOOTHING = 0.1  # share of the frequency, either way
_FFT_SIZE = 2048  # samples
_LEAD_S = 1.0
_LENGTH_S = (0.05, 10.0)


def unpitched_note(audio: Audio) -> Note | None:
    """The first ten seconds of sound as a note for `note_path` or `sketch_note`; None if silent.

    Its "partials" read the smoothed spectrum every 100 Hz. That is its `f0_hz` too, and no pitch.
    """
    extent = audible_extent(audio.samples, lead_s=_LEAD_S)
    if extent is None:
        return None
    onset_s = extent.start / RATE_HZ
    length_s = float(np.clip((extent.stop - extent.start) / RATE_HZ, *_LENGTH_S))
    span = NoteSpan(onset_s, onset_s + length_s, _SPACING_HZ)
    bandwidth_hz = max(bandwidth_of(audio, span), 2 * _SPACING_HZ)
    freqs_hz = np.arange(_SPACING_HZ, bandwidth_hz, _SPACING_HZ, dtype=np.float32)
    count, hop = round(length_s / HOP_S), round(HOP_S * RATE_HZ)
    framed = frames(audio.samples, first=extent.start, hop=hop, count=count, length=_FFT_SIZE)
    power = np.square(magnitudes(framed, window("hann", _FFT_SIZE), _FFT_SIZE)) @ _bands(freqs_hz)
    harmonics = Harmonics(
        times_s=onset_s + HOP_S * np.arange(count),
        f0_hz=np.full(count, _SPACING_HZ),
        freqs_hz=np.tile(freqs_hz, (count, 1)),
        levels_db=power_to_db(power),
        loudness_db=power_to_db(power.sum(axis=1)),
        bandwidth_hz=bandwidth_hz,
    )
    return Note(span, harmonics, segment_note(harmonics))


def _bands(freqs_hz: Array) -> Array:
    """Triangles, (bins, bands), that give each "partial" the power of its share of the spectrum."""
    bin_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)
    reach_hz = np.maximum(_SPACING_HZ, _SMOOTHING * freqs_hz)
    triangles = np.maximum(1 - np.abs(bin_hz[:, None] - freqs_hz) / reach_hz, 0)
    triangles *= _SPACING_HZ / bin_hz[1] / HANN_NOISE_BINS / triangles.sum(axis=0)
    return triangles.astype(np.float32)
