"""Random scores with the habits of real ones: consonant chords, doublings, steps and repeats."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.core.arrays import Array
from engine.core.instruments import CATALOGUE
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from scripts.research.sampler.acoustics import log_uniform
from scripts.research.sampler.bank import Source

_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_CHROMATIC = np.arange(12)
# The chance of each idiom in a part.
_TREMOLO = {"mandolin": 0.4, "marimba": 0.25, "steel drum": 0.3, "timpani": 0.35, "xylophone": 0.15}
_STRUMMING = {"guitar": 0.5, "ukulele": 0.8, "electric guitar": 0.6, "banjo": 0.3, "mandolin": 0.6}
_DOUBLE_STOPS = {"violin": 0.12, "viola": 0.08, "cello": 0.08, "harmonica": 0.3, "accordion": 0.3}
_DRONES = {"bagpipes": 0.85, "sitar": 0.5}


@dataclass(frozen=True)
class ScoreNote:
    """`slurred_from` is the previous pitch if the note is reached without a new attack."""

    onset_s: float
    offset_s: float
    midi: int
    slurred_from: int | None = None
    gain_db: float = 0.0


@dataclass(frozen=True)
class Harmony:
    """When the chords change, the pitch classes of each, and those of the key."""

    beat_s: float
    changes_s: Array
    chords: list[Array]
    scale: Array

    def bars(self) -> Iterator[tuple[float, float, Array]]:
        """The start, end and pitch classes of each chord."""
        return zip(self.changes_s, self.changes_s[1:], self.chords, strict=False)


def compose_harmony(random: np.random.Generator, start_s: float, end_s: float) -> Harmony:
    beat_s = log_uniform(random, 0.3, 1.0)
    beats = random.choice([1, 1, 1, 2, 2, 3], int((end_s - start_s) / beat_s) + 2)
    changes_s = start_s + beat_s * np.concatenate([[0], np.cumsum(beats)])
    changes_s = changes_s[: np.searchsorted(changes_s, end_s) + 1]
    scale = (_MAJOR_SCALE + random.integers(12)) % 12
    is_atonal = random.random() < 0.12
    chords = []
    for _ in changes_s:
        degrees = random.integers(7) + 2 * np.arange(random.choice([1, 3, 4], p=[0.05, 0.7, 0.25]))
        chords.append(_CHROMATIC if is_atonal else scale[degrees % 7])
    return Harmony(beat_s, changes_s, chords, _CHROMATIC if is_atonal else scale)


def compose_melody(
    random: np.random.Generator, harmony: Harmony, source: Source, busyness: float
) -> list[ScoreNote]:
    """A line in the instrument's usual register and idiom. `busyness` runs from 0 to 1."""
    name, limits = source.instrument, source.range_midi
    notes = articulated(random, _line(random, harmony, limits, _register(random, source), busyness))
    if not notes:
        return notes
    if random.random() < _TREMOLO.get(name, 0):
        notes = [stroke for note in notes for stroke in _tremolo(random, note)]
    elif source.decays and random.random() < 0.5:
        ring_s = log_uniform(random, 0.05, 1.0) * (name != "electric bass")
        notes = [replace(note, offset_s=note.offset_s + ring_s) for note in notes]
    if random.random() < _DOUBLE_STOPS.get(name, 0):
        notes += [
            replace(note, midi=pitch_near(note.midi - random.uniform(3, 9), harmony.scale, limits))
            for note in notes
        ]
    if random.random() < _DRONES.get(name, 0):
        start_s, end_s = harmony.changes_s[[0, -1]]
        tonic = pitch_near(limits[0] + 3, harmony.scale[:1], limits)
        for midi in (tonic - 12, tonic - 12, tonic - 24) if name == "bagpipes" else (tonic,):
            notes.append(ScoreNote(start_s, end_s, midi, midi, random.uniform(-16, -6)))
    return notes


def compose_chords(
    random: np.random.Generator, harmony: Harmony, source: Source, *, with_tune: bool
) -> list[ScoreNote]:
    """Block chords, strums or arpeggios, perhaps under a tune."""
    limits, centre = source.range_midi, _register(random, source)
    bass = max(centre - random.uniform(5, 20), limits[0] + 2)
    if random.random() < _STRUMMING.get(source.instrument, 0):
        return list(_strums(random, harmony, limits, min(bass, limits[0] + 14)))
    notes = list(_broken_chords(random, harmony, limits, bass))
    if with_tune:
        top = min(bass + random.uniform(16, 36), limits[1] - 4)
        tune = articulated(random, _line(random, harmony, limits, top, random.uniform(0.3, 1)))
        notes += [replace(note, gain_db=3.0) for note in tune]
    return notes


def articulated(random: np.random.Generator, line: Iterable[ScoreNote]) -> list[ScoreNote]:
    """A line whose notes fill their time, as one player would slur or detach them."""
    slurring = random.choice([0.0, 0.4, 0.9])
    held_share = random.choice([0.5, 0.8, 0.93, 1.0], p=[0.1, 0.15, 0.3, 0.45])
    notes: list[ScoreNote] = []
    for note in line:
        onset_s, slurred_from = float(note.onset_s), None
        if notes and (previous := notes[-1]).offset_s > onset_s - 0.04:
            gap_s = random.uniform(0.01, 0.06) if previous.midi == note.midi else 0.0
            notes[-1] = replace(previous, offset_s=max(onset_s - gap_s, previous.onset_s + 0.04))
            if previous.midi != note.midi and random.random() < slurring:
                slurred_from = previous.midi
        offset_s = onset_s + max(held_share * float(note.offset_s - onset_s), 0.07)
        notes.append(ScoreNote(onset_s, offset_s, note.midi, slurred_from))
    return notes


