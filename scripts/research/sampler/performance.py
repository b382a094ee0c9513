"""Plays a part with recorded notes, as a player would: with vibrato, swells, slides and slurs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array
from scripts.research.sampler.acoustics import log_uniform
from scripts.research.sampler.bank import (
    ENVELOPE_RATE_HZ,
    OVERSAMPLING,
    SCENE_RATE_HZ,
    Sample,
    Source,
)
from scripts.research.sampler.scores import ScoreNote


@dataclass(frozen=True)
class _Habits:
    """The most that an instrument's players do. Pitches are in semitones."""

    vibrato_chance: float = 0.0
    vibrato: float = 0.0
    glide_s: float = 0.01
    slide: float = 0.3
    intonation: float = 0.08
    swell_db: float = 4.0


_STEADY = _Habits(slide=0, intonation=0.02, swell_db=0)
_REED = _Habits(0.3, 0.1)
_HABITS = {
    "violin": _Habits(0.65, 0.36, 0.03, 2), "viola": _Habits(0.65, 0.3, 0.03, 2),
    "cello": _Habits(0.65, 0.27, 0.035, 2), "contrabass": _Habits(0.35, 0.16, 0.035, 1),
    "erhu": _Habits(0.8, 0.6, 0.09, 4), "voice": _Habits(0.6, 1.0, 0.07, 7, 0.18, 5),
    "whistling": _Habits(0.45, 0.7, 0.06, 7, 0.2, 5), "flute": _Habits(0.5, 0.13),
    "piccolo": _Habits(0.4, 0.12), "oboe": _REED, "english horn": _REED, "bassoon": _REED,
    "saxophone": _Habits(0.4, 0.25, 0.05, 1), "clarinet": _Habits(0.08, 0.1),
    "trumpet": _Habits(0.25, 0.16, 0.02, 0.8), "trombone": _Habits(0.12, 0.18, 0.05, 2),
    "horn": _Habits(slide=0.7), "harmonica": _Habits(0.3, 0.12, 0.09, 0.9),
    "recorder": _Habits(0.15, 0.1, swell_db=1.5), "accordion": replace(_STEADY, swell_db=3),
    "organ": _STEADY, "bagpipes": _STEADY, "synthesizer": _Habits(0.15, 0.5, 0.03, 1, 0, 0),
    "electric guitar": _Habits(0.25, 0.4, 0.07, 2, 0.04, 0),
    "sitar": _Habits(0.3, 0.5, 0.14, 3, 0.04, 0),
}  # fmt: skip


@dataclass(frozen=True)
class PlayedNote:
    """A note as it came out: its exact pitch, and its level from its onset to its offset.

    `envelope_db` has `ENVELOPE_RATE_HZ` values a second; 0 dB is the part's usual level.
    """

    onset_s: float
    midi: float
    envelope_db: Array


@dataclass(frozen=True)
class _Manner:
    """One player's habits on one day."""

    habits: _Habits
    tuning: float
    vibrato_hz: float
    release_s: float
    unevenness_db: float
    damping_db_per_s: float


def play_part(
    random: np.random.Generator,
    source: Source,
    notes: Sequence[ScoreNote],
    count: int,
    tuning: float,
) -> tuple[Array, list[PlayedNote]]:
    """`count` dry samples of a part, `tuning` semitones above A = 440 Hz, and the notes in them."""
    manner = _manner(random, source, tuning)
    samples = np.zeros(count, np.float32)
    end_s = count / SCENE_RATE_HZ
    played = []
    for note in notes:
        kept = replace(note, onset_s=max(note.onset_s, 0), offset_s=min(note.offset_s, end_s))
        if kept.offset_s - kept.onset_s >= 0.03:
            sample = _choose_sample(random, source, kept)
            skipped_s = _skipped_s(random, source, sample, kept)
            played.append(_add_note(random, samples, kept, sample, manner, skipped_s))
    return samples, played


