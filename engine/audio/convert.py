"""Turns samples of any rate, channel count and condition into `Audio`, block by block."""

from collections.abc import Iterable

import numpy as np
import soxr
from numpy.typing import ArrayLike

from engine.audio.spool import Spool, blocks, joined, peak_of
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32
from engine.core.errors import AudioError

# What is refused as audio. The limits lie well above real use.
MOST_HOURS = 4
MOST_CHANNELS = 64
LOWEST_RATE_HZ = 1_000
HIGHEST_RATE_HZ = 768_000
# Some programs store floats on the scale of 16- or 32-bit integers; beyond that lies garbage.
_LARGEST_VALUE = 1e10
_LOUDEST_PEAK = 8.0  # times full scale

# Mixing down without letting channels cancel. Chosen, not fitted.
# Spaced microphones correlate weakly either way; only a clear opposition is undone. The margin
# also keeps a channel from being turned back and forth.
_OPPOSED_CORRELATION = -0.3
_EMPTY_POWER_RATIO = 1e-4  # to the strongest channel
_FADE_FRAMES = 256

# Removing DC offset. Chosen, not fitted.
_MEMORY_FRAMES = 50_000
_NEGLIGIBLE_SHARE = 1e-4  # of a block's peak

# Speed and memory only.
_BLOCK_S = 6
_MOST_BLOCK_SAMPLES = 1 << 22


def check_layout(rate_hz: float, channels: int) -> None:
    """Raise `AudioError` for a rate or a channel count that no recording has."""
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise AudioError(
            f"a sample rate of {rate_hz} Hz is outside the limits of "
            f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
        )
    if not 1 <= channels <= MOST_CHANNELS:
        raise AudioError(f"{channels} channels is outside the limits of 1 to {MOST_CHANNELS}")


def is_too_long(duration_s: float) -> bool:
    """Whether a recording is past the limit."""
    return duration_s > MOST_HOURS * 3600


def check_duration(duration_s: float) -> None:
    """Raise `AudioError` for a recording that is past the limit."""
    if is_too_long(duration_s):
        raise AudioError(f"longer than the limit of {MOST_HOURS} hours: cut it into parts")


def to_audio(samples: ArrayLike, rate_hz: float) -> Audio:
    """Convert samples to the form that every stage works on.

    Parameters
    ----------
    samples : ArrayLike
        Shape (frames,) or (frames, channels). Integers count as PCM.

    Raises
    ------
    AudioError
        For other shapes, and beyond the limits at the top of this module.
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
    """Collects a stream. It holds a few blocks in memory, however long that is."""

    def __init__(self) -> None:
        self.duration_s = 0.0
        self._layout: tuple[float, int] | None = None
        self._source_rate_hz = 0.0
        self._downmix = Downmix(1)
        self._resampler: soxr.ResampleStream | None = None
        self._centring = Centring()
        self._spool = Spool()
        self._values = self._invalid_values = 0

    def add(self, block: Float32, rate_hz: float) -> None:
        """Append float32 samples of shape (frames, channels). The layout may change midway."""
        if (rate_hz, block.shape[1]) != self._layout:
            self._start_layout(rate_hz, block.shape[1])
        self.duration_s += len(block) / rate_hz
        check_duration(self.duration_s)
        # An offset left in would reach the resampler as a step, and ring.
        mono = self._centring.centre(self._downmix.mix(self._valid(block)))
        if self._resampler is not None:
            mono = self._resampler.resample_chunk(mono)
        self._spool.append(mono)

    def add_silence(self, duration_s: float, rate_hz: float, channels: int) -> None:
        """Append digital silence, without ever holding it at the source's rate and width."""
        self.duration_s += duration_s
        check_duration(self.duration_s)
        self._start_layout(rate_hz, channels)
        self._spool.append(np.broadcast_to(np.float32(0), round(duration_s * RATE_HZ)))

    def finish(self, warnings: Iterable[str] = ()) -> Audio:
        """The whole stream, with these warnings and its own."""
        if self._values and self._invalid_values == self._values:
            raise AudioError("every sample is invalid (NaN or infinite)")
        notes = list(warnings)
        if self._invalid_values:
            notes.append(f"invalid samples (NaN or infinite) silenced: {self._invalid_values:,}")
        self._flush_resampler()
        samples = self._spool.finish()
        gain, peak = self._downmix.makeup_gain, peak_of(samples)
        if gain * peak > _LOUDEST_PEAK:
            gain = 1 / peak
            notes.append("samples lay far above full scale and were turned down")
        if gain != 1:
            samples = joined(block * np.float32(gain) for block in blocks(samples))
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
            self._spool.append(self._resampler.resample_chunk(np.zeros(0, np.float32), last=True))
            self._resampler = None

    def _valid(self, block: Array) -> Array:
        self._values += block.size
        if _peak(block) <= _LARGEST_VALUE:
            return block
        is_valid = np.abs(block) <= _LARGEST_VALUE
        self._invalid_values += block.size - int(is_valid.sum())
        return np.where(is_valid, block, np.float32(0))


