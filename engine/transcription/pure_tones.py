"""Finds low sine tones, which the pitch tracker and the transcriber miss for want of partials."""

from collections.abc import Sequence

import numpy as np

from engine.audio.spool import blocks, joined, mean_of
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.tuning import LOWEST_MIDI, hz_to_midi, midi_to_hz
from engine.dsp.peaks import running_max
from engine.dsp.rumble import is_rumble
from engine.dsp.spectrum import frames, magnitudes, power_to_db, resampled_blocks, window

# The analysis: a low rate, with its window and hop in samples.
_RATE_HZ = 1600
_WINDOW, _HOP = 256, 32
_HOP_S = _HOP / _RATE_HZ
_WINDOW_FRAMES = _WINDOW // _HOP
_LOBE = np.arange(-2, 3)  # bins

# What counts as a tone. Tuned; on which recordings is not recorded.
_HIGHEST_MIDI = 54  # the band must hold four harmonics, or a clarinet would pass for a sine
_MOSTLY_PURE, _PURE = 0.95, 0.995  # shares of the band's power
_GLIDE_SEMITONES = 0.1  # per frame
_DIP = 0.75  # share of the power on either side
_SHORTEST_FRAMES = 12
_EDGE_S = 0.04
_TAIL_DB = 50.0  # below the loudest frame
_LEVEL_WINDOW = 2048  # samples at the full rate

# Speed and memory only.
_FRAMES_AT_ONCE = 4096


def find_pure_tones(audio: Audio) -> list[NoteSpan]:
    """The steady or decaying sines below 185 Hz that sound alone in their register."""
    count = int(audio.duration_s / _HOP_S)
    if count < _SHORTEST_FRAMES:
        return []
    midi, power, purity = _low_peaks(audio.samples, count)
    is_tone = (purity > _MOSTLY_PURE) & (midi > LOWEST_MIDI - 1) & (midi < _HIGHEST_MIDI)
    is_tone &= np.abs(np.gradient(midi)) < _GLIDE_SEMITONES
    is_tone &= power > power.max() * 10 ** (-_TAIL_DB / 10)
    # A dip parts two tones of one pitch.
    sides = running_max(power, _WINDOW_FRAMES, 0), running_max(power, 0, _WINDOW_FRAMES)
    is_tone &= power > _DIP * np.minimum(*sides)
    tones, loudest = [], 0.0
    for start, stop in np.flatnonzero(np.diff(is_tone, prepend=0, append=0)).reshape(-1, 2):
        if stop - start < _SHORTEST_FRAMES:
            continue
        peak = power[start:stop].max()
        loud = start + np.flatnonzero(power[start:stop] > peak / 10)
        before = slice(max(start - _WINDOW_FRAMES, 0), start)
        # A plucked string's tail is a sine too, but it follows a louder and richer sound.
        is_new = start < _WINDOW_FRAMES or power[before].min() < peak / 2
        is_new = is_new or purity[before].max() > _PURE
        is_pure = np.median(purity[loud]) > _PURE and np.ptp(midi[loud]) < 0.5
        f0_hz = float(midi_to_hz(np.median(midi[loud])))
        loudest = loudest or _greatest_power(audio.samples)
        below_db = float(power_to_db(loudest / peak))
        if is_new and is_pure and not is_rumble(f0_hz, below_loudest_db=below_db):
            onset_s, offset_s = start * _HOP_S - _EDGE_S, (stop - 1) * _HOP_S + _EDGE_S
            times_s = np.clip([onset_s, offset_s], 0, audio.duration_s).tolist()
            tones.append(NoteSpan(times_s[0], times_s[1], f0_hz))
    return tones


def is_part_of(span: NoteSpan, tones: Sequence[NoteSpan]) -> bool:
    """Whether a note found by other means is only a piece, or a wrong pitch, of one of `tones`."""
    return span.f0_hz < 0.4 * _RATE_HZ and any(
        min(span.offset_s, tone.offset_s) - max(span.onset_s, tone.onset_s) > span.duration_s / 2
        for tone in tones
    )


def _greatest_power(samples: Array) -> float:
    greatest = 0.0
    for block in blocks(samples[: len(samples) // _LEVEL_WINDOW * _LEVEL_WINDOW]):
        rows = block.reshape(-1, _LEVEL_WINDOW)
        power = np.einsum("ij,ij->i", rows, rows) / _LEVEL_WINDOW - np.square(rows.mean(axis=1))
        greatest = max(greatest, float(power.max()))
    return greatest


def _low_peaks(samples: Array, count: int) -> list[Array]:
    low = joined(resampled_blocks(samples, RATE_HZ, _RATE_HZ))
    offset, found = mean_of(low), []
    for first in range(0, count, _FRAMES_AT_ONCE):
        size = min(_FRAMES_AT_ONCE, count - first)
        start = max(first * _HOP - _WINDOW, 0)
        own = low[start : (first + size) * _HOP + _WINDOW] - offset
        framed = frames(own, first=first * _HOP - start, hop=_HOP, count=size, length=_WINDOW)
        found.append(_strongest_peaks(framed))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _strongest_peaks(framed: Array) -> tuple[Array, Array, Array]:
    """Pitch and mean square of each frame's strongest peak, and its share of the low band."""
    power = np.square(magnitudes(framed, window("hann", _WINDOW), _WINDOW)) / 3 + np.float32(1e-30)
    peak = power[:, 2:-2].argmax(axis=1) + 2
    lobe = np.take_along_axis(power, peak[:, None] + _LOBE, axis=1)
    midi = hz_to_midi((peak + lobe @ _LOBE / lobe.sum(axis=1)) * _RATE_HZ / _WINDOW)
    return midi, lobe.sum(axis=1), lobe.sum(axis=1) / power.sum(axis=1)