def _register(random: np.random.Generator, source: Source) -> float:
    instrument, (low, high) = CATALOGUE[source.instrument], source.range_midi
    usual = random.normal(instrument.usual_midi, instrument.usual_spread)
    return usual if low + 2 < usual < high - 2 else random.uniform(low + 2, high - 2)


def pitch_near(wanted: float, classes: Array, limits: tuple[int, int]) -> int:
    """The nearest pitch of those `classes` within `limits`."""
    pitches = np.arange(max(min(limits[0], 100), LOWEST_MIDI), min(limits[1], HIGHEST_MIDI) + 1)
    is_foreign = (pitches[:, None] % 12 != classes).all(axis=1)
    return int(pitches[np.argmin(np.abs(pitches - wanted) + 20 * is_foreign)])


def _line(
    random: np.random.Generator,
    harmony: Harmony,
    limits: tuple[int, int],
    centre: float,
    busyness: float,
) -> Iterator[ScoreNote]:
    midi = round(centre)
    for start_s, end_s, chord in harmony.bars():
        if random.random() < 0.06:
            continue
        count = 1
        if random.random() < busyness:
            step_s = max(harmony.beat_s / random.choice([1, 2, 2, 3, 4, 6]), 0.085)
            count = round((end_s - start_s) / step_s)
        edges_s = np.linspace(start_s, end_s, count + 1) + random.normal(0, 0.02 / count**0.5)
        edges_s[1:-1] += random.normal(0, 0.1 * (end_s - start_s) / count, count - 1)
        for number in range(count):
            leap = random.choice([0, 1.6, 3, 6, 12], p=[0.13, 0.5, 0.2, 0.12, 0.05])
            wanted = midi + leap * random.choice([-1, 1]) + 0.15 * (centre - midi)
            passing = harmony.scale if random.random() < 0.85 else _CHROMATIC
            midi = pitch_near(wanted, passing if number else chord, limits)
            yield ScoreNote(edges_s[number], edges_s[number + 1], midi)


def _tremolo(random: np.random.Generator, note: ScoreNote) -> Iterator[ScoreNote]:
    step_s = random.uniform(0.07, 0.11)
    for onset_s in np.arange(note.onset_s, note.offset_s - 0.03, step_s):
        yield ScoreNote(onset_s + random.normal(0, 0.005), onset_s + 1.5 * step_s, note.midi)


def _voicing(
    random: np.random.Generator, bass: float, size: int, chord: Array, limits: tuple[int, int]
) -> list[int]:
    pitches = [pitch_near(bass + random.normal(0, 3), chord, limits)]
    for _ in range(size - 1):
        gap = random.uniform(5, 12) if pitches[-1] < 48 else random.uniform(2.5, 6.5)
        pitches.append(pitch_near(pitches[-1] + gap, chord, limits))
    return list(dict.fromkeys(pitches))


def _strums(
    random: np.random.Generator, harmony: Harmony, limits: tuple[int, int], bass: float
) -> Iterator[ScoreNote]:
    strings, spread_s = int(random.integers(3, 7)), log_uniform(random, 0.003, 0.02)
    step_s = max(harmony.beat_s / random.choice([1, 2, 2, 4]), 0.13)
    held_share = random.choice([0.4, 1.0, 1.0])
    for start_s, end_s, chord in harmony.bars():
        pitches = _voicing(random, bass, strings, chord, limits)
        grid_s = np.arange(start_s, end_s - 0.05, step_s)
        strokes = [n for n in range(len(grid_s)) if n == 0 or random.random() < 0.7]
        for number, until_s in zip(strokes, [*grid_s[strokes[1:]], end_s], strict=True):
            is_up = number % 2 == 1
            offset_s = grid_s[number] + held_share * (until_s - grid_s[number])
            for place, midi in enumerate(pitches[:0:-1] if is_up else pitches):
                onset_s = grid_s[number] + place * spread_s
                yield ScoreNote(onset_s, max(offset_s, onset_s + 0.05), midi, None, -3.0 * is_up)


def _broken_chords(
    random: np.random.Generator, harmony: Harmony, limits: tuple[int, int], bass: float
) -> Iterator[ScoreNote]:
    stagger_s = random.choice([0.0, 0.0, 0.015, harmony.beat_s / 2, harmony.beat_s / 4])
    has_pedal, size = random.random() < 0.6, int(random.integers(2, 7))
    for start_s, end_s, chord in harmony.bars():
        pitches = _voicing(random, bass, size, chord, limits)
        is_repeated = stagger_s < 0.05 and random.random() < 0.3
        strokes = max(round((end_s - start_s) / harmony.beat_s * 2), 1) if is_repeated else 1
        for stroke_s, until_s in pairwise(np.linspace(start_s, end_s, strokes + 1)):
            for number, midi in enumerate(pitches):
                onset_s = stroke_s + number * stagger_s + random.normal(0, 0.006)
                held_s = stagger_s if stagger_s > 0.05 else 0.7 * (until_s - stroke_s)
                if onset_s < until_s - 0.07:
                    yield ScoreNote(onset_s, until_s if has_pedal else onset_s + held_s, midi)
