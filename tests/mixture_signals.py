"""Synthetic notes with known partials, shared by the tests of the published mixture methods."""

import numpy as np

from engine.audio.types import RATE_HZ


def harmonic_note(
    f0_hz, levels_db, duration_s=1.0, *, decay_db_per_s=0.0, vibrato=0.0, stiffness=0
):
    times_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    warped_s = times_s + vibrato * np.sin(2 * np.pi * 6 * times_s) / (2 * np.pi * 6)
    total = np.zeros(len(times_s))
    for number, level_db in enumerate(levels_db, 1):
        partial_hz = number * f0_hz * np.sqrt(1 + stiffness * number**2)
        total += 10 ** (level_db / 20) * np.sin(2 * np.pi * partial_hz * warped_s + number**2)
    fade = np.minimum(np.minimum(times_s, duration_s - times_s) / 0.02, 1)
    return (0.1 * total * fade * 10 ** (-decay_db_per_s * times_s / 20)).astype(np.float32)


def mix(*placed, duration_s=None):
    """Sum of (start in seconds, samples) pairs."""
    ends = [round(start_s * RATE_HZ) + len(samples) for start_s, samples in placed]
    total = np.zeros(round(duration_s * RATE_HZ) if duration_s else max(ends), np.float32)
    for end, (_, samples) in zip(ends, placed, strict=True):
        total[end - len(samples) : end] += samples
    return total
