"""Divides the bins of a mixture's spectrum among sources of known pitch."""

import numpy as np

from engine.core.arrays import Array, Float32, Floats


def harmonic_claims(f0s_hz: Floats, bin_hz: Floats, reach_hz: float | Float32) -> Float32:
    """Each source's claim on each bin: 0 further than `reach_hz` from one of its harmonics.

    Harmonics weaken as they rise, so a claim falls with the square of the harmonic's number.

    Parameters
    ----------
    f0s_hz : ndarray, shape (sources,)
    bin_hz : ndarray, shape (bins,)

    Returns
    -------
    ndarray, shape (sources, bins)
    """
    f0_hz = np.asarray(f0s_hz, np.float32)[:, None]
    number = np.maximum(np.rint(bin_hz / f0_hz), 1)
    return np.asarray((np.abs(bin_hz - number * f0_hz) <= reach_hz) / number**2, np.float32)


def soft_masks(f0s_hz: Floats, bin_hz: Float32, reach_hz: float) -> Float32:
    """Masks that sum to 1; bins that nobody claims are shared equally.

    Parameters
    ----------
    f0s_hz : ndarray, shape (sources,)
    bin_hz : ndarray, shape (bins,)

    Returns
    -------
    ndarray, shape (sources, bins)
    """
    claims = harmonic_claims(f0s_hz, bin_hz, reach_hz)
    claims += ~claims.any(axis=0)
    masks: Array = claims / claims.sum(axis=0)
    return masks
