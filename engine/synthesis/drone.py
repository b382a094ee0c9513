"""An endless tone whose timbre and pitch can be changed while it sounds."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Floats
from engine.synthesis.oscillators import SAFE_PEAK, safe_amplitudes, start_phases

_LOOP_SAMPLES = (1024, 2048)


class Drone:
    """Repeats a loop of whole periods, and cross-fades to the next loop over one repeat.

    Loops are built by `set` on the caller's thread, which leaves the audio thread little more
    than copying. All loops start with the same phases, so a cross-fade moves each partial's
    amplitude in a straight line; and being sums of exact harmonics, they cannot alias.
    """

    def __init__(self) -> None:
        self._wanted: Array = np.zeros(_LOOP_SAMPLES[0], np.float32)
        self._sounding = self._wanted
        self._ready: Array = self._wanted[:0]

    def set(self, f0_hz: float, levels_db: Floats) -> None:
        """Glide to a tone whose harmonics have these levels, (partials,)."""
        periods, length = _closest_loop(f0_hz)
        numbers = np.arange(1, min(len(levels_db), (length // 2 - 1) // periods) + 1)
        amplitudes = safe_amplitudes(numbers * f0_hz, levels_db[: len(numbers)], each_frame=True)
        spectrum = np.zeros(length // 2 + 1, complex)
        spectrum[numbers * periods] = amplitudes * np.exp(1j * start_phases(len(numbers)))
        loop = np.fft.irfft(spectrum, length) * (length / 2)
        loop *= SAFE_PEAK / max(np.abs(loop).max(), SAFE_PEAK)
        self._wanted = loop.astype(np.float32)

    def read(self, count: int) -> Float32:
        """The next `count` samples."""
        while len(self._ready) < count:
            loop = wanted = self._wanted
            if wanted is not self._sounding:
                old = np.resize(self._sounding, len(wanted))
                loop = old + (wanted - old) * np.linspace(0, 1, len(wanted), dtype=np.float32)
                self._sounding = wanted
            self._ready = np.concatenate([self._ready, loop])
        block, self._ready = self._ready[:count], self._ready[count:]
        return block


def _closest_loop(f0_hz: float) -> tuple[int, int]:
    """A number of periods and their length in whole samples, within a cent of the pitch."""
    period = RATE_HZ / f0_hz
    fewest = int(np.ceil(_LOOP_SAMPLES[0] / period))
    counts = np.arange(fewest, max(int(_LOOP_SAMPLES[1] / period), fewest) + 1)
    lengths = counts * period
    best = int(np.argmin(np.abs(np.round(lengths) / lengths - 1)))
    return int(counts[best]), round(lengths[best])
