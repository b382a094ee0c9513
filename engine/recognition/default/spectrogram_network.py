"""The recogniser's spectrogram network and its log-mel input, run in NumPy.

It hears 15 kHz of whatever sounds, with no pitch in the way. Convolutions over time and frequency,
then over time alone, give a vector for each cell of 80 ms. Any stretch of cells is pooled into a
summary, from which an embedding and the heads follow. Stored weights depend on every number here.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.arrays import Array, Arrays, Float32, Floats, relu
from engine.dsp.mel import mel_filter_bank, mel_spaced_hz
from engine.dsp.spectrum import frames, magnitudes, power_to_db, resample

PREFIX = "spectrogram_"
"""Starts the names of this network's arrays in a part."""

# Published: the front end of EfficientAT (Schmid, Koutini and Widmer, 2023), so that in training
# one spectrogram serves both this network and its teacher.
MEL_RATE_HZ = 32_000
FRAME_RATE_HZ = 100
BANDS = 128
_TOP_HZ = 15_000
_WINDOW, _FFT_SIZE = 800, 1024  # samples
_PRE_EMPHASIS = 0.97
CENTRES_HZ = mel_spaced_hz(0, _TOP_HZ, BANDS + 2)[1:-1]

# Our design.
RANGE_DB = 75.0  # heard below the peak
DB_PER_INPUT = 25.0
PATCH = 4  # frames and bands
IMAGE_STRIDES = ((2, 2), (1, 1), (1, 2))
"""Over frames and bands, of each 3 × 3 layer. One without a stride adds its input back."""
DILATIONS = (1, 2, 4)  # cells
CELL_FRAMES = 8
SHORTEST_FRAMES = 64
PRESENCE_OFFSET = -4.0  # log-odds


def mel_power(samples: Float32) -> Float32:
    """Power, (frames, `BANDS`), of samples at `MEL_RATE_HZ`; frame 0 is centred on sample 0."""
    hop = MEL_RATE_HZ // FRAME_RATE_HZ
    emphasised = samples[1:] - np.float32(_PRE_EMPHASIS) * samples[:-1]
    framed = frames(emphasised, first=0, hop=hop, count=max(len(samples) // hop, 1), length=_WINDOW)
    taper, bank = _analysis()
    return np.square(magnitudes(framed, taper, _FFT_SIZE)) @ bank


def log_mel(samples: Float32, rate_hz: int) -> Float32:
    """Levels in dB, (frames, `BANDS`), of samples at any rate. Their gain does not matter."""
    peak = max(float(np.abs(samples).max(initial=0)), 1e-30)
    return power_to_db(mel_power(resample(samples / np.float32(peak), rate_hz, MEL_RATE_HZ)))


def image_layers(weights: Arrays, level_db: Floats) -> Iterator[Float32]:
    """Run the convolutions over time and frequency, one at a time.

    Parameters
    ----------
    level_db : ndarray, shape (frames, BANDS)
        A few seconds at most, as all are heard relative to one peak. Silence is added to make
        whole cells, and at least `SHORTEST_FRAMES`.

    Yields
    ------
    ndarray, shape (frames, bands, channels)
        The first layer has a row for each `PATCH` frames, the others for each `CELL_FRAMES`.
    """
    cells = -(-len(level_db) // CELL_FRAMES)
    x = np.zeros((max(cells * CELL_FRAMES, SHORTEST_FRAMES) + PATCH, BANDS + PATCH), np.float32)
    heard = np.maximum(level_db - (level_db.max() - RANGE_DB), 0) / DB_PER_INPUT
    x[PATCH // 2 :, PATCH // 2 :][: len(heard), :BANDS] = heard
    patches = x.reshape(-1, PATCH, x.shape[1] // PATCH, PATCH).transpose(0, 2, 1, 3)
    x = _convolved(weights, "image0", patches.reshape(*patches.shape[:2], -1), 2, (1, 1))
    yield x
    for number, stride in enumerate(IMAGE_STRIDES, 1):
        y = _convolved(weights, f"image{number}", _padded(x, 1, 1), 3, stride)
        x = x + y if stride == (1, 1) else y
        yield x


def cell_features(weights: Arrays, level_db: Floats) -> Float32:
    """Run all the convolutions on (frames, `BANDS`) levels, as `image_layers` takes them.

    Returns
    -------
    ndarray, shape (cells, channels)
        One row for each `CELL_FRAMES` frames.
    """
    *_, x = image_layers(weights, level_db)
    x = _rectified(weights, "flatten", x.reshape(len(x), -1))
    for number, dilation in enumerate(DILATIONS):
        padded = _padded(x[:, None], dilation, 0)[:, 0]
        taps = np.hstack([padded[tap * dilation :][: len(x)] for tap in range(3)])
        x += _rectified(weights, f"time{number}", taps)
    return x[: -(-len(level_db) // CELL_FRAMES)]


def summarise(cells: Float32, start: int = 0, stop: int | None = None) -> Float32:
    """The standardised mean and maximum of the cells that hold frames `start` to `stop`."""
    first = min(start // CELL_FRAMES, len(cells) - 1)
    own = cells[first : None if stop is None else max(-(-stop // CELL_FRAMES), first + 1)]
    vector = np.concatenate([own.mean(axis=0), own.max(axis=0)])
    return (vector - vector.mean()) / np.sqrt(vector.var() + np.float32(1e-5))


def embed(weights: Arrays, summaries: Float32) -> Float32:
    """The last hidden layer, (crops, units), of (crops, 2 * channels) summaries."""
    return _rectified(weights, "embed", summaries)


def head(weights: Arrays, name: str, embeddings: Float32) -> Float32:
    """The logits of "lead" or "presence" (the instruments, then the kinds), or of "variant"."""
    product: Array = embeddings @ weights[f"{PREFIX}{name}_weights"]
    product += weights[f"{PREFIX}{name}_bias"]
    return product


@cache
def _analysis() -> tuple[Array, Array]:
    bin_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / MEL_RATE_HZ)
    bank = mel_filter_bank(bin_hz, BANDS, high_hz=_TOP_HZ, linear_in="mel")
    return np.hanning(_WINDOW).astype(np.float32), bank


def _rectified(weights: Arrays, name: str, x: Array) -> Array:
    return relu(head(weights, name, x))


def _padded(x: Array, rows: int, bands: int) -> Array:
    padded = np.zeros((len(x) + 2 * rows, x.shape[1] + 2 * bands, x.shape[2]), x.dtype)
    padded[rows:, bands:][: len(x), : x.shape[1]] = x
    return padded


def _convolved(weights: Arrays, name: str, x: Array, taps: int, stride: tuple[int, int]) -> Array:
    """A square convolution of (frames, bands, channels), as one matrix product."""
    channels = x.shape[2]
    views = sliding_window_view(x.reshape(len(x), -1), (taps, taps * channels))
    views = views[:: stride[0], :: stride[1] * channels]
    rows = views.reshape(-1, taps * taps * channels)
    return _rectified(weights, name, rows).reshape(*views.shape[:2], -1)
