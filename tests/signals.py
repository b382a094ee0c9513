"""Test signals whose answers are known."""

import numpy as np

from engine.analysis.harmonics import analyse_note
from engine.analysis.notes import single_span
from engine.analysis.pitch import track_pitch
from engine.audio.types import RATE_HZ, Audio


def tone(
    f0_hz,
    duration_s=0.8,
    *,
    levels_db=None,
    vibrato_cents=0.0,
    vibrato_hz=5.5,
    stiffness=0.0,
    attack_s=0.02,
    release_s=0.05,
    decay_db_per_s=0.0,
    rate_hz=RATE_HZ,
):
    """A note with the given partial levels (default: a sawtooth's slope from -20 dB)."""
    if levels_db is None:
        levels_db = -20 - 20 * np.log10(np.arange(1, 21))
    times = np.arange(round(duration_s * rate_hz)) / rate_hz
    bend = 2 ** (vibrato_cents * np.sin(2 * np.pi * vibrato_hz * times) / 1200)
    phase = 2 * np.pi * f0_hz * np.cumsum(bend) / rate_hz
    samples = np.zeros(len(times))
    for number, level_db in enumerate(levels_db, 1):
        ratio = number * np.sqrt((1 + stiffness * number**2) / (1 + stiffness))
        if ratio * f0_hz < 0.45 * rate_hz:
            samples += 10 ** (level_db / 20) * np.sin(ratio * phase + number**2)
    gain = np.minimum(np.minimum(times / attack_s, (duration_s - times) / release_s), 1)
    return (samples * gain * 10 ** (-decay_db_per_s * times / 20)).astype(np.float32)


def silence(duration_s):
    return np.zeros(round(duration_s * RATE_HZ), np.float32)


def noise(duration_s, level_db=-20.0, seed=0):
    samples = np.random.default_rng(seed).standard_normal(round(duration_s * RATE_HZ))
    return (10 ** (level_db / 20) * samples).astype(np.float32)


def audio_of(*pieces):
    """The pieces, one after another."""
    return Audio(np.concatenate(pieces).astype(np.float32))


def analyse_single_note(audio, *, midi=None):
    """The analysis that training gives a file of one note; None if it holds none."""
    span = single_span(audio, track_pitch(audio), midi=midi)
    return span and analyse_note(audio, span)
