"""The recordings of the left-out collections, as users might bring them."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.sound import Sound, analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.instruments import CATALOGUE
from engine.dsp.degrade import CONDITIONS, rms
from engine.labels.types import LabelledSound
from scripts.research.sampler.corpus import LEFT_OUT, Corpus

PHILHARMONIA, SMALL_NOTES, MEDLEY, SMALL_PHRASES, CUT, ACCOMPANIED, NEGATIVES = MATERIALS = (
    "Philharmonia notes", "notes of small collections", "Medley-solos clips",
    "phrases of small collections", "notes cut from those clips and phrases",
    "those soloists over a piano 4 dB quieter", "speech, drums and other sounds",
)  # fmt: skip
UNKNOWN = "instruments that it does not know"
PHONE = ", through a telephone"

_CUTS_PER_PHRASE = 2
_CUT_S = (0.18, 1.0)
_ACCOMPANIED_S = 3
_PIANO_GAIN = 10 ** (-4 / 20)


@dataclass(frozen=True)
class Trial:
    """One analysed recording; `label` is its instrument, or its kind if it has none."""

    material: str
    collection: str
    label: str
    sound: Sound


def make_trials(corpus: Corpus, most: int) -> list[Trial]:
    """At most `most` recordings of an instrument from a collection, and twice that of a kind."""
    return [
        Trial(material, sound.collection, sound.instrument, analyse_sound(audio))
        for material, sound, audio in _recordings(corpus, most)
    ]


def _recordings(corpus: Corpus, most: int) -> Iterator[tuple[str, LabelledSound, Audio]]:
    chance = np.random.default_rng(0)
    for number, sound in _sample(corpus.notes, most):
        audio = read_audio(sound.path)
        yield PHILHARMONIA if sound.collection == "philharmonia" else SMALL_NOTES, sound, audio
        if sound.collection == "philharmonia" and number % 2 == 0:
            yield PHILHARMONIA + PHONE, sound, CONDITIONS["phone"](audio, chance)
    phrases = [(sound, read_audio(sound.path)) for _, sound in _sample(corpus.playing, most)]
    pianos = [audio.samples for sound, audio in phrases if sound.instrument == "piano"]
    for sound, audio in phrases:
        yield MEDLEY if sound.collection == "medley-solos" else SMALL_PHRASES, sound, audio
        if sound.collection == "medley-solos":
            yield MEDLEY + PHONE, sound, CONDITIONS["phone"](audio, chance)
        spans = [span for span in analyse_sound(audio).spans if span.duration_s > _CUT_S[0]]
        for index in chance.permutation(len(spans))[:_CUTS_PER_PHRASE]:
            note = audio.samples[round(spans[index].onset_s * RATE_HZ) :]
            count = round(min(spans[index].duration_s, _CUT_S[1]) * RATE_HZ)
            yield CUT, sound, replace(audio, samples=note[:count].copy())
        instrument = CATALOGUE[sound.instrument]
        if not instrument.decays and not instrument.plays_chords:
            solo = audio.samples[: _ACCOMPANIED_S * RATE_HZ]
            piano = np.resize(pianos[chance.integers(len(pianos))], len(solo))
            mix = solo + piano * np.float32(_PIANO_GAIN * rms(solo) / rms(piano))
            yield ACCOMPANIED, sound, Audio(mix)
    for _, sound in _sample(corpus.negatives, 2 * most):
        yield NEGATIVES, sound, read_audio(sound.path)
    for _, sound in _sample(corpus.unknown, most):
        yield UNKNOWN, sound, read_audio(sound.path)


def _sample(sounds: Iterable[LabelledSound], most: int) -> list[tuple[int, LabelledSound]]:
    groups = defaultdict(list)
    for sound in sounds:
        if sound.collection in LEFT_OUT:
            groups[sound.collection, sound.instrument].append(sound)
    for group in groups.values():
        random.Random(0).shuffle(group)
    return [numbered for group in groups.values() for numbered in enumerate(group[:most])]
