"""Saves sound."""

import struct
import wave
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soxr

from engine.audio.spool import blocks
from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32
from engine.storage.files import atomic_write

_FULL_SCALE = 2**23
_MOST_RIFF_BYTES = 2**32 - 2**16


def write_wav(path: str | Path, samples: Float32, *, rate_hz: int = RATE_HZ) -> None:
    """Save mono samples as 24-bit WAV, atomically; what would clip is turned down to fit.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
        Full scale is 1.

    Raises
    ------
    StorageError
        If the system refuses.
    """
    peaks = (np.nanmax(np.abs(block), initial=1.0) for block in blocks(samples))
    scale = _FULL_SCALE / max(peaks, default=1.0)
    # The standard library's writer lets a full disk raise; libsndfile's callbacks would hide it.
    with atomic_write(path) as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 3, rate_hz, len(samples), "NONE", ""))
        for block in blocks(samples):
            rounded = np.rint(np.nan_to_num(block * scale))
            whole = np.clip(rounded, -_FULL_SCALE, _FULL_SCALE - 1).astype("<i4")
            wav.writeframesraw(whole.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())


@contextmanager
def float_wav(path: Path, rate_hz: int, duration_s: float) -> Iterator[Callable[[Float32], None]]:
    """A function that appends mono samples at `RATE_HZ` to a float WAV file at `rate_hz`.

    Nothing is clipped or turned down. The file is saved atomically when the block ends, as RF64 if
    `duration_s` is too long for WAV.

    Raises
    ------
    StorageError
        If the system refuses.
    """
    is_large = 4 * rate_hz * duration_s > _MOST_RIFF_BYTES
    resampler = soxr.ResampleStream(RATE_HZ, rate_hz, 1, dtype="float32")
    with atomic_write(path) as file:
        start = file.write(_float_header(rate_hz, 0, is_large))

        def append(samples: Float32, *, last: bool = False) -> None:
            own = samples if rate_hz == RATE_HZ else resampler.resample_chunk(samples, last=last)
            file.write(own.astype("<f4").data)

        yield append
        append(np.zeros(0, np.float32), last=True)
        frames = (file.tell() - start) // 4
        file.seek(0)
        file.write(_float_header(rate_hz, frames, is_large))


def _float_header(rate_hz: int, frames: int, is_large: bool) -> bytes:
    """RF64 (EBU Tech 3306) fills the 32-bit sizes with ones, and gives them in a "ds64" chunk."""
    unknown, size = 2**32 - 1, 4 * frames
    chunks = struct.pack("<4sIHHIIHHH", b"fmt ", 18, 3, 1, rate_hz, 4 * rate_hz, 4, 32, 0)
    chunks += struct.pack("<4sII", b"fact", 4, unknown if is_large else frames)
    chunks += struct.pack("<4sI", b"data", unknown if is_large else size)
    if not is_large:
        return struct.pack("<4sI4s", b"RIFF", 4 + len(chunks) + size, b"WAVE") + chunks
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, 40 + len(chunks) + size, size, frames, 0)
    return struct.pack("<4sI4s", b"RF64", unknown, b"WAVE") + sizes + chunks
