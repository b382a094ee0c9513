"""Divides a recording among its notes' players with soft masks.

Each note is a comb of partials, as high as the ensemble network finds its player's share of them.
A bin goes to the notes in proportion to their combs' power there, as in a Wiener filter.
"""

from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Bools, Float32
from engine.core.tuning import midi_to_hz
from engine.detection.default.roll import PianoRoll
from engine.dsp.fourier import rfft
from engine.dsp.spectrum import OVERLAP, excerpt, frames, overlap_add, window

_WINDOW = 4096  # samples
_HOP = _WINDOW // OVERLAP
_BIN_HZ = np.float32(RATE_HZ / _WINDOW)
_FREQS_HZ = np.fft.rfftfreq(_WINDOW, 1 / RATE_HZ).astype(np.float32)
_READ_HZ = 7300  # partials above it are extrapolated

# Tuned on sums of URMP stems and on scores played with left-out notes.
_LOBE_HZ, _WAVERING = 11.0, 0.006  # the latter a share of the frequency
_SKIRT = 0.02  # of a partial's height
_LEAD_S, _RING_S, _RINGS = 0.07, 0.2, 6
_FLOOR = 0.05  # of a frame's RMS magnitude


@dataclass(frozen=True)
class Separator:
    """A recording, its notes, and the (notes, partials) power that is each note's own."""

    audio: Audio
    roll: PianoRoll
    power: Float32

    def parts(self, owners: Bools, start: int, stop: int) -> Float32:
        """(parts, samples) from `start` to `stop`, given (parts, notes) owners.

        What no note explains, such as drums, is in none of them.
        """
        first = start // _HOP - OVERLAP // 2 + 1
        count = (stop - 1) // _HOP + OVERLAP // 2 + 1 - first
        times_s = (first + np.arange(count)) * _HOP / RATE_HZ
        roll = self.roll
        near = np.flatnonzero(
            (roll.onset_s - _LEAD_S < times_s[-1]) & (roll.offset_s + _RINGS * _RING_S > times_s[0])
        )
        result = np.zeros((len(owners), stop - start), np.float32)
        if not owners[:, near].any():
            return result
        taper = window("hann", _WINDOW)
        framed = frames(
            self.audio.samples, first=first * _HOP, hop=_HOP, count=count, length=_WINDOW
        )
        spectra = rfft(framed, taper)
        scale = np.float32(np.sqrt(self.power.max()) + 1e-30)
        magnitude = np.abs(spectra) / scale
        combs = _combs(midi_to_hz(roll.midi[near]), np.sqrt(self.power[near]) / scale)
        floor = _floor(magnitude)
        gains = _activity(roll[near], times_s)
        gains, combs = gains**2, combs**2
        # A complex division would take several times as long.
        spectra *= 1 / (gains.T @ combs + floor**2)
        synthesis = taper * (_HOP / np.square(taper).sum())
        skipped = start - first * _HOP + _WINDOW // 2
        for part, is_own in zip(result, owners[:, near], strict=True):
            pieces = np.fft.irfft(spectra * (gains[is_own].T @ combs[is_own])) * synthesis
            part[:] = excerpt(overlap_add(pieces), skipped, skipped + len(part))
        return result


def _activity(roll: PianoRoll, times_s: Array) -> Float32:
    """(notes, frames) amplitudes: 1 while a note is held, then dying away."""
    rise = np.clip((times_s - roll.onset_s[:, None]) / _LEAD_S + 1, 0, 1)
    faded = np.maximum(times_s - roll.offset_s[:, None], 0) / _RING_S
    return np.asarray(rise * np.exp(-np.minimum(faded, _RINGS)) * (faded < _RINGS), np.float32)


def _combs(f0s_hz: Array, amplitudes: Array) -> Float32:
    """(notes, bins) magnitudes. Above the partials that were read, they fall 12 dB an octave."""
    f0_hz = f0s_hz.astype(np.float32)[:, None]
    number = np.maximum(np.rint(_FREQS_HZ / f0_hz), 1)
    read = np.minimum(number, np.clip(_READ_HZ // f0_hz, 1, amplitudes.shape[1]))
    heights = np.take_along_axis(amplitudes, read.astype(np.intp) - 1, axis=1)
    width_hz = np.hypot(np.float32(_LOBE_HZ), np.float32(_WAVERING) * _FREQS_HZ)
    apart = np.square((_FREQS_HZ - number * f0_hz) / width_hz)
    teeth = np.exp(-0.5 * np.minimum(apart, 30)) + np.float32(_SKIRT) / (1 + apart / 16) ** 0.5
    return heights * np.square(read / number) * teeth * np.sqrt(_BIN_HZ / width_hz) + 1e-7


def _floor(magnitude: Array) -> Float32:
    """What lies between the partials: noise, drums and the room."""
    return _FLOOR * np.sqrt(np.square(magnitude).mean(axis=1, keepdims=True)) + np.float32(1e-8)