def play_alone(
    random: np.random.Generator, source: Source, onset_s: float, count: int, tuning: float
) -> tuple[Array, list[PlayedNote]]:
    """One note with its own attack, much as it was recorded."""
    sample = source.samples[random.integers(len(source.samples))]
    manner = _manner(random, source, tuning)
    if random.random() < 0.55:
        manner = replace(manner, habits=_STEADY)
    # Transposing moves the formants too: singers differ in that far more than instruments do.
    shift = random.triangular(-1, 0, 1) * (5 if source.instrument == "voice" else 3)
    held_s = count / SCENE_RATE_HZ - onset_s
    if random.random() < 0.45:
        held_s = min(held_s, log_uniform(random, 0.12, 2))
    note = ScoreNote(onset_s, onset_s + held_s, round(sample.midi + shift))
    samples = np.zeros(count, np.float32)
    played = _add_note(random, samples, note, sample, manner, 0.0)
    lead = round(sample.onset_s * ENVELOPE_RATE_HZ)
    return samples, [PlayedNote(onset_s + sample.onset_s, played.midi, played.envelope_db[lead:])]


def _manner(random: np.random.Generator, source: Source, tuning: float) -> _Manner:
    habits = _HABITS.get(source.instrument, _STEADY if source.decays else _Habits())
    if source.decays and habits.swell_db:
        habits = _STEADY
    has_vibrato = random.random() < habits.vibrato_chance
    own = replace(
        habits,
        vibrato=habits.vibrato * random.uniform(0.2, 1) * has_vibrato,
        glide_s=habits.glide_s * random.uniform(0.3, 1),
        intonation=habits.intonation * random.random(),
        swell_db=habits.swell_db * random.random(),
    )
    release_s = log_uniform(random, 0.025, 0.25 if source.decays else 0.12)
    unevenness_db = 3.0 if source.decays else 0.5 + own.swell_db / 2
    # Other strings and bars ring for longer or shorter than the recorded ones.
    damping_db_per_s = max(random.normal(1.5, 5), -3) * source.decays
    return _Manner(own, tuning, random.uniform(4.5, 7), release_s, unevenness_db, damping_db_per_s)


def _choose_sample(random: np.random.Generator, source: Source, note: ScoreNote) -> Sample:
    shortfall_s = np.maximum(note.offset_s - note.onset_s + 0.2 - source.held_s, 0)
    cost = np.abs(source.midis - note.midi) + 4 * shortfall_s * (not source.decays)
    return source.samples[int(np.argmin(cost + 2.5 * random.random(len(cost))))]


def _skipped_s(
    random: np.random.Generator, source: Source, sample: Sample, note: ScoreNote
) -> float:
    """How much of a sample's start is left out. Players speak faster in a phrase than alone."""
    skipped_s = max(sample.onset_s - 0.01, 0)
    if source.decays:
        return skipped_s
    is_slurred = note.slurred_from is not None
    if is_slurred or note.offset_s - note.onset_s < 0.25 or random.random() < 0.3:
        spoken_s = np.argmax(sample.envelope_db > -6) / ENVELOPE_RATE_HZ
        skipped_s = max(skipped_s, spoken_s - 0.04) + is_slurred * random.uniform(0.06, 0.25)
    return min(skipped_s, 0.4 * sample.duration_s)


