"""Mixtures whose notes and instruments are known."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from engine.analysis.notes import split_notes
from engine.analysis.pitch import track_pitch
from engine.audio.convert import to_audio
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.types import DetectedNote
from engine.dsp.degrade import convolve, rms, room_response
from engine.labels.types import LabelledSound
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ, Source
from scripts.research.sampler.part_writing import compose_parts, usual_line_up
from scripts.research.sampler.performance import play_part
from scripts.research.sampler.scores import (
    ScoreNote,
    compose_chords,
    compose_harmony,
    compose_melody,
)

Part = tuple[Source, list[ScoreNote]]

_AUDIBLE_DB = -30.0
_BACKGROUND_DB = -35.0
_CHORD_ONSET_S, _CHORD_OFFSET_S = 0.1, 1.6


@dataclass(frozen=True)
class Performance:
    """A recording, and the truth about it: its notes, and each player's instrument and samples."""

    name: str
    audio: Audio
    notes: tuple[DetectedNote, ...]
    stems: tuple[tuple[str, Array], ...]
    has_drums: bool = False

    @property
    def players(self) -> int:
        return len(self.stems)


def read_stem(sound: LabelledSound) -> Performance:
    """A solo recording, with the notes that the one-voice pitch tracker finds in it.

    As in rendered scores, a note lasts while it is within 30 dB of its peak: what follows is the
    room. So is whatever stays 35 dB below the stem's loudest note.
    """
    audio = read_audio(sound.path)
    track = track_pitch(audio)
    notes = []
    for span in split_notes(audio, track):
        own = slice(*np.searchsorted(track.times_s, (span.onset_s, span.offset_s)))
        peak_db = track.level_db[own].max()
        audible_s = track.times_s[own][track.level_db[own] > peak_db + _AUDIBLE_DB]
        if peak_db > track.level_db.max() + _BACKGROUND_DB:
            audible = NoteSpan(float(audible_s[0]), float(audible_s[-1]) + 0.01, span.f0_hz)
            notes.append(DetectedNote(audible, sound.instrument, 1.0))
    return Performance(sound.path.stem, audio, tuple(notes), ((sound.instrument, audio.samples),))


def stem_sums(
    random: np.random.Generator,
    sounds: Sequence[LabelledSound],
    *,
    sizes: Sequence[int],
    per_piece: int,
    duration_s: float,
) -> Iterator[Performance]:
    """For each piece and size, up to `per_piece` sums of its stems, at their recorded levels.

    A stem's source ends in its part's number; stems that play the same part are never summed.
    """
    pieces = defaultdict(list)
    for sound in sounds:
        if sound.extra.get("piece"):
            pieces[sound.extra["piece"]].append(sound)
    for piece in pieces.values():
        stems = {sound: read_stem(sound) for sound in piece}
        for size in sizes:
            line_ups = [
                line_up
                for line_up in combinations(piece, size)
                if len({sound.source.rpartition("-")[2] for sound in line_up}) == size
            ]
            for index in random.permutation(len(line_ups))[:per_piece]:
                chosen = [stems[sound] for sound in line_ups[index]]
                spare_s = min(stem.audio.duration_s for stem in chosen) - duration_s
                yield sum_stems(chosen, random.uniform(0, max(spare_s, 0)), duration_s)


def sum_stems(stems: Sequence[Performance], start_s: float, duration_s: float) -> Performance:
    """An excerpt of the sum of recordings that are in step."""
    duration_s = min(duration_s, *(stem.audio.duration_s - start_s for stem in stems))
    first, count = int(start_s * RATE_HZ), int(duration_s * RATE_HZ)
    cut = tuple((name, own[first : first + count]) for stem in stems for name, own in stem.stems)
    samples = np.sum([own for _, own in cut], axis=0)
    notes = []
    for note in (note for stem in stems for note in stem.notes):
        onset_s = max(note.span.onset_s - start_s, 0.0)
        offset_s = min(note.span.offset_s - start_s, duration_s)
        if offset_s > onset_s + 0.05:
            notes.append(replace(note, span=NoteSpan(onset_s, offset_s, note.span.f0_hz)))
    audio = Audio(samples, min(stem.audio.source_rate_hz for stem in stems))
    return Performance(" + ".join(stem.name for stem in stems), audio, tuple(notes), cut)


