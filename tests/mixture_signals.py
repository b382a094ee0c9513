"""Synthetic notes with known partials, shared by the tests of the published mixture methods."""

import numpy as np

from engine.audio.types import RATE_HZ
from engine.audio.writing import write_wav
from engine.core.tuning import midi_to_hz
from engine.labels.types import LabelledSound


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


def play(instrument, midi, duration_s=1.2):
    """A bright, steady "reed" with vibrato, or a dull, decaying "pluck"."""
    numbers = np.arange(16)
    if instrument == "reed":
        return harmonic_note(midi_to_hz(midi), -1.5 * numbers, duration_s, vibrato=0.003) / 2
    return harmonic_note(midi_to_hz(midi), -7.0 * numbers, duration_s, decay_db_per_s=20) * 3


def write_reeds_and_plucks(folder):
    """Nine labelled notes of each, in the collections "a" and "b"."""
    labelled = []
    for instrument in ("pluck", "reed"):
        for index, midi in enumerate(range(57, 75, 2)):
            path = folder / f"{instrument}{midi}.wav"
            # Lengths and attacks vary, or the thresholds would hinge on a few milliseconds.
            note = play(instrument, midi, (0.4, 1.2, 0.8, 1.4)[index % 4])
            attack = np.minimum(np.arange(len(note)) / (400 * index + 1), 1)
            write_wav(path, mix((0.1, note * attack)))
            collection = "a" if index % 3 == 1 else "b"
            labelled.append(LabelledSound(path, instrument, midi=midi, collection=collection))
    return labelled
