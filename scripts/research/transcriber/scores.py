"""Random scores with the habits of real ones: consonant chords, doublings, steps and repeats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.core.arrays import Array
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from scripts.research.transcriber.bank import Source

_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_CHROMATIC = np.arange(12)


@dataclass(frozen=True)
class ScoreNote:
    """`slurred_from` is the previous pitch if the note is reached without a new attack."""

    onset_s: float
    offset_s: float
    midi: int
    slurred_from: int | None = None


@dataclass(frozen=True)
class Part:
    """What one player plays."""

    source: Source
    notes: tuple[ScoreNote, ...]


@dataclass(frozen=True)
class _Harmony:
    """When the chords change, the pitch classes of each, and those of the key."""

    beat_s: float
    changes_s: Array
    chords: list[Array]
    scale: Array


def compose(
    random: np.random.Generator,
    duration_s: float,
    lines: Sequence[Source],
    keyboard: Source | None = None,
) -> list[Part]:
    """One melodic line for each of `lines`, and chords or arpeggios for `keyboard`."""
    harmony = _harmony(random, duration_s)
    busyness = random.choice([0.0, 0.15, 0.4, 0.8]) if len(lines) > 1 else random.uniform(0.2, 1)
    # Real ensembles keep to the middle of their ranges; soloists use all of it.
    spread = random.choice([(4, 5.2), (4, 5.2), (1.5, 1.7)]) if len(lines) > 1 else (0.7, 0.7)
    parts = []
    for source in lines:
        low, high = source.range_midi
        centre = low + (high - low) * random.beta(*spread)
        notes = _line(random, harmony, (low, high), centre, busyness * random.uniform(0, 1.5))
        parts.append(Part(source, tuple(notes)))
    if keyboard is not None:
        parts.append(Part(keyboard, tuple(_keyboard(random, harmony, keyboard.range_midi))))
    return parts


def _harmony(random: np.random.Generator, duration_s: float) -> _Harmony:
    beat_s = float(np.exp(random.uniform(np.log(0.3), np.log(1.0))))
    beats = random.choice([1, 1, 1, 2, 2, 3], int(duration_s / beat_s) + 2)
    changes_s = beat_s * np.concatenate([[0], np.cumsum(beats)])
    changes_s = changes_s[: np.searchsorted(changes_s, duration_s) + 1]
    scale = (_MAJOR_SCALE + random.integers(12)) % 12
    is_atonal = random.random() < 0.12
    chords = []
    for _ in changes_s:
        degrees = random.integers(7) + 2 * np.arange(random.choice([1, 3, 4], p=[0.05, 0.7, 0.25]))
        chords.append(_CHROMATIC if is_atonal else scale[degrees % 7])
    return _Harmony(beat_s, changes_s, chords, _CHROMATIC if is_atonal else scale)


def _pitch_near(
    random: np.random.Generator, wanted: float, classes: Array, limits: tuple[int, int]
) -> int:
    pitches = np.arange(max(limits[0], LOWEST_MIDI), min(limits[1], HIGHEST_MIDI) + 1)
    is_foreign = (pitches[:, None] % 12 != classes).all(axis=1)
    return int(pitches[np.argmin(np.abs(pitches - wanted) + 20 * is_foreign)])


def _line(
    random: np.random.Generator,
    harmony: _Harmony,
    limits: tuple[int, int],
    centre: float,
    busyness: float,
) -> Iterator[ScoreNote]:
    slurring = random.choice([0.0, 0.4, 0.9])
    held_share = random.choice([0.5, 0.8, 0.93, 1.0], p=[0.1, 0.15, 0.3, 0.45])
    previous: ScoreNote | None = None
    midi = round(centre)
    for start_s, end_s, chord in zip(
        harmony.changes_s, harmony.changes_s[1:], harmony.chords, strict=False
    ):
        if random.random() < 0.08:
            continue
        count = 1
        if random.random() < busyness:
            step_s = max(harmony.beat_s / random.choice([1, 2, 2, 3, 4, 6]), 0.085)
            count = round((end_s - start_s) / step_s)
        edges_s = np.linspace(start_s, end_s, count + 1) + random.normal(0, 0.02 / count**0.5)
        for number in range(count):
            leap = random.choice([0, 1.6, 3, 6, 12], p=[0.13, 0.5, 0.2, 0.12, 0.05])
            wanted = midi + leap * random.choice([-1, 1]) + 0.15 * (centre - midi)
            passing = harmony.scale if random.random() < 0.85 else _CHROMATIC
            midi = _pitch_near(random, wanted, passing if number else chord, limits)
            onset_s, length_s = edges_s[number], edges_s[number + 1] - edges_s[number]
            slurred_from = None
            if previous is not None and previous.offset_s > onset_s - 0.04:
                gap_s = random.uniform(0.01, 0.06) if previous.midi == midi else 0.0
                previous = ScoreNote(
                    previous.onset_s,
                    max(onset_s - gap_s, previous.onset_s + 0.04),
                    previous.midi,
                    previous.slurred_from,
                )
                if previous.midi != midi and random.random() < slurring:
                    slurred_from = previous.midi
            if previous is not None:
                yield previous
            offset_s = onset_s + max(held_share * length_s, 0.07)
            previous = ScoreNote(float(onset_s), float(offset_s), midi, slurred_from)
    if previous is not None:
        yield previous


def _keyboard(
    random: np.random.Generator, harmony: _Harmony, limits: tuple[int, int]
) -> Iterator[ScoreNote]:
    """Block chords, strums or arpeggios, with or without pedal, and sometimes a tune on top."""
    bass = limits[0] + (limits[1] - limits[0]) * random.uniform(0.02, 0.55)
    stagger_s = random.choice([0.0, 0.0, 0.015, harmony.beat_s / 2, harmony.beat_s / 4])
    has_pedal = random.random() < 0.6
    size = random.integers(2, 7)
    for start_s, end_s, chord in zip(
        harmony.changes_s, harmony.changes_s[1:], harmony.chords, strict=False
    ):
        pitches = [_pitch_near(random, bass + random.normal(0, 3), chord, limits)]
        for _ in range(size - 1):
            gap = random.uniform(5, 13) if pitches[-1] < 50 else random.uniform(2, 7)
            pitches.append(_pitch_near(random, pitches[-1] + gap, chord, limits))
        is_repeated = stagger_s < 0.05 and random.random() < 0.3
        strokes = max(round((end_s - start_s) / harmony.beat_s * 2), 1) if is_repeated else 1
        edges_s = np.linspace(start_s, end_s, strokes + 1)
        for stroke_s, until_s in pairwise(edges_s):
            for number, midi in enumerate(dict.fromkeys(pitches)):
                onset_s = stroke_s + number * stagger_s + random.normal(0, 0.006)
                held_s = stagger_s if stagger_s > 0.05 else 0.7 * (until_s - stroke_s)
                if onset_s < until_s - 0.07:
                    yield ScoreNote(onset_s, until_s if has_pedal else onset_s + held_s, midi)
    if random.random() < 0.5:
        centre = min(bass + random.uniform(18, 42), limits[1] - 4)
        yield from _line(random, harmony, limits, centre, random.uniform(0.3, 1))
