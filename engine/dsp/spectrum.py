"""The short-time Fourier transform, its inverse, and resampling."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import soxr
from numpy.lib.stride_tricks import as_strided

from engine.audio.spool import BLOCK, blocks
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Floats
from engine.dsp.fourier import rfft, scaled_rfft

NARROW_RATE_HZ = 16_000
"""Pitch and recognition work below 8 kHz, which codecs and cheap microphones leave alone."""

OVERLAP = 4
"""How many of the frames that `overlap_add` sums cover each sample."""

HANN_NOISE_BINS = 1.5
"""Over how many bins a Hann window spreads the power of a sinusoid."""

SILENT_POWER = 1e-20
_COSINE_TERMS = {"hann": (0.5, 0.5), "blackman": (0.42, 0.5, 0.08), "hamming": (0.54, 0.46)}
_FRAMES_IN_CACHE = 64


def excerpt(samples: Floats, start: int, stop: int) -> Floats:
    """`samples[start:stop]`, with zeros wherever the range runs past either end."""
    if start >= 0 and stop <= len(samples):
        return samples[start:stop]
    padded = np.zeros(stop - start, samples.dtype)
    first, last = max(start, 0), min(stop, len(samples))
    if last > first:
        padded[first - start : last - start] = samples[first:last]
    return padded


def excerpts(samples: Float32, starts: Sequence[int], length: int) -> Float32:
    """(starts, length): an `excerpt` from each start. What lies between them is not touched."""
    framed = np.empty((len(starts), length), samples.dtype)
    for row, start in zip(framed, starts, strict=True):
        row[:] = excerpt(samples, start, start + length)
    return framed


def resample(samples: Float32, from_hz: float, to_hz: float) -> Float32:
    """Band-limited, delay-free resampling.

    Parameters
    ----------
    samples : ndarray, shape (samples,)

    Returns
    -------
    ndarray, shape (about samples * to_hz / from_hz,)
    """
    if len(samples) > BLOCK:
        return np.concatenate([*resampled_blocks(samples, from_hz, to_hz)])
    resampled: Array = soxr.resample(np.ascontiguousarray(samples), from_hz, to_hz, "HQ")
    return resampled


def resampled_blocks(samples: Float32, from_hz: float, to_hz: float) -> Iterator[Float32]:
    """What `resample` returns, piece by piece."""
    stream = soxr.ResampleStream(from_hz, to_hz, 1, dtype=samples.dtype, quality="HQ")
    for block in blocks(samples):
        yield stream.resample_chunk(np.ascontiguousarray(block))
    yield stream.resample_chunk(np.zeros(0, samples.dtype), last=True)


def narrow_excerpt(samples: Float32, start_s: float, stop_s: float) -> Float32:
    """A stretch of a recording at `NARROW_RATE_HZ`, zero-padded past the recording's ends.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    wide = excerpt(samples, round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
    return resample(wide, RATE_HZ, NARROW_RATE_HZ)


@lru_cache(maxsize=256)
def window(kind: str, length: int) -> Float32:
    """A "hann", "hamming" or "blackman" window, scaled so that a unit sinusoid peaks at 1."""
    phase = 2 * np.pi * (np.arange(length) + 0.5) / length
    shape = np.zeros(length)
    for order, weight in enumerate(_COSINE_TERMS[kind]):
        shape += (-1) ** order * weight * np.cos(order * phase)
    return np.asarray(2 * shape / shape.sum(), np.float32)


def frames(samples: Float32, *, first: int, hop: int, count: int, length: int) -> Float32:
    """Cut samples into frames, with zeros past either end.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
    first, hop : int
        In samples: the frames are centred on `first`, `first + hop`, ...

    Returns
    -------
    ndarray, shape (count, length)
        A read-only view, unless the frames lie apart.
    """
    start = first - length // 2
    if hop > length:
        return excerpts(samples, range(start, start + count * hop, hop), length)
    covered = excerpt(samples, start, start + (count - 1) * hop + length)
    (step,) = covered.strides
    return as_strided(covered, (count, length), (hop * step, step), writeable=False)


def magnitudes(framed: Float32, taper: Float32, fft_size: int, bins: int | None = None) -> Float32:
    """Magnitude spectra of windowed and zero-padded frames.

    Parameters
    ----------
    framed : ndarray, shape (frames, length)
    taper : ndarray, shape (length,)
        From `window`, so that a unit sinusoid reads 1.
    bins : int, optional
        How many of the lowest bins to keep; by default all.

    Returns
    -------
    ndarray, shape (frames, bins)
    """
    bins = min(bins or fft_size, fft_size // 2 + 1)
    result, scaled = np.empty((len(framed), bins), np.float32), taper * fft_size
    padded = np.zeros((min(len(framed), _FRAMES_IN_CACHE), fft_size), np.float32)
    for start in range(0, len(framed), _FRAMES_IN_CACHE):
        block = framed[start : start + _FRAMES_IN_CACHE]
        np.multiply(block, scaled, out=padded[: len(block), : len(taper)])
        np.abs(scaled_rfft(padded[: len(block)])[:, :bins], out=result[start : start + len(block)])
    return result


def overlap_add(framed: Floats) -> Float32:
    """Sum windowed frames that lie a hop of `length // OVERLAP` samples apart.

    Parameters
    ----------
    framed : ndarray, shape (frames, length)

    Returns
    -------
    ndarray, shape ((frames + OVERLAP - 1) * hop,)
        Samples from the start of the first frame on.
    """
    count, hop = len(framed), framed.shape[1] // OVERLAP
    summed = np.zeros((count + OVERLAP - 1, hop), np.float32)
    for part in range(OVERLAP):
        summed[part : part + count] += framed[:, part * hop : (part + 1) * hop]
    return summed.ravel()


def add_masked(output: Float32, samples: Float32, first_centre: int, mask: Floats) -> None:
    """Filter Hann-windowed frames of `samples` and add them into `output`.

    Parameters
    ----------
    output, samples : ndarray, shape (samples,)
    first_centre : int
        The sample on which the first frame is centred.
    mask : ndarray, shape (frames, bins)
        Amplitude gains. A mask of ones gives the samples back.
    """
    count, length = len(mask), 2 * (mask.shape[1] - 1)
    hop, taper = length // OVERLAP, window("hann", length)
    framed = frames(samples, first=first_centre, hop=hop, count=count, length=length)
    filtered = np.fft.irfft(rfft(framed, taper) * mask) * (taper * hop / np.square(taper).sum())
    summed = overlap_add(filtered)
    start = first_centre - length // 2
    target = output[max(start, 0) : max(start + len(summed), 0)]
    target += summed[max(-start, 0) :][: len(target)]


def power_to_db(power: Floats) -> Floats:
    """Decibels, with digital silence at -200."""
    decibels: Array = 10 * np.log10(power + SILENT_POWER)
    return decibels
