"""Takes mains hum out of a recording before its notes are sought.

Hum is told from a low note by what no player does: it keeps its level and its frequency, exactly
50 or 60 Hz or a multiple, while the music comes and goes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.audio.spool import joined
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float64
from engine.dsp.fourier import rfft
from engine.dsp.spectrum import (
    HANN_NOISE_BINS,
    OVERLAP,
    add_masked,
    excerpt,
    excerpts,
    frames,
    magnitudes,
    window,
)

# The analysis, in samples unless named otherwise.
_MAINS_HZ = (50, 60)
# Both mains frequencies fall on a bin of this window, and turn whole cycles in one hop.
_BIN_HZ = 5
_WINDOW = RATE_HZ // _BIN_HZ
_HOP = _WINDOW // 2
_EXCERPT = _WINDOW + 2 * _HOP
_MOST_EXCERPTS = 100
_EXCERPTS_AT_ONCE = 8  # speed only
_BINS = 4000 // _BIN_HZ

# What counts as hum. Tuned; on which recordings is not recorded.
_LEADING_HARMONICS = (1, 2, 3)
_LEADING_HZ = [hz * number for hz in _MAINS_HZ for number in _LEADING_HARMONICS]
_DRIFT = 0.006  # share of the nominal frequency
_STEADY_DB, _MACHINE_STEADY_DB = 1.5, 0.25
_MACHINE_EXCERPTS = 10
_PROMINENCE = 3.0  # amplitude ratio to nearby bins
_UNDER_PLAYING_DB, _FAR_UNDER_DB = 5.0, 12.0
_INAUDIBLE_DB = 60.0

# The gate.
_GATE_WINDOW, _GATE_FRAMES = 8192, 64
_GATE_HOP = _GATE_WINDOW // OVERLAP
_GATE_MARGIN = 2.0  # amplitude ratio to the hum, 6 dB


@dataclass(frozen=True)
class _Hum:
    """`amplitudes[k - 1]` belongs to harmonic `k` of `mains_hz`, and is 0 where there is none."""

    mains_hz: float
    amplitudes: Float64
    is_alone: bool


def without_hum(audio: Audio) -> Audio:
    """The recording less its hum, or the same object if it has none."""
    hum = _find_hum(audio.samples)
    if hum is None:
        return audio
    silence = np.broadcast_to(np.float32(0), len(audio.samples))
    return replace(audio, samples=joined([silence] if hum.is_alone else _gated(audio.samples, hum)))


def _find_hum(samples: Array) -> _Hum | None:
    count = min((len(samples) - _EXCERPT) // _HOP + 1, _MOST_EXCERPTS)
    if count < 2:
        return None
    starts = np.linspace(0, len(samples) - _EXCERPT, count).astype(int)
    # Few recordings hum, and the leading harmonics alone show that far sooner than whole spectra.
    groups = np.array_split(starts, -(-count // _EXCERPTS_AT_ONCE))
    hops = (excerpts(samples, group.tolist(), _EXCERPT).reshape(-1, _HOP) for group in groups)
    halves = np.vstack([each @ _line_basis() for each in hops]).reshape(count, _EXCERPT // _HOP, -1)
    early, late = np.split(halves.view(np.complex64).transpose(2, 0, 1), 2)
    lines = early[..., :-1] + late[..., 1:]
    if all(_steadiness(line, hz)[1].sum() < 2 for line, hz in zip(lines, _LEADING_HZ, strict=True)):
        return None
    spectra = np.empty((count, 3, _BINS), complex)
    for first in range(0, count, _EXCERPTS_AT_ONCE):
        own = slice(first, first + _EXCERPTS_AT_ONCE)
        framed = [
            frames(samples, first=at + _HOP, hop=_HOP, count=3, length=_WINDOW)
            for at in starts[own]
        ]
        spectra[own] = rfft(np.array(framed), window("hann", _WINDOW))[..., :_BINS]
    spectra[..., :2] = 0  # DC offset
    magnitude = np.abs(spectra) + 1e-30
    found = (
        _hum_at(spectra, magnitude, hz, number) for hz in _MAINS_HZ for number in _LEADING_HARMONICS
    )
    return max(filter(None, found), key=lambda hum: np.square(hum.amplitudes).sum(), default=None)


@cache
def _line_basis() -> Array:
    """The windowed DFT at `_LEADING_HZ`, for the early and for the late half of a frame.

    Its shape is (`_HOP`, 2 halves × frequencies × real and imaginary part).
    """
    waves = np.exp(-2j * np.pi / RATE_HZ * np.outer(np.arange(_WINDOW), _LEADING_HZ))
    halves = np.hstack(np.split(waves * window("hann", _WINDOW)[:, None], 2))
    return halves.astype(np.complex64).view(np.float32)


def _steadiness(line: Array, nominal_hz: int) -> tuple[Array, Array]:
    """The relative drift of one bin of (excerpts, 3 frames), and in which excerpts it holds."""
    turns = np.angle(line[:, 1:] * line[:, :-1].conj()) / (2 * np.pi)
    drift = turns * RATE_HZ / _HOP / nominal_hz
    spread_db = np.ptp(20 * np.log10(np.abs(line) + 1e-30), axis=1)
    return drift, (np.abs(drift) < _DRIFT).all(axis=1) & (spread_db < _STEADY_DB)


def _hum_at(spectra: Array, magnitude: Array, nominal_hz: int, number: int) -> _Hum | None:
    """The hum that one harmonic gives away in (excerpts, 3 frames, bins) spectra, if any."""
    column = number * nominal_hz // _BIN_HZ
    level_db = 20 * np.log10(magnitude[..., column])
    drift, is_steady = _steadiness(spectra[..., column], number * nominal_hz)
    is_steady &= _is_peak(magnitude[..., : column + 4].mean(axis=1))[:, column]
    if not is_steady.any():
        return None
    # The hum's level is the one that recurs most.
    steady_db = level_db[is_steady].mean(axis=1)
    usual_db = steady_db[np.exp(-np.abs(steady_db[:, None] - steady_db)).sum(axis=1).argmax()]
    departure_db = np.abs(level_db - usual_db).max(axis=1)
    is_steady &= departure_db < _STEADY_DB
    machine_like = np.count_nonzero(is_steady & (departure_db < _MACHINE_STEADY_DB))
    if is_steady.sum() < 2:
        return None

    mains_hz = nominal_hz * (1 + float(np.median(drift[is_steady])))
    amplitudes = _harmonic_amplitudes(magnitude[is_steady].mean(axis=1), mains_hz)
    power = np.square(magnitude).sum(axis=2) / HANN_NOISE_BINS
    hum_power = float(np.square(amplitudes).sum())
    under_db = 10 * np.log10(power.max() / (hum_power + 1e-60))
    heard = 1 + np.flatnonzero(amplitudes > amplitudes.max() / 30)
    if number not in heard or under_db > _INAUDIBLE_DB:
        return None
    f0_hz = mains_hz * np.gcd.reduce(heard)
    if under_db < _UNDER_PLAYING_DB:
        # With nothing else to hear, a lone sine or a tone on a higher harmonic is a note.
        is_buzz = len(heard) > 1 and f0_hz == mains_hz
        is_throughout = machine_like > 0.7 * len(spectra)
        return _Hum(mains_hz, amplitudes, True) if is_buzz and is_throughout else None
    is_sounding = power.min(axis=1) > 10 ** (usual_db / 10) / 100
    never_stops = np.mean(level_db[is_sounding].max(axis=1) > usual_db - 3) > 0.9
    # Nor does one long note that happens to lie here, but then nothing else is played.
    is_under_others = never_stops and _has_other_notes(magnitude, f0_hz, 2 * hum_power)
    is_machine = machine_like >= _MACHINE_EXCERPTS and under_db > _FAR_UNDER_DB and number <= 2
    return _Hum(mains_hz, amplitudes, False) if is_under_others or is_machine else None


def _has_other_notes(magnitude: Array, f0_hz: float, least_power: float) -> bool:
    """Whether, for a whole excerpt, much of the sound lies between the harmonics of `f0_hz`."""
    freqs_hz = _BIN_HZ * np.arange(_BINS)
    is_between = np.abs((freqs_hz + f0_hz / 2) % f0_hz - f0_hz / 2) > min(f0_hz / 5, 25)
    power = np.square(magnitude) / HANN_NOISE_BINS
    between = power[..., is_between].sum(axis=2)
    return bool((between > np.maximum(power.sum(axis=2) / 4, least_power)).all(axis=1).any())


def _is_peak(magnitude: Array) -> Array:
    """Whether each bin, along the last axis, is a peak that stands clear of the noise."""

    def beside(step: int) -> Array:
        return np.array([np.roll(magnitude, way * step, axis=-1) for way in (-1, 1)])

    is_peak: Array = magnitude >= beside(1).max(axis=0)
    return is_peak & (magnitude > _PROMINENCE * beside(3).min(axis=0))


def _harmonic_amplitudes(magnitude: Array, mains_hz: float) -> Array:
    """The harmonics that stay in (excerpts, bins) spectra when the music moves on."""
    floor = np.percentile(magnitude, 20, axis=0)
    lines = floor * _is_peak(floor)
    position = np.arange(1, (_BINS - 4) * _BIN_HZ // mains_hz) * mains_hz / _BIN_HZ
    below, above = np.rint(position - 0.3).astype(int), np.rint(position + 0.3).astype(int)
    amplitudes: Array = np.maximum(lines[below], lines[above])
    return amplitudes


def _gated(samples: Array, hum: _Hum) -> Iterator[Array]:
    """Silences each bin for as long as the hum alone could fill it, so that a real bass stays."""
    bin_hz = RATE_HZ / _GATE_WINDOW
    lines = hum.mains_hz / bin_hz * np.arange(1, len(hum.amplitudes) + 1)
    apart = np.abs(np.arange(_GATE_WINDOW // 2 + 1)[:, None] - lines)
    leakage = 1 / np.maximum(np.pi * apart * (apart**2 - 1), 1)  # a Hann window's envelope
    ceiling = (_GATE_MARGIN * leakage @ hum.amplitudes).astype(np.float32)
    # Whole cycles continue the hum past both ends, where it would otherwise start with a click.
    edge = round(np.ceil(_GATE_WINDOW / RATE_HZ * hum.mains_hz) * RATE_HZ / hum.mains_hz)
    length, half = len(samples), _GATE_WINDOW // 2
    pieces = ((samples[:edge], -edge), (samples, 0), (samples[-edge:], length))
    unfinished = np.zeros(0, np.float32)
    for first in range(-edge, length + edge, _GATE_FRAMES * _GATE_HOP):
        count = min(_GATE_FRAMES, (length + edge - first) // _GATE_HOP + 1)
        start, stop = first - half, first + (count - 1) * _GATE_HOP + half
        heard = np.sum([excerpt(piece, start - at, stop - at) for piece, at in pieces], axis=0)
        framed = frames(heard, first=half, hop=_GATE_HOP, count=count, length=_GATE_WINDOW)
        magnitude = magnitudes(framed, window("hann", _GATE_WINDOW), _GATE_WINDOW)
        cleaned = np.pad(unfinished, (0, len(heard) - len(unfinished)))
        add_masked(cleaned, heard, half, 1 - np.square(ceiling / np.maximum(magnitude, ceiling)))
        finished, unfinished = np.split(cleaned, [count * _GATE_HOP])
        yield finished[max(-start, 0) : max(length - start, 0)]
