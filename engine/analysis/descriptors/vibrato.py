"""Vibrato: the sinusoid that best fits a note's pitch, second by second."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.descriptors.series import NO_FRAMES, Series, weighted_median
from engine.analysis.types import Harmonics
from engine.core.arrays import Array

# Chosen, and checked on tones with known vibrato.
_RATES_HZ = np.arange(2.5, 13.01, 0.05)
_WINDOW_S, _SHORTEST_S, _HOP_S = 0.8, 0.3, 0.05
_FEWEST_CYCLES = 1.6
_EDGE_S = 0.03  # at either end, where the pitch is not yet its own
_STEADY_DB = 25.0  # below the note's peak
_LEAST_EXPLAINED = 0.5  # share of the variance around a straight line
_LEAST_DEPTH_CENTS = 3.0
_LEAST_SHARE = 1 / 3  # of a note


def vibrato_series(harmonics: Harmonics) -> Series:
    """Where there is no vibrato, the depth is 0 and the rate NaN. A short note has no frames."""
    step_s = round(float(harmonics.times_s[1] - harmonics.times_s[0]), 6)
    loud = np.flatnonzero(harmonics.loudness_db > harmonics.loudness_db.max() - _STEADY_DB)
    edge = round(_EDGE_S / step_s)
    steady = slice(loud[0] + edge, max(loud[-1] + 1 - edge, 0))
    cents = 1200 * np.log2(harmonics.f0_hz[steady])
    if len(cents) * step_s < _SHORTEST_S:
        return NO_FRAMES
    length, hop = min(round(_WINDOW_S / step_s), len(cents)), max(round(_HOP_S / step_s), 1)
    line, waves, solvers = _basis(length, step_s)
    windows = sliding_window_view(cents, length)[::hop]
    windows = windows - windows @ line @ line.T
    products = np.tensordot(windows, waves, axes=(1, 1))  # (windows, rates, 2)
    sizes = np.einsum("rij,wrj->wri", solvers, products)
    explained = (sizes * products).sum(axis=2)
    rows, best = np.arange(len(windows)), explained.argmax(axis=1)
    rate_hz, depth_cents = _RATES_HZ[best], np.linalg.norm(sizes[rows, best], axis=1)
    is_vibrato = explained[rows, best] > _LEAST_EXPLAINED * np.square(windows).sum(axis=1)
    is_vibrato &= (depth_cents >= _LEAST_DEPTH_CENTS) & (best > 0) & (best < len(_RATES_HZ) - 1)
    is_vibrato &= rate_hz * length * step_s >= _FEWEST_CYCLES
    centres = length // 2 + hop * rows
    values = {
        "vibrato_rate_hz": np.where(is_vibrato, rate_hz, np.nan),
        "vibrato_depth_cents": np.where(is_vibrato, depth_cents, 0.0),
    }
    return Series(harmonics.times_s[steady][centres], np.ones(len(rows)), values)


def typical_vibrato(rates_hz: Array, depths_cents: Array, weights: Array) -> dict[str, float]:
    """That of the frames or notes which have one, if they are a fair share; else a depth of 0."""
    is_known, is_vibrato = ~np.isnan(depths_cents), ~np.isnan(rates_hz)
    if not is_known.any():
        return {}
    if weights[is_vibrato].sum() < _LEAST_SHARE * weights[is_known].sum():
        return {"vibrato_rate_hz": np.nan, "vibrato_depth_cents": 0.0}
    return {
        "vibrato_rate_hz": weighted_median(rates_hz, weights),
        "vibrato_depth_cents": weighted_median(depths_cents, weights * is_vibrato),
    }


@lru_cache(maxsize=8)
def _basis(length: int, step_s: float) -> tuple[Array, Array, Array]:
    """Orthonormal straight lines; each rate's sine and cosine without them; their inverse Grams."""
    times_s = step_s * np.arange(length)
    line = np.linalg.qr(np.vander(times_s, 2))[0]
    phases = 2 * np.pi * _RATES_HZ[:, None] * times_s
    waves = np.stack([np.sin(phases), np.cos(phases)], axis=2)
    waves -= line @ (line.T @ waves)
    return line, waves, np.linalg.inv(waves.transpose(0, 2, 1) @ waves)