def _add_note(
    random: np.random.Generator,
    samples: Array,
    note: ScoreNote,
    sample: Sample,
    manner: _Manner,
    skipped_s: float,
) -> PlayedNote:
    habits, held_s = manner.habits, note.offset_s - note.onset_s
    times_s = np.arange(0, held_s + manner.release_s + 0.01, 1 / ENVELOPE_RATE_HZ)
    midi = note.midi + manner.tuning + random.normal(0, habits.intonation)
    unsteady = _unsteadiness(random, times_s)
    cycle = manner.vibrato_hz * times_s + 0.04 * unsteady + random.random()
    wobble = np.sin(2 * np.pi * cycle) * np.minimum(times_s / random.uniform(0.01, 0.4), 1)
    scoop = min(habits.slide, 2) * random.normal(-0.15, 0.3) * (random.random() < 0.5)
    if note.slurred_from is not None:
        step = np.clip(note.slurred_from - note.midi, -habits.slide, habits.slide)
        scoop = step * (1 if habits.slide > 2 else random.random() ** 2)
    bend = midi - sample.midi + habits.vibrato * wobble + scoop * np.exp(-times_s / habits.glide_s)
    bend += habits.intonation * (0.35 * unsteady + 0.5 * _slow_wave(random, times_s))
    read_s = skipped_s + np.append(0, np.cumsum(2 ** (bend[:-1] / 12))) / ENVELOPE_RATE_HZ
    gain_db = habits.swell_db * (_slow_wave(random, times_s) + 0.25 * unsteady)
    # Winds make their vibrato with the breath, so a narrow one is more level than pitch.
    gain_db += wobble * random.uniform(0.3, 2.5) * (habits.vibrato > 0) * (habits.swell_db > 0)
    gain_db += note.gain_db + random.normal(0, manner.unevenness_db)
    gain_db -= manner.damping_db_per_s * times_s
    release = np.clip(1 - (times_s - held_s) / manner.release_s, 0, 1) ** 2
    tone = _read(sample, read_s, 10 ** (gain_db / 20) * release)
    attack_s = random.uniform(0.01, 0.04) if skipped_s > sample.onset_s else 0.002
    rise = min(round(attack_s * SCENE_RATE_HZ), len(tone))
    tone[:rise] *= np.linspace(0, 1, rise, dtype=np.float32)
    target = samples[round(note.onset_s * SCENE_RATE_HZ) :][: len(tone)]
    target += tone[: len(target)]
    frames = np.arange(len(sample.envelope_db))
    own_db = np.interp(read_s * ENVELOPE_RATE_HZ, frames, sample.envelope_db, right=-99)
    return PlayedNote(
        note.onset_s, midi, (own_db + gain_db)[times_s < held_s + manner.release_s / 4]
    )


def _slow_wave(random: np.random.Generator, times_s: Array) -> Array:
    return np.sin(random.uniform(1, 6) * times_s + random.uniform(0, 2 * np.pi))


def _unsteadiness(random: np.random.Generator, times_s: Array) -> Array:
    """Noise of about unit size that changes ten times a second."""
    knots = random.standard_normal(int(10 * times_s[-1]) + 2)
    return np.interp(10 * times_s, np.arange(len(knots)), knots)


def _read(sample: Sample, read_s: Array, gain: Array) -> Array:
    """Read a sample along `read_s` with `gain`, both given at `ENVELOPE_RATE_HZ`."""
    positions = read_s * (OVERSAMPLING * SCENE_RATE_HZ)
    inside = max(np.count_nonzero(positions < len(sample.pcm) - 3), 1)
    positions, gain = positions[:inside], (sample.gain * gain[:inside]).astype(np.float32)
    ramp = np.linspace(0, 1, SCENE_RATE_HZ // ENVELOPE_RATE_HZ, endpoint=False, dtype=np.float32)
    # Whole and fractional positions are kept apart, so that single precision will do.
    whole = positions[:-1, None].astype(np.intp)
    fraction = np.diff(positions).astype(np.float32)[:, None] * ramp
    fraction += (positions[:-1, None] - whole).astype(np.float32)
    steps = np.floor(fraction)
    fraction -= steps
    below = steps.astype(np.intp) + whole
    lower = sample.pcm.take(below).astype(np.float32)
    tone = lower + (sample.pcm[1:].take(below) - lower) * fraction
    tone *= gain[:-1, None] + np.diff(gain)[:, None] * ramp
    return tone.ravel()
