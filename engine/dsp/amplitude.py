"""A signal's amplitude over time, and where it can be heard. Long signals are worked in blocks."""

from collections.abc import Iterator

import numpy as np

from engine.audio.spool import extremes, joined, mean_of
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Float64
from engine.dsp.spectrum import excerpt

SILENCE = 1e-5
"""Peak to peak, as a share of full scale."""

# Chosen, not fitted.
_EXTENT_WINDOW, _EXTENT_HOP = 440, 44  # samples
_AUDIBLE_SHARE = 0.02  # of the peak amplitude
_LOUD_SHARE = 0.25

# Speed and memory only.
_BLOCK = 1 << 18  # samples


def rms_envelope(samples: Float32, *, first: int, hop: int, count: int, length: int) -> Float64:
    """The RMS in windows of `length` samples centred on `first`, `first + hop`, ...

    There is silence past either end, and a constant offset does not count.

    Returns
    -------
    ndarray, shape (count,)
    """
    return np.concatenate([np.zeros(0), *_envelope_blocks(samples, first, hop, count, length)])


def _envelope_blocks(
    samples: Float32, first: int, hop: int, count: int, length: int
) -> Iterator[Float64]:
    start, step = first - length // 2, max(_BLOCK // hop, 1)
    offset = mean_of(samples[max(start, 0) : max(start + (count - 1) * hop + length, 0)])
    for done in range(0, count, step):
        starts = hop * np.arange(min(step, count - done))
        low = start + done * hop
        high = low + int(starts[-1]) + length
        inside = samples[max(low, 0) : max(high, 0)] - offset
        block = excerpt(inside, min(low, 0), min(low, 0) + high - low)
        sums = np.concatenate([[0.0], np.cumsum(np.square(block, dtype=float))])
        yield np.sqrt((sums[starts + length] - sums[starts]) / length)


def audible_extent(samples: Float32, *, lead_s: float | None = None) -> slice | None:
    """The samples from the first audible one to the last, or None if all is silent.

    Parameters
    ----------
    lead_s : float, optional
        Start no earlier than this before the sound first gets loud, which skips a room's noise.
    """
    lowest, highest = np.array(extremes(samples), samples.dtype)
    if highest - lowest < SILENCE:
        return None
    # Windows are laid from a landmark in the sound, so that silence before it moves nothing.
    first = _first_above(samples, 0.9 * highest + 0.1 * lowest) % _EXTENT_HOP
    first -= _EXTENT_WINDOW
    count = (len(samples) - first) // _EXTENT_HOP + 1
    # In double precision, an hour's envelope would take 29 MB.
    envelope = joined(_envelope_blocks(samples, first, _EXTENT_HOP, count, _EXTENT_WINDOW))
    is_audible = envelope >= _AUDIBLE_SHARE * envelope.max()
    if lead_s is not None:
        loud = int(np.argmax(envelope >= _LOUD_SHARE * envelope.max()))
        is_audible[: max(loud - round(lead_s * RATE_HZ / _EXTENT_HOP), 0)] = False
    # A window hears a sound from its very edge.
    start = first + int(is_audible.argmax()) * _EXTENT_HOP + _EXTENT_WINDOW // 2 - _EXTENT_HOP
    stop = first + (count - 1 - int(is_audible[::-1].argmax())) * _EXTENT_HOP
    start = min(max(start, 0), len(samples) - 1)
    # A sharp onset is found to the sample, as the first frames of a spectrogram hang on it.
    opening = samples[start : start + _EXTENT_WINDOW]
    swing = np.abs(opening - opening.mean())
    start += int(np.argmax(swing >= _LOUD_SHARE * swing.max()))
    return slice(start, min(max(stop, start + _EXTENT_WINDOW), len(samples)))


def _first_above(samples: Array, level: float) -> int:
    for start in range(0, len(samples), _BLOCK):
        if (is_above := samples[start : start + _BLOCK] >= level).any():
            return start + int(is_above.argmax())
    return 0
