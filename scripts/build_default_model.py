"""Rebuilds assets/default.timbre.

    python -m scripts.build_default_model --philharmonia CLONE [--recogniser FILE.npz]

The space, the prototypes and the published methods learn from a seeded, balanced sample of the
isolated notes in ../shared/data and Philharmonia. The harmonica, which no table has, comes from
Debian's soundfonts. The recogniser is trained apart, in scripts/research/recogniser_v1; without
--recogniser, that of the present default model is kept.
"""

import argparse
import random
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from engine.core.arrays import Arrays
from engine.core.errors import TimbreError
from engine.core.instruments import CATALOGUE
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound, LabelSet
from engine.model.file import default_model_path, load_model, save_model
from engine.recognition.default.recogniser import PART as RECOGNISER
from engine.recognition.default.recogniser import read_part
from engine.training.learners import LEARNERS
from engine.training.train import train_model
from scripts.data_options import add_data_options
from scripts.research.recogniser_v1.soundfonts import render_notes

CREDITS = [
    "Lawrence Fritts, University of Iowa Musical Instrument Samples",
    "Versilian Studios: VSCO 2 CE and VCSL (CC0), with edits by N. Brosowsky (CC BY 3.0)",
    "Karoryfer Samples, D. Smolken (CC0)",
    "Music Technology Group, UPF: solo saxophones, edited by kinwie (CC BY 4.0)",
    "FreePats (CC0)",
    "OLPC Berklee Sound Library (CC BY 3.0)",
    "Mattias Westlund, Sonatina Symphonic Orchestra (CC Sampling Plus 1.0)",
    "Philharmonia Orchestra sound samples",
    "Li, Liu, Dinesh, Duan and Sharma: URMP (CC0)",
    "Lostanlen, Cella and others: Medley-solos-DB (CC BY 4.0)",
    "The FluidR3, TimGM6mb and MuseScore General soundfonts",
]


def balanced_sample(sounds: Sequence[LabelledSound], most: int, seed: int) -> list[LabelledSound]:
    """At most `most` notes of each instrument from each collection, in the normal playing style."""
    groups: dict[tuple[str, str], list[LabelledSound]] = {}
    for sound in sounds:
        if not sound.technique:
            groups.setdefault((sound.instrument, sound.collection), []).append(sound)
    for key, group in groups.items():
        random.Random(f"{seed} {key}").shuffle(group)
    return [sound for group in groups.values() for sound in [*filter(is_in_range, group)][:most]]


def is_in_range(sound: LabelledSound) -> bool:
    """Outside an instrument's range lie only pedal tones, squeaks and wrong labels."""
    instrument = CATALOGUE[sound.instrument]
    return sound.midi is None or instrument.low_midi <= sound.midi <= instrument.high_midi


def gather(args: argparse.Namespace) -> list[LabelledSound]:
    """Every labelled note that the default model may learn from."""
    real = read_labels(args.data / "notes.csv")
    real += read_labels(args.data / "philharmonia.csv", root=args.philharmonia)
    rendered = read_labels(render_notes(args.soundfonts))
    return [*real.sounds, *(each for each in rendered.sounds if each.instrument == "harmonica")]


def recogniser_part(path: Path | None) -> dict[str, Arrays]:
    """The newly trained recogniser, or else the shipped one."""
    if path:
        return {RECOGNISER: read_part(path)}
    parts = load_model().parts if default_model_path().exists() else {}
    return {RECOGNISER: parts[RECOGNISER]} if RECOGNISER in parts else {}


def build(args: argparse.Namespace) -> None:
    """Train, check that nothing is missing, and save."""
    recogniser = recogniser_part(args.recogniser)
    sounds = balanced_sample(gather(args), args.notes, args.seed)
    learners = [learner for name, learner in LEARNERS.items() if name != RECOGNISER]
    with tqdm(total=1.0, bar_format="{l_bar}{bar}| {elapsed}", disable=None) as bar:

        def progress(fraction: float, message: str) -> None:
            bar.set_description_str(message, refresh=False)
            bar.update(fraction - bar.n)

        training = train_model(
            LabelSet(tuple(sounds)),
            learners=learners,
            workers=args.workers,
            cache=args.cache,
            progress=progress,
        )
    for skipped in training.skipped:
        print(f"skipped {skipped.path}: {skipped.reason}", file=sys.stderr)
    model = training.model
    if missing := [learner.name for learner in learners if learner.name not in model.parts]:
        raise TimbreError(f"too few notes for {', '.join(missing)}")
    info = {**model.info, "credits": CREDITS, "seed": args.seed}
    save_model(replace(model, parts={**model.parts, **recogniser}, info=info), args.output)
    size_mb = args.output.stat().st_size / 1e6
    print(f"{args.output}: {len(model.names)} instruments, {info['notes']} notes, {size_mb:.1f} MB")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_options(parser)
    add = parser.add_argument
    add(
        "--recogniser",
        type=Path,
        help="the arrays written by scripts/research/recogniser_v1/train.py",
    )
    add("--notes", type=int, default=72, help="most notes per instrument and collection")
    add("--seed", type=int, default=0)
    add("--workers", type=int, help="processes (default: all cores)")
    add("--cache", type=Path, help="folder of the analysis cache (default: the user's)")
    add("-o", "--output", type=Path, default=default_model_path())
    try:
        build(parser.parse_args())
    except TimbreError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
