"""A timbre as material for other instruments: looped samples, and single cycles."""

from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.synthesis.oscillators import start_phases
from engine.synthesis.timbre import Timbre
from engine.synthesis.voice import Voice

CYCLE_SAMPLES = 2048
"""The frame of Serum's wavetables, which other synthesisers have adopted."""

# Our choices, from no paper.
_SETTLED_S = 1.0  # from here on a held note only wavers
_CROSSFADE_S = 0.2
_LOOP_S = (1.0, 3.0)
_GUARD = 64  # samples after a loop, which a player's interpolation reads
_LONGEST_DECAY_S = 10.0
_DECAY_DB = 60.0
_DECAY_FADE_SHARE = 0.25
_STEP = RATE_HZ // 10
_FRAMES = 64
_WAVETABLE_PEAK = 0.95


@dataclass(frozen=True, eq=False)
class Sample:
    """One note at `RATE_HZ`. `loop` is the first and the last sample of what repeats, if any."""

    samples: Float32
    loop: tuple[int, int] | None


def sample_note(timbre: Timbre, midi: int, velocity: float) -> Sample:
    """A held note with a loop, or a decaying one to its end."""
    voice = Voice(timbre, midi, velocity, seed=midi)
    if timbre.character(midi).decays:
        return Sample(_decay(voice), None)
    return looped(voice.read(round((_SETTLED_S + _CROSSFADE_S + _LOOP_S[1]) * RATE_HZ)))


def looped(samples: Float32) -> Sample:
    """Loop a held note from where it has settled to where it is most like that again.

    Wave and vibrato then agree at the two ends, and a cross-fade into what precedes the start
    removes the rest of the seam.
    """
    from scipy.signal import correlate

    fade = round(_CROSSFADE_S * RATE_HZ)
    start = round(_SETTLED_S * RATE_HZ) + fade
    earliest = start + round(_LOOP_S[0] * RATE_HZ) - fade
    lead_in, later = samples[start - fade : start].astype(float), samples[earliest:].astype(float)
    energies = np.concatenate([[0], np.cumsum(later**2)])
    energies = energies[fade:] - energies[:-fade]
    products = correlate(later, lead_in, "valid", "fft")
    best = int(np.argmin(energies - 2 * products))
    likeness = max(products[best] / (np.sqrt(energies[best] * (lead_in @ lead_in)) + 1e-20), 0)
    rise = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
    # What the two have in common adds as amplitude, and the rest as power.
    gain = 1 / np.sqrt(1 - 2 * rise * (1 - rise) * (1 - likeness))
    seam = gain * (rise * lead_in + (1 - rise) * later[best : best + fade])
    pieces = [samples[: earliest + best], seam, samples[start : start + _GUARD]]
    return Sample(np.concatenate(pieces, dtype=np.float32), (start, earliest + best + fade - 1))


def _decay(voice: Voice) -> Array:
    pieces: list[Float32] = []
    loudest = 0.0
    while len(pieces) * _STEP < _LONGEST_DECAY_S * RATE_HZ and not voice.finished:
        pieces.append(voice.read(_STEP))
        loudest = max(loudest, level := float(pieces[-1].std()))
        if level < loudest * 10 ** (-_DECAY_DB / 20):
            break
    samples = np.concatenate(pieces)
    fade = round(_DECAY_FADE_SHARE * len(samples))
    samples[-fade:] *= np.cos(np.linspace(0, np.pi / 2, fade)) ** 2
    return samples


def wavetable(timbre: Timbre, midi: float) -> Float32:
    """Single cycles from one end of a timbre to the other; one, if it does not move.

    Their harmonics are those of the pitch `midi`. Each keeps its phase throughout, so a blend of
    neighbouring frames loses nothing.

    Returns
    -------
    ndarray, shape (frames, CYCLE_SAMPLES)
    """
    positions = np.linspace(0, 1, _FRAMES if timbre.moves else 1).tolist()
    levels_db = np.array([timbre.harmonics_db(midi, position) for position in positions])
    levels_db = levels_db[:, : CYCLE_SAMPLES // 2 - 1]
    harmonics = 10 ** (levels_db / 20) * np.exp(1j * start_phases(levels_db.shape[1]))
    frames = np.fft.irfft(np.pad(harmonics, ((0, 0), (1, 0))), CYCLE_SAMPLES)
    return (frames * (_WAVETABLE_PEAK / np.abs(frames).max())).astype(np.float32)
