"""Saves sound."""

import wave
from pathlib import Path

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32
from engine.storage.files import atomic_write

_FULL_SCALE = 2**23
_BLOCK_FRAMES = 1 << 20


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
    scale = _FULL_SCALE / max(np.nanmax(samples, initial=1.0), -np.nanmin(samples, initial=-1.0))
    # The standard library's writer lets a full disk raise; libsndfile's callbacks would hide it.
    with atomic_write(path) as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 3, rate_hz, len(samples), "NONE", ""))
        for first in range(0, len(samples), _BLOCK_FRAMES):
            block = np.nan_to_num(samples[first : first + _BLOCK_FRAMES] * scale)
            whole = np.clip(np.rint(block), -_FULL_SCALE, _FULL_SCALE - 1).astype("<i4")
            wav.writeframesraw(whole.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
