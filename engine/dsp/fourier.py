"""Real Fourier transforms that stay in single precision.

They are NumPy's, as importing SciPy's would add a third to the time that a command takes to start.
"""

from functools import cache

import numpy as np

from engine.core.arrays import Complex, Floats


def rfft(framed: Floats, taper: Floats) -> Complex:
    """The spectra of (..., length) frames under a (length,) window."""
    return scaled_rfft(framed * (taper * len(taper)))


def scaled_rfft(framed: Floats) -> Complex:
    """The spectra over the frames' length. Unscaled, NumPy would work in double precision."""
    return np.fft.rfft(framed, norm="forward")


@cache
def fast_length(least: int) -> int:
    """The first length from `least` on that has no prime factor above 5."""
    reach = range(least.bit_length() + 1)
    odd = (3**threes * 5**fives for threes in reach for fives in reach)
    return min(each << ((least - 1) // each).bit_length() for each in odd)
