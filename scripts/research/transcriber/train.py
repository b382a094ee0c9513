"""Rebuilds assets/transcriber.weights from random scores played with real notes.

    python -m scripts.research.transcriber.train --philharmonia CLONE

Needs PyTorch, FluidSynth and Debian's soundfonts. URMP, Medley-solos and Versilian are never
used, so that the weights can be measured on them.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm, trange

from engine.core.arrays import Array, Arrays
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.storage.archive import write_archive
from engine.storage.locations import asset_path
from engine.transcription.network import WEIGHTS_KIND, WEIGHTS_NAME, WEIGHTS_VERSION
from engine.transcription.spectrogram import BINS, PITCHES
from scripts.data_options import add_data_options
from scripts.research.recogniser_v1.soundfonts import render_notes
from scripts.research.transcriber.bank import Source, load_hits, load_sources, synthetic_sources
from scripts.research.transcriber.fit import fit_network
from scripts.research.transcriber.scenes import SCENE_FRAMES, Studio, make_example

_HELD_BACK = "versilian"
# This font holds Versilian recordings.
_HELD_BACK_FONT = "musescore"
_PHILHARMONIA_NOTES_EACH = 70
_SYNTHETIC_SOURCES = 18


def load_players(
    random: np.random.Generator, data: Path, philharmonia: Path, soundfonts: Path
) -> tuple[list[Source], list[Array]]:
    """The instruments to train on, and the drum hits to ignore."""
    font_table = render_notes(soundfonts)
    orchestra = read_labels(data / "philharmonia.csv", root=philharmonia).sounds
    sounds = [
        sound
        for sound in (read_labels(data / "notes.csv") + read_labels(font_table)).sounds
        if sound.collection != _HELD_BACK
        and not sound.source.startswith(_HELD_BACK_FONT)
        and sound.instrument != "tubular bells"
    ] + _long_notes(random, orchestra)
    sources = load_sources(tqdm(sounds, "Reading notes"), NARROW_RATE_HZ)
    sources += synthetic_sources(random, _SYNTHETIC_SOURCES, NARROW_RATE_HZ)
    drums = read_labels(font_table.with_name("drums.csv")).sounds
    drums = tuple(hit for hit in drums if not hit.source.startswith(_HELD_BACK_FONT))
    return sources, load_hits(drums, NARROW_RATE_HZ)


def _long_notes(
    random: np.random.Generator, sounds: Sequence[LabelledSound]
) -> list[LabelledSound]:
    """A sample of each instrument's largest files: most of the others are too short to hold."""
    by_instrument = defaultdict(list)
    for sound in sorted(sounds, key=lambda sound: (-sound.path.stat().st_size, sound.path.name)):
        by_instrument[sound.instrument].append(sound)
    return [
        notes[index]
        for notes in by_instrument.values()
        for index in random.permutation(min(len(notes), 3 * _PHILHARMONIA_NOTES_EACH))[
            :_PHILHARMONIA_NOTES_EACH
        ]
    ]


def record_examples(random: np.random.Generator, studio: Studio, count: int) -> tuple[Array, Array]:
    """The planes and targets of `count` scenes."""
    planes = np.empty((count, 2, BINS, SCENE_FRAMES), np.uint8)
    targets = np.empty((count, PITCHES, SCENE_FRAMES, 2), np.uint8)
    for index in trange(count, desc="Recording scenes", mininterval=5):
        planes[index], targets[index] = make_example(random, studio.scene())
    return planes, targets


def train(planes: Array, targets: Array, *, steps: int, seed: int) -> Arrays:
    """Weights at the precision in which they are shipped."""
    with tqdm(total=steps, mininterval=20) as bar:

        def show(fraction: float, message: str) -> None:
            bar.set_description(message, refresh=False)
            bar.update()

        weights = fit_network(planes, targets, steps=steps, seed=seed, progress=show)
    return {name: array.astype(np.float16) for name, array in weights.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_data_options(parser)
    parser.add_argument("--scenes", type=int, default=6000, help="examples of 4.8 s each")
    parser.add_argument("--steps", type=int, default=11_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=asset_path(WEIGHTS_NAME))
    args = parser.parse_args()
    random = np.random.default_rng(args.seed)
    sources, hits = load_players(random, args.data, args.philharmonia, args.soundfonts)
    random = np.random.default_rng(args.seed)
    planes, targets = record_examples(random, Studio(random, sources, hits), args.scenes)
    weights = train(planes, targets, steps=args.steps, seed=args.seed)
    recipe = {"scenes": args.scenes, "steps": args.steps, "seed": args.seed}
    write_archive(args.output, WEIGHTS_KIND, WEIGHTS_VERSION, recipe, weights)


if __name__ == "__main__":
    main()