def chord(random: np.random.Generator, sources: Sequence[Source], size: int) -> Performance:
    """`size` instruments start different notes together, anywhere in the middle of their ranges."""
    parts: list[Part] = []
    for source in _choose_players(random, sources, size):
        low, high = np.percentile(source.midis, [10, 90])
        taken = [notes[0].midi for _, notes in parts]
        midi = random.choice(np.setdiff1d(np.arange(round(low), round(high) + 1), taken))
        parts.append((source, [ScoreNote(_CHORD_ONSET_S, _CHORD_OFFSET_S, int(midi))]))
    return _performed(random, parts, _CHORD_OFFSET_S + 0.3)


def rendered_score(
    random: np.random.Generator,
    sources: Sequence[Source],
    size: int,
    *,
    duration_s: float,
    keyboard: Source | None = None,
) -> Performance:
    """A random score for `size` melodic instruments and, if given, a chordal one."""
    lines = _choose_players(random, [source for source in sources if not source.decays], size)
    harmony, busyness = compose_harmony(random, 0, duration_s), random.uniform(0, 0.8)
    parts = [(source, compose_melody(random, harmony, source, busyness)) for source in lines]
    if keyboard:
        parts.append((keyboard, compose_chords(random, harmony, keyboard, with_tune=not lines)))
    return _performed(random, parts, duration_s)


def chorale(
    random: np.random.Generator, sources: Sequence[Source], size: int, *, duration_s: float
) -> Performance:
    """Parts that move together, for a usual line-up of which `sources` has every instrument."""
    known = {source.instrument for source in sources}
    while not set(names := usual_line_up(random, size)) <= known:
        pass
    players = [
        _choose_players(random, [s for s in sources if s.instrument == n], 1)[0] for n in names
    ]
    harmony = compose_harmony(random, 0, duration_s)
    scores = compose_parts(random, harmony, players, random.uniform(0.1, 0.5))
    return _performed(random, list(zip(players, scores, strict=True)), duration_s)


def with_drums(
    random: np.random.Generator, mixture: Performance, hits: Sequence[Array]
) -> Performance:
    """Adds four hits a second, together as loud as the music."""
    music = mixture.audio.samples
    drums = np.zeros_like(music)
    kit = random.integers(len(hits), size=5)
    for start in range(0, len(music), RATE_HZ // 4):
        hit = hits[random.choice(kit)][: len(music) - start]
        drums[start : start + len(hit)] += hit
    samples = music + drums * np.float32(rms(music) / rms(drums))
    return replace(mixture, audio=Audio(samples), has_drums=True)


def distorted(mixture: Performance) -> Performance:
    """Overdrives the whole mixture: its RMS lies 6 dB above the knee of a tanh curve."""
    music = mixture.audio.samples
    return replace(mixture, audio=Audio(np.tanh(music * np.float32(2 / rms(music)))))


def _choose_players(
    random: np.random.Generator, sources: Sequence[Source], size: int
) -> list[Source]:
    """Different instruments, as long as there are enough of them."""
    names = random.permutation(sorted({source.instrument for source in sources}))
    choices = [
        [each for each in sources if each.instrument == name] for name in np.resize(names, size)
    ]
    return [own[random.integers(len(own))] for own in choices]


def _performed(
    random: np.random.Generator, parts: Sequence[Part], duration_s: float
) -> Performance:
    """Each player within 3 dB of the others' mean, at a place of their own in a small hall."""
    stems, notes = [], []
    for source, score in parts:
        dry, played = play_part(random, source, score, round(duration_s * SCENE_RATE_HZ), 0.0)
        room = room_response(random, SCENE_RATE_HZ, decay_s=0.7, direct_db=8.0)
        wet = convolve(dry, room)[: len(dry)]
        wet *= 0.05 * 10 ** (random.uniform(-3, 3) / 20) / rms(wet)
        stems.append((source.instrument, to_audio(wet, SCENE_RATE_HZ).samples))
        for note in played:
            audible_s = np.count_nonzero(note.envelope_db > _AUDIBLE_DB) / ENVELOPE_RATE_HZ
            offset_s = min(note.onset_s + audible_s, duration_s)
            span = NoteSpan(note.onset_s, offset_s, midi_to_hz(note.midi))
            notes.append(DetectedNote(span, source.instrument, 1.0))
    name = " + ".join(source.instrument for source, _ in parts)
    samples = np.sum([own for _, own in stems], axis=0)
    return Performance(name, Audio(samples), tuple(notes), tuple(stems))
