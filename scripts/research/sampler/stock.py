"""Fills the sampler's bank from the data folders, once."""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from engine.audio.finding import find_audio
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from scripts.research.sampler.bank import Bank, cached, load_clips, load_sources, load_unlabelled
from scripts.research.sampler.corpus import Corpus
from scripts.research.sampler.relatives import scaled_relatives
from scripts.research.sampler.soundfonts import render_soundfonts
from scripts.research.sampler.synthesizers import synthetic_sources

NOTES_PER_SOURCE = 180


def load_bank(
    corpus: Corpus,
    folder: Path,
    *,
    soundfonts: Path,
    music: Sequence[Path] = (),
    most: int = NOTES_PER_SOURCE,
) -> Bank:
    """The bank, cached in `folder`, with at most `most` recordings of a source.

    `music` lists folders of unlabelled sound.
    """
    folder.mkdir(parents=True, exist_ok=True)
    notes, negatives = (read_labels(table).sounds for table in render_soundfonts(soundfonts))
    clips = (*corpus.playing, *corpus.negatives, *negatives)
    sources = cached(
        folder / "recorded", lambda: load_sources(longest_of_each_source(corpus.notes, most))
    )
    sources += cached(
        folder / "soundfonts", lambda: load_sources(longest_of_each_source(notes, most))
    )
    sources += cached(folder / "relatives", lambda: scaled_relatives(sources))
    sources += cached(folder / "synthetic", synthetic_sources)
    return Bank(
        sources,
        cached(folder / "clips", lambda: load_clips(longest_of_each_source(clips, most)))
        + cached(folder / "unlabelled", lambda: load_unlabelled(find_audio(music))),
    )


def longest_of_each_source(sounds: Iterable[LabelledSound], most: int) -> list[LabelledSound]:
    """At most `most` of a source, long notes being the likelier to be kept: phrases need them."""
    by_source = defaultdict(list)
    for sound in sounds:
        by_source[sound.source, sound.instrument, sound.technique].append(sound)
    chance = random.Random(0)
    return [
        sound
        for found in by_source.values()
        for sound in sorted(found, key=lambda s: -s.path.stat().st_size * chance.random())[:most]
    ]