def _as_float(block: Array) -> Array:
    if block.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return block.astype(np.float32, copy=False)
    half_range = 2.0 ** (8 * block.dtype.itemsize - 1)
    return (block / half_range - (block.dtype.kind == "u")).astype(np.float32)


def _peak(samples: Array) -> float:
    """NaN if any sample is."""
    return float(np.maximum(samples.max(), -samples.min()))


class Downmix:
    """Averages a stream's channels, turning over those that oppose the strongest."""

    def __init__(self, channels: int) -> None:
        self._covariance = np.zeros((channels, channels))
        self._weights = np.full(channels, 1 / channels, np.float32)

    def mix(self, block: Float32) -> Float32:
        """(frames, channels) to (frames,), judged on everything heard so far."""
        if block.shape[1] == 1:
            return block[:, 0]
        had_sound = self._covariance.any()
        before = self._weights
        centred = np.array(block.T, order="C")
        centred -= centred.mean(axis=1, keepdims=True)
        self._covariance += centred @ centred.T
        power = self._covariance.diagonal()
        lead = int(np.argmax(power >= power.max() / 2))  # The first of the strong ones.
        agreement = self._covariance[lead] * np.sign(before * before[lead])
        is_opposed = agreement < _OPPOSED_CORRELATION * np.sqrt(power * power[lead])
        self._weights = np.where(is_opposed, -before, before)
        mono: Array = block @ self._weights
        if had_sound and is_opposed.any():
            head = block[:_FADE_FRAMES]
            mono[: len(head)] += np.linspace(1, 0, len(head)) * (head @ (before - self._weights))
        return mono

    @property
    def makeup_gain(self) -> float:
        """Restores the level that averaging with empty channels took away."""
        power = self._covariance.diagonal()
        return len(power) / int(np.sum(power >= _EMPTY_POWER_RATIO * power.max()))


class Centring:
    """Follows a stream's DC offset, and removes it without bending the waveform as a filter would.

    Digital silence has none: an editor added it. It does not count, and stays exactly zero.
    """

    def __init__(self) -> None:
        self._offset = 0.0
        self._remembered_frames = 0

    def centre(self, samples: Float32) -> Float32:
        """A copy of the next (frames,) block, around zero."""
        is_zero = np.concatenate([[True], samples == 0, [True]])
        # A lone zero is just the waveform passing through.
        is_sound = ~(is_zero[1:-1] & (is_zero[:-2] | is_zero[2:]))
        if frames := self._remembered_frames + int(np.count_nonzero(is_sound)):
            total = self._offset * self._remembered_frames + float(samples.sum(dtype=np.float64))
            self._offset, self._remembered_frames = total / frames, min(frames, _MEMORY_FRAMES)
        if abs(self._offset) <= _NEGLIGIBLE_SHARE * samples.max():
            return samples.copy()
        return samples - is_sound * np.float32(self._offset)
