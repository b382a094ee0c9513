"""Draws scenes: a few seconds of sound in a random room, with what is in it.

The collections hold a few exemplars of each instrument, mostly as long, isolated, studio notes.
Users bring everything else, so whatever is not the instrument is drawn at random here.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import soxr

from engine.core.arrays import Array
from engine.core.instruments import ACCOMPANISTS, CATALOGUE
from engine.core.tuning import hz_to_midi
from engine.dsp.degrade import rms
from engine.recognition.default.fusion import KINDS
from scripts.research.sampler.acoustics import Acoustics, log_uniform
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ, Bank, Clip, Source
from scripts.research.sampler.part_writing import compose_parts, usual_line_up
from scripts.research.sampler.performance import PlayedNote, play_alone, play_part
from scripts.research.sampler.scores import (
    Harmony,
    ScoreNote,
    compose_chords,
    compose_harmony,
    compose_melody,
)
from scripts.research.sampler.singing import with_words
from scripts.research.sampler.synthesizers import COLLECTION as SYNTHETIC
from scripts.research.sampler.synthesizers import plain_signal
from scripts.research.sampler.urns import Urn, clip_urns, source_urns

SPEECH, DRUMS, OTHER = KINDS

_PRE_ROLL_S = 0.5
_POPULARITY_POWER = 0.45
"""Common instruments are drawn more often, but not in proportion: rare ones must be learnt too."""
_BASSES = ("electric bass", "contrabass")


@dataclass(frozen=True)
class Part:
    """One player, or a negative: its dry samples as they enter the room, and its notes."""

    label: str
    samples: Array
    notes: Sequence[PlayedNote] = ()
    variant: str = ""


@dataclass(frozen=True)
class Scene:
    """Samples at `SCENE_RATE_HZ`. If `has_lead`, the first part is what a listener would name.

    `tuning` is the players' departure from A = 440 Hz, in semitones. Unlabelled sound has no parts.
    """

    samples: Array
    parts: tuple[Part, ...]
    has_lead: bool
    tuning: float


class Sampler:
    """Casts players, has them play a new score, and records them in a new way each time.

    With `wet_parts`, a scene's parts hold their samples as the microphone hears them.
    """

    def __init__(
        self, bank: Bank, *, duration_s: float, seed: int, wet_parts: bool = False
    ) -> None:
        self._wet_parts = wet_parts
        self.random = random = np.random.default_rng(seed)
        self._skipped = round(_PRE_ROLL_S * SCENE_RATE_HZ)
        self._count = self._skipped + round(duration_s * SCENE_RATE_HZ)
        self._end_s = self._count / SCENE_RATE_HZ
        self._acoustics = Acoustics(random, self._count)
        self._sources = source_urns(bank.sources)
        self._clips, self._clip_sources = clip_urns(bank.clips)
        self._hits = [
            clip for clip in bank.clips if clip.label == DRUMS and len(clip.pcm) < 3 * SCENE_RATE_HZ
        ]
        self._pieces = defaultdict(list)
        for clip in bank.clips:
            if clip.piece:
                self._pieces[clip.piece].append(clip)
        names = sorted(self._sources)
        odds = {name: CATALOGUE[name].popularity ** _POPULARITY_POWER for name in names}
        self._anyone = Urn(names, [odds[name] for name in names])
        melodic = [name for name in names if not CATALOGUE[name].plays_chords]
        self._soloists = Urn(
            names,
            [odds[name] * (1 if name in melodic else 0.25) * (name != "piano") for name in names],
        )
        self._accompanists = Urn(names, [ACCOMPANISTS.get(name, 0) for name in names])
        self._tuning = 0.0

    def lone_note(self) -> Scene:
        """One note, mostly from its start."""
        random, source = self.random, self._source(self._anyone)
        onset_s = _PRE_ROLL_S + log_uniform(random, 0.005, 0.4) if self._chance(0.88) else 0.0
        samples, notes = play_alone(random, source, onset_s, self._count, self._retune())
        return self._record([self._voiced(source, samples, notes)], wet=0.55)

    def solo(self) -> Scene:
        """A phrase on one instrument: a real one where there are some."""
        name, harmony = self._anyone.draw(self.random), self._harmony()
        if part := self._real_playing(name):
            return self._record([part], wet=0.4)
        source = self._sources[name].draw(self.random)
        if CATALOGUE[name].plays_chords and self._chance(0.35 if name == "harmonica" else 0.6):
            score = compose_chords(self.random, harmony, source, with_tune=self._chance(0.6))
            return self._record([self._play(source, score)])
        return self._record([self._melody(source, harmony, self.random.uniform(0.3, 1))])

    def accompanied(self) -> Scene:
        """A soloist over chords, perhaps with bass and drums."""
        random, harmony = self.random, self._harmony()
        name = self._soloists.draw(random)
        lead = self._real_playing(name) or self._melody(
            self._sources[name].draw(random), harmony, random.uniform(0.2, 1)
        )
        # Over chords, one chordal instrument leads another only if it is clearly the louder.
        below_db = random.uniform(5 if CATALOGUE[name].plays_chords else -4, 14)
        band = [self._chords(harmony)] if self._chance(0.85) else self._lines(harmony, 3)
        if self._chance(0.2):
            band.append(_louder(self._bass(harmony), random.uniform(-6, 2)))
        if self._chance(0.2):
            band.append(_louder(self._drum_pattern(harmony.beat_s), random.uniform(-8, 2)))
        if len(band) > 2:
            below_db = random.uniform(9, 18)
        return self._record([lead, *(_louder(part, -below_db) for part in band)])

    def ensemble(self, lines: int, *, with_chords: bool = False, drums: float = 0.1) -> Scene:
        """Players on equal terms; `drums` is the chance of a drummer."""
        random, harmony = self.random, self._harmony()
        parts = self._lines(harmony, lines) + ([self._chords(harmony)] if with_chords else [])
        if with_chords and lines < 2 and self._chance(0.3 * lines):
            parts.append(self._bass(harmony))
        if self._chance(drums):
            parts.append(self._drum_pattern(harmony.beat_s))
        imbalance_db = random.uniform(1, 5)
        gains_db = np.clip(random.normal(0, imbalance_db, len(parts)), -9, 9)
        return self._record(list(map(_louder, parts, gains_db)), has_lead=False)

    def in_turn(self) -> Scene:
        """Soloists one after another, each alone or all over the same chords."""
        random, harmony = self.random, self._harmony()
        edges_s = np.sort(random.uniform(1, self._end_s - 1, random.integers(1, 3)))
        is_accompanied = self._chance(0.25)
        parts = [self._chords(harmony)] if is_accompanied else []
        for start_s, stop_s in pairwise([-1, *edges_s, self._end_s + 1]):
            source = self._source(self._soloists if is_accompanied else self._anyone)
            score = compose_melody(random, harmony, source, random.uniform(0.3, 1))
            own = [n for n in score if start_s <= n.onset_s and n.offset_s <= stop_s]
            parts.append(_louder(self._play(source, own), random.normal(0, 3)))
        return self._record(parts, has_lead=False)

    def real_ensemble(self) -> Scene:
        """Some stems of one piece, in step; without any, rendered players."""
        random = self.random
        count = int(random.integers(2, 5))
        if not self._pieces:
            return self.ensemble(count)
        stems = list(self._pieces.values())[random.integers(len(self._pieces))]
        speed, first = self._place(stems[0], semitones=3)
        self._tuning = (12 * np.log2(speed) + 0.5) % 1 - 0.5
        parts = [
            _louder(self._stretch(stems[index], speed, first), random.normal(0, 3))
            for index in random.permutation(len(stems))[:count]
        ]
        return self._record(parts, has_lead=False)

    def plain_tone(self) -> Scene:
        """A sine, beeps or the like, often just as a program wrote them."""
        samples, notes = plain_signal(self.random, self._count, self._retune())
        scene = self._record([Part("synthesizer", _levelled(samples), notes)], wet=0.3)
        return replace(scene, samples=scene.parts[0].samples) if self._chance(0.5) else scene

    def empty_room(self) -> Scene:
        """Noise, and perhaps hum."""
        return self._record([self._room_tone()])

    def negative(self) -> Scene:
        """Speech, drums, or some other sound that is no instrument."""
        random = self.random
        kind = random.choice(KINDS, p=[0.27, 0.3, 0.43])
        if kind == DRUMS and self._chance(0.45):
            part = self._drum_pattern(log_uniform(random, 0.3, 0.9))
        elif kind == OTHER and self._chance(0.1):
            part = self._room_tone()
        else:
            part = self._excerpt(self._clips[kind].draw(random), semitones=4)
        return self._record([part], wet=0.5)

    def unlabelled(self) -> Scene:
        """Music, voices or effects that only the teacher can describe."""
        part = self._excerpt(self._clips[""].draw(self.random), semitones=4)
        return replace(self._record([part], wet=0.15, has_lead=False), parts=())

    @property
    def has_unlabelled(self) -> bool:
        return "" in self._clips

    def _chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def _retune(self) -> float:
        self._tuning = self.random.uniform(-0.5, 0.5)
        return self._tuning

    def _source(self, names: Urn[str]) -> Source:
        return self._sources[names.draw(self.random)].draw(self.random)

    def _harmony(self) -> Harmony:
        """Music that is under way, or starts; and now and then stops."""
        self._retune()
        start_s = self.random.uniform(-0.2, 0) if self._chance(0.75) else _PRE_ROLL_S + 0.05
        end_s = self._end_s if self._chance(0.9) else self.random.uniform(1, self._end_s)
        return compose_harmony(self.random, start_s, end_s)

    def _melody(self, source: Source, harmony: Harmony, busyness: float) -> Part:
        return self._play(source, compose_melody(self.random, harmony, source, busyness))

    def _lines(self, harmony: Harmony, count: int) -> list[Part]:
        """Players of one note at a time: in parts that move together, or each on their own."""
        random = self.random
        busyness = random.choice([0.0, 0.15, 0.4, 0.8]) if count > 1 else 0.7
        names = usual_line_up(random, count) if self._chance(0.65) else []
        names = [name for name in names if name in self._sources]
        if len(names) < count:
            names += [self._soloists.draw(random) for _ in range(count - len(names))]
            names.sort(key=lambda name: random.normal(-CATALOGUE[name].usual_midi, 3))
        sources = [self._sources[name].draw(random) for name in names]
        if count > 1 and self._chance(0.65):
            return list(map(self._play, sources, compose_parts(random, harmony, sources, busyness)))
        return [self._melody(s, harmony, busyness * random.uniform(0, 1.5)) for s in sources]

    def _bass(self, harmony: Harmony) -> Part:
        source = self._sources[self.random.choice(_BASSES)].draw(self.random)
        return self._melody(source, harmony, 0.3)

    def _chords(self, harmony: Harmony) -> Part:
        source = self._source(self._accompanists)
        score = compose_chords(self.random, harmony, source, with_tune=self._chance(0.3))
        return self._play(source, score)

    def _play(self, source: Source, score: Sequence[ScoreNote]) -> Part:
        return self._voiced(
            source, *play_part(self.random, source, score, self._count, self._tuning)
        )

    def _voiced(self, source: Source, samples: Array, notes: Sequence[PlayedNote]) -> Part:
        """The part at unit level, with the words or the effects that its instrument often has."""
        random, name = self.random, source.instrument
        if name == "voice" and (source.collection == SYNTHETIC or self._chance(0.6)):
            amount = 1.0 if source.collection == SYNTHETIC else random.uniform(0.4, 1)
            samples = with_words(
                random, samples, self._clips[SPEECH].draw(random).pcm, amount=amount
            )
        elif name == "electric guitar" and self._chance(0.4):
            samples = self._acoustics.distorted(samples)
        elif name in ("electric piano", "vibraphone") and self._chance(0.25):
            radians = 2 * np.pi * random.uniform(3, 7) / SCENE_RATE_HZ
            wave = np.sin(np.float32(radians) * np.arange(len(samples), dtype=np.float32))
            samples *= 1 + np.float32(random.uniform(0.15, 0.5)) * wave
        if name in ("electric guitar", "synthesizer", "electric piano") and self._chance(0.12):
            delay = round(random.uniform(0.08, 0.4) * SCENE_RATE_HZ)
            samples[delay:] += np.float32(random.uniform(0.15, 0.5)) * samples[:-delay]
        return Part(name, _levelled(samples), notes, source.variant)

    def _real_playing(self, name: str) -> Part | None:
        """The more players there are recordings of, the more often one of them is drawn."""
        players = self._clip_sources.get(name, 0)
        if not self._chance(0.55 * players / (players + 3)):
            return None
        return self._excerpt(self._clips[name].draw(self.random), semitones=3)

    def _excerpt(self, clip: Clip, *, semitones: float) -> Part:
        """A stretch of a clip around a place where it sounds, at a slightly different speed."""
        return self._stretch(clip, *self._place(clip, semitones=semitones))

    def _place(self, clip: Clip, *, semitones: float) -> tuple[float, int]:
        """A speed, and the first sample."""
        random = self.random
        speed = 2 ** (random.triangular(-1, 0, 1) * semitones / 12)
        needed = round(self._count * speed)
        places = random.integers(len(clip.pcm), size=12)
        loudness = np.abs(clip.pcm[places].astype(float)) ** 0.5 * random.random(12)
        first = int(places[loudness.argmax()] - random.uniform(0.3, 0.7) * needed)
        earliest = -round(self._skipped * speed * random.uniform(1, 1.3))
        return speed, max(min(first, len(clip.pcm) - needed), earliest)

    def _stretch(self, clip: Clip, speed: float, first: int) -> Part:
        needed = round(self._count * speed)
        piece = np.zeros(needed, np.float32)
        taken = clip.pcm[max(first, 0) : first + needed]
        piece[max(-first, 0) :][: len(taken)] = taken
        samples = np.zeros(self._count, np.float32)
        played = soxr.resample(piece, SCENE_RATE_HZ * speed, SCENE_RATE_HZ, "MQ")[: self._count]
        samples[: len(played)] = played
        notes = [
            PlayedNote(
                (span.onset_s - first / SCENE_RATE_HZ) / speed,
                hz_to_midi(span.f0_hz * speed),
                np.zeros(round(span.duration_s / speed * ENVELOPE_RATE_HZ)),
            )
            for span in clip.spans
            if first < span.offset_s * SCENE_RATE_HZ
            and span.onset_s * SCENE_RATE_HZ < first + needed
        ]
        return Part(clip.label, _levelled(samples), notes)

    def _drum_pattern(self, beat_s: float) -> Part:
        """A few drums, each on its own share of a grid, or a roll."""
        random = self.random
        samples = np.zeros(self._count, np.float32)
        grid_s = np.arange(random.uniform(0, beat_s / 2), self._end_s, max(beat_s / 4, 0.06))
        notes = []
        for _ in range(random.integers(1, 5)):
            hit = self._hits[random.integers(len(self._hits))]
            length = min(len(hit.pcm), SCENE_RATE_HZ)
            sound = hit.pcm[:length] * np.linspace(1, 0, length, dtype=np.float32) ** 0.5
            every, gain = random.choice([1, 2, 2, 4, 4, 8]), log_uniform(random, 0.2, 1)
            for time_s in grid_s[random.integers(every) :: every]:
                if self._chance(0.85):
                    target = samples[round(time_s * SCENE_RATE_HZ) :][:length]
                    target += sound[: len(target)] * np.float32(gain * random.uniform(0.5, 1))
                    notes += [
                        PlayedNote(time_s + span.onset_s, hz_to_midi(span.f0_hz), np.zeros(20))
                        for span in hit.spans[:1]
                    ]
        return Part(DRUMS, _levelled(samples), notes)

    def _room_tone(self) -> Part:
        """Noise, perhaps with mains hum, in which a pitch tracker may hear a low note."""
        samples = self._acoustics.noise(self._count).copy()
        midi = self.random.uniform(22, 48)
        if self._chance(0.4):
            samples += self._acoustics.hum(self._count) * np.float32(
                log_uniform(self.random, 1, 30)
            )
            midi = hz_to_midi(self.random.choice([50, 60, 100, 120]))
        return Part(OTHER, _levelled(samples), [PlayedNote(0.8, midi, np.zeros(80))])

    def _record(self, parts: list[Part], *, wet: float = 0.8, has_lead: bool = True) -> Scene:
        stems = [part.samples for part in parts] or [np.zeros(self._count, np.float32)]
        if self._chance(0.06) and parts and parts[0].label not in KINDS:
            background = self._excerpt(self._clips[OTHER].draw(self.random), semitones=2)
            stems.append(_louder(background, -self.random.uniform(18, 35)).samples)
        heard = self._acoustics.in_room(stems, wet=wet, apart=self._wet_parts)
        mixed = heard.sum(axis=0)[self._skipped :]
        if self._wet_parts:
            parts = [replace(part, samples=own) for part, own in zip(parts, heard, strict=False)]
        kept = tuple(
            replace(
                part,
                samples=part.samples[self._skipped :],
                notes=[replace(note, onset_s=note.onset_s - _PRE_ROLL_S) for note in part.notes],
            )
            for part in parts
        )
        return Scene(self._acoustics.spoilt(mixed), kept, has_lead, self._tuning)


def _levelled(samples: Array) -> Array:
    """At unit RMS over the louder half of the time, so that rests do not count."""
    power = np.square(samples[: len(samples) // 1600 * 1600]).reshape(-1, 1600).mean(axis=1)
    return samples / np.float32(rms(np.sqrt(np.sort(power)[len(power) // 2 :])))


def _louder(part: Part, gain_db: float) -> Part:
    return replace(part, samples=part.samples * np.float32(10 ** (gain_db / 20)))
