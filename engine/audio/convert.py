"""Turns samples of any rate, channel count and condition into `Audio`, block by block."""

from collections.abc import Iterable

import numpy as np
import soxr
from numpy.typing import ArrayLike

from engine.arrays import Array
from engine.audio.centring import Centring
from engine.audio.downmix import Downmix
from engine.audio.limits import check_duration, check_layout
from engine.audio.types import RATE_HZ, Audio
from engine.errors import AudioError

_BLOCK_S = 6
_MOST_BLOCK_SAMPLES = 1 << 22
# Above 32 MB, allocators hand freed memory straight back to the system.
_SLAB_SAMPLES = 9_000_000
# Some programs store floats on the scale of 16- or 32-bit integers; beyond that lies garbage.
_LARGEST_VALUE = 1e10
_LOUDEST_PEAK = 8.0


def to_audio(samples: ArrayLike, rate_hz: float) -> Audio:
    """Convert samples of shape (frames,) or (frames, channels); integers count as PCM.

    Raises `AudioError` beyond the limits of `engine.audio.limits`.
    """
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise AudioError("samples must be real numbers of shape (frames,) or (frames, channels)")
    array = array[:, None] if array.ndim == 1 else array
    check_layout(rate_hz, array.shape[1])
    converter = Converter()
    step = block_frames(rate_hz, array.shape[1])
    for first in range(0, len(array), step):
        converter.add(_as_float(array[first : first + step]), rate_hz)
    return converter.finish()


def block_frames(rate_hz: float, channels: int) -> int:
    """A block length that holds a typical note whole, yet stays small in memory."""
    return min(round(_BLOCK_S * rate_hz), _MOST_BLOCK_SAMPLES // channels)


class Converter:
    """Collects a stream. Its memory is that of the result, plus a few blocks."""

    def __init__(self) -> None:
        self.duration_s = 0.0
        self._layout: tuple[float, int] | None = None
        self._source_rate_hz = 0.0
        self._downmix = Downmix(1)
        self._resampler: soxr.ResampleStream | None = None
        self._centring = Centring()
        self._slabs: list[Array] = []
        self._pieces: list[Array] = []
        self._values = self._invalid_values = 0

    def add(self, block: Array, rate_hz: float) -> None:
        """Append float32 samples of shape (frames, channels). The layout may change midway."""
        if (rate_hz, block.shape[1]) != self._layout:
            self._start_layout(rate_hz, block.shape[1])
        self.duration_s += len(block) / rate_hz
        check_duration(self.duration_s)
        # An offset left in would reach the resampler as a step, and ring.
        mono = self._centring.centre(self._downmix.mix(self._valid(block)))
        if self._resampler is not None:
            mono = self._resampler.resample_chunk(mono)
        self._pieces.append(mono)
        if sum(map(len, self._pieces)) >= _SLAB_SAMPLES:
            self._slabs.append(np.concatenate(self._pieces))
            self._pieces = []

    def add_silence(self, duration_s: float, rate_hz: float, channels: int) -> None:
        """Append digital silence, without ever holding it at the source's rate and width."""
        self.duration_s += duration_s
        check_duration(self.duration_s)
        self._start_layout(rate_hz, channels)
        self._pieces.append(np.zeros(round(duration_s * RATE_HZ), np.float32))

    def finish(self, warnings: Iterable[str] = ()) -> Audio:
        """The whole stream, with these warnings and its own."""
        if self._values and self._invalid_values == self._values:
            raise AudioError("every sample is invalid (NaN or infinite)")
        notes = list(warnings)
        if self._invalid_values:
            notes.append(f"invalid samples (NaN or infinite) silenced: {self._invalid_values:,}")
        self._flush_resampler()
        samples = self._joined()
        if len(samples):
            gain, peak = self._downmix.makeup_gain, _peak(samples)
            if gain * peak > _LOUDEST_PEAK:
                gain = 1 / peak
                notes.append("samples lay far above full scale and were turned down")
            samples *= np.float32(gain)
        return Audio(samples, round(self._source_rate_hz) or RATE_HZ, tuple(notes))

    def _start_layout(self, rate_hz: float, channels: int) -> None:
        check_layout(rate_hz, channels)
        self._flush_resampler()
        if self._layout is None or self._layout[1] != channels:
            self._downmix = Downmix(channels)
        self._layout = (rate_hz, channels)
        self._source_rate_hz = min(self._source_rate_hz or rate_hz, rate_hz)
        if rate_hz != RATE_HZ:
            self._resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1, dtype="float32")

    def _flush_resampler(self) -> None:
        if self._resampler is not None:
            self._pieces.append(self._resampler.resample_chunk(np.zeros(0, np.float32), last=True))
            self._resampler = None

    def _valid(self, block: Array) -> Array:
        self._values += block.size
        if _peak(block) <= _LARGEST_VALUE:
            return block
        is_valid = np.abs(block) <= _LARGEST_VALUE
        self._invalid_values += block.size - int(is_valid.sum())
        return np.where(is_valid, block, np.float32(0))

    def _joined(self) -> Array:
        """Frees each part once it is copied, so that the recording is never in memory twice."""
        parts, self._slabs, self._pieces = self._slabs + self._pieces, [], []
        end = sum(map(len, parts))
        samples = np.empty(end, np.float32)
        while parts:
            part = parts.pop()
            samples[end - len(part) : end] = part
            end -= len(part)
        return samples


def _as_float(block: Array) -> Array:
    if block.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return block.astype(np.float32, copy=False)
    half_range = 2.0 ** (8 * block.dtype.itemsize - 1)
    return (block / half_range - (block.dtype.kind == "u")).astype(np.float32)


def _peak(samples: Array) -> float:
    """NaN if any sample is."""
    return float(np.maximum(samples.max(), -samples.min()))
