"""Removes DC offset without bending the waveform, as a high-pass filter would."""

import numpy as np

from engine.arrays import Array

_MEMORY_FRAMES = 50_000
_NEGLIGIBLE_SHARE = 1e-4


class Centring:
    """Follows a stream's offset from block to block.

    Digital silence has none: an editor added it. It does not count, and stays exactly zero.
    """

    def __init__(self) -> None:
        self._offset = 0.0
        self._remembered_frames = 0

    def centre(self, samples: Array) -> Array:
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
