"""Plays a part with recorded notes, as a player would: with vibrato, swells and slurs."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array
from scripts.research.transcriber.bank import (
    ENVELOPE_RATE_HZ,
    OVERSAMPLING,
    SYNTHETIC,
    Sample,
    Source,
)
from scripts.research.transcriber.scores import Part, ScoreNote

_VIBRATO = {  # the greatest depth in semitones, and the chance of any
    "voice": (1.1, 0.65), "violin": (0.5, 0.6), "viola": (0.45, 0.6), "cello": (0.4, 0.6),
    SYNTHETIC: (0.9, 0.4),
}  # fmt: skip


@dataclass(frozen=True)
class PlayedNote:
    """A note as it came out: its exact pitch, and its level from its onset to its offset.

    `envelope_db` has `ENVELOPE_RATE_HZ` values a second; 0 dB is the note at its loudest.
    """

    onset_s: float
    midi: float
    envelope_db: Array


@dataclass(frozen=True)
class _Manner:
    """One player's habits. Pitches are in semitones."""

    tuning: float
    intonation: float
    vibrato: float
    vibrato_hz: float
    glide_s: float
    swell_db: float
    release_s: float


def play_part(
    random: np.random.Generator, part: Part, *, rate_hz: int, duration_s: float, tuning: float = 0
) -> tuple[Array, list[PlayedNote]]:
    """The dry samples of a part, at about unit RMS, and the notes in them."""
    manner = _manner(random, part.source, tuning)
    samples = np.zeros(round(duration_s * rate_hz), np.float32)
    played = []
    for note in part.notes:
        if note.onset_s >= duration_s - 0.03 or note.offset_s - note.onset_s < 0.03:
            continue
        start = round(max(note.onset_s, 0) * rate_hz)
        tone, midi, envelope_db = _play_note(random, note, part.source, manner, rate_hz)
        room = samples[start : start + len(tone)]
        room += tone[: len(room)]
        played.append(PlayedNote(start / rate_hz, midi, envelope_db))
    return samples, played


def _manner(random: np.random.Generator, source: Source, tuning: float) -> _Manner:
    if source.decays:
        return _Manner(tuning, 0.025, 0.0, 0.0, 0.0, 0.0, random.uniform(0.03, 0.15))
    is_singer = source.instrument == "voice"
    deepest, chance = _VIBRATO.get(source.instrument, (0.3, 0.3))
    vibrato = random.uniform(0.05, deepest) * (random.random() < chance)
    return _Manner(
        tuning=tuning + random.normal(0, 0.05),
        intonation=random.uniform(0, 0.16 if is_singer else 0.1),
        vibrato=vibrato,
        vibrato_hz=random.uniform(4.5, 7),
        glide_s=random.uniform(0.02, 0.06) if is_singer else random.uniform(0.003, 0.03),
        swell_db=random.uniform(0, 5),
        release_s=random.uniform(0.025, 0.1),
    )


def _choose_sample(random: np.random.Generator, source: Source, note: ScoreNote) -> Sample:
    shortfall_s = np.maximum(note.offset_s - note.onset_s + 0.2 - source.durations_s, 0)
    cost = np.abs(source.midis - note.midi) + 4 * shortfall_s * (not source.decays)
    return source.samples[int(np.argmin(cost + 2.5 * random.random(len(cost))))]


def _play_note(
    random: np.random.Generator, note: ScoreNote, source: Source, manner: _Manner, rate_hz: int
) -> tuple[Array, float, Array]:
    sample = _choose_sample(random, source, note)
    held_s = note.offset_s - note.onset_s
    times_s = np.arange(0, held_s + manner.release_s + 0.01, 1 / ENVELOPE_RATE_HZ)
    midi = note.midi + manner.tuning + random.normal(0, manner.intonation)
    wobble = np.sin(2 * np.pi * manner.vibrato_hz * times_s + random.uniform(0, 2 * np.pi))
    wobble *= manner.vibrato * np.minimum(times_s / random.uniform(0.01, 0.4), 1)
    drift = np.sin(random.uniform(2, 8) * times_s + random.uniform(0, 2 * np.pi))
    bend = midi - sample.midi + wobble + 0.5 * manner.intonation * drift
    skipped_s, attack_s = 0.0, 0.002
    if not source.decays:
        scoop = random.normal(-0.1, 0.3)
        # Players speak faster in a phrase than when they record single notes.
        if note.slurred_from is not None or held_s < 0.25 or random.random() < 0.3:
            spoken_s = np.argmax(sample.envelope_db > -6) / ENVELOPE_RATE_HZ
            skipped_s, attack_s = spoken_s, random.uniform(0.01, 0.04)
        if note.slurred_from is not None:
            skipped_s += random.uniform(0.03, 0.2)
            scoop = np.clip(note.slurred_from - note.midi, -2, 2) * random.random()
        skipped_s = min(skipped_s, 0.4 * sample.duration_s)
        bend += scoop * np.exp(-times_s / manner.glide_s)
        bend += 0.35 * manner.intonation * _unsteadiness(random, times_s)
    speed = 2 ** (bend / 12)
    read_s = skipped_s + np.concatenate([[0], np.cumsum(speed[:-1])]) / ENVELOPE_RATE_HZ
    swell = np.sin(random.uniform(1, 5) * times_s + random.uniform(0, 2 * np.pi))
    gain_db = manner.swell_db * (swell + 0.3 * _unsteadiness(random, times_s))
    gain_db += random.uniform(-6, 6) * wobble
    release = np.clip(1 - (times_s - held_s) / manner.release_s, 0, 1) ** 2
    gain = 10 ** ((gain_db + random.normal(0, 3 if source.decays else 2)) / 20) * release
    tone = _read(sample.samples, read_s * rate_hz * OVERSAMPLING, gain, rate_hz)
    rise = min(round(attack_s * rate_hz), len(tone))
    tone[:rise] *= np.linspace(0, 1, rise, dtype=np.float32)
    own_db = np.interp(
        read_s * ENVELOPE_RATE_HZ, np.arange(len(sample.envelope_db)), sample.envelope_db, right=-99
    )
    return tone, midi, (own_db + gain_db)[times_s < held_s + 0.25 * manner.release_s]


def _unsteadiness(random: np.random.Generator, times_s: Array) -> Array:
    """Noise of about unit size that changes ten times a second."""
    knots = random.standard_normal(int(10 * times_s[-1]) + 2)
    return np.interp(10 * times_s, np.arange(len(knots)), knots)


def _read(samples: Array, positions: Array, gain: Array, rate_hz: int) -> Array:
    """Read `samples` along `positions` with `gain`, both given at `ENVELOPE_RATE_HZ`."""
    inside = max(np.count_nonzero(positions < len(samples) - 2), 1)
    positions, gain = positions[:inside], gain[:inside].astype(np.float32)
    ramp = np.linspace(0, 1, rate_hz // ENVELOPE_RATE_HZ, endpoint=False, dtype=np.float32)
    exact = (positions[:-1, None] + np.diff(positions)[:, None] * ramp).ravel()
    below = exact.astype(np.intp)
    lower = samples[below]
    tone: Array = lower + (samples[below + 1] - lower) * (exact - below).astype(np.float32)
    tone *= (gain[:-1, None] + np.diff(gain)[:, None] * ramp).ravel()
    return tone
