"""Loudness after ITU-R BS.1770, and gains that make recordings equally loud."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.spool import peak_of
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.dsp.amplitude import audible_extent

# Published: ITU-R BS.1770. The filters are those of its table, as frequency, Q and gain.
_SHELF_HZ, _SHELF_Q, _SHELF_DB = 1681.974, 0.707175, 3.999844
_HIGH_PASS_HZ, _HIGH_PASS_Q = 38.13547, 0.500327
_STEP = RATE_HZ // 10  # samples
_STEPS_PER_BLOCK = 4
_OFFSET_DB = -0.691
_RELATIVE_GATE = 0.1  # power ratio

# Our choices.
_SILENCE_GATE = 1e-6  # of the loudest block; the standard's fixed gate would depend on the gain
_CEILING_DB = -1.0  # leaves room for peaks between the samples
_STEPS_AT_ONCE = 100


@dataclass(frozen=True)
class Loudness:
    """Of a recording: its integrated loudness, and its highest sample in dB of full scale."""

    lufs: float
    peak_db: float


def measure_loudness(samples: Float32) -> Loudness | None:
    """The loudness of mono samples at `RATE_HZ`, without the silence around them; None if silent.

    A sound shorter than the standard's block of 0.4 s counts as one block.
    """
    from scipy.signal import sosfilt

    extent = audible_extent(samples)
    if extent is None:
        return None
    heard, sections = samples[extent], _k_weighting()
    state = np.zeros((len(sections), 2))
    energies = [np.zeros(0)]
    for start in range(0, len(heard), _STEP * _STEPS_AT_ONCE):
        block, state = sosfilt(sections, heard[start : start + _STEP * _STEPS_AT_ONCE], zi=state)
        energies.append(np.add.reduceat(np.square(block), np.arange(0, len(block), _STEP)))
    steps = np.concatenate(energies)[: max(len(heard) // _STEP, _STEPS_PER_BLOCK)]
    steps = np.pad(steps, (0, max(_STEPS_PER_BLOCK - len(steps), 0)))
    power = np.convolve(steps, np.ones(_STEPS_PER_BLOCK), "valid") / (_STEP * _STEPS_PER_BLOCK)
    power = power[power >= _SILENCE_GATE * power.max()]
    power = power[power >= _RELATIVE_GATE * power.mean()]
    peak = peak_of(samples)
    return Loudness(float(_OFFSET_DB + 10 * np.log10(power.mean())), float(20 * np.log10(peak)))


def matching_gains(loudnesses: Sequence[Loudness | None]) -> list[float]:
    """Amplitude factors that bring recordings to their mean loudness, or lower if one would clip.

    A silent one gets 1.
    """
    heard = [each for each in loudnesses if each]
    if not heard:
        return [1.0] * len(loudnesses)
    highest_lufs = min(each.lufs - each.peak_db for each in heard) + _CEILING_DB
    target_lufs = min(sum(each.lufs for each in heard) / len(heard), highest_lufs)
    return [10 ** ((target_lufs - each.lufs) / 20) if each else 1.0 for each in loudnesses]


def _k_weighting() -> Array:
    """The shelf and the high-pass as second-order sections, by the bilinear transform."""
    s_squared, s, one = np.array([[1.0, -2, 1], [1, 0, -1], [1, 2, 1]])
    gain = 10 ** (_SHELF_DB / 20)
    k = np.tan(np.pi * _SHELF_HZ / RATE_HZ)
    poles = s_squared + k / _SHELF_Q * s + k**2 * one
    shelf = np.r_[gain * s_squared + gain**0.5 * k / _SHELF_Q * s + k**2 * one, poles] / poles[0]
    k = np.tan(np.pi * _HIGH_PASS_HZ / RATE_HZ)
    poles = s_squared + k / _HIGH_PASS_Q * s + k**2 * one
    return np.array([shelf, np.r_[s_squared, poles / poles[0]]])
