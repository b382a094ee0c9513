"""Rebuilds assets/default.timbre.

    python -m scripts.build_default_model --philharmonia CLONE [--recogniser FILE.npz]

The axes of the space are kept, as sessions store traces in them. The prototypes, their characters
and the published methods learn from a seeded, balanced sample of the isolated notes in
../shared/data and Philharmonia. The recogniser is trained apart, in scripts/research/recogniser;
without --recogniser, that of the present default model is kept. The Identity map is fitted to the
recogniser anew.
"""

import argparse
import csv
import random
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from engine.cli.terminal import ProgressBar
from engine.core.errors import TimbreError
from engine.core.instruments import CATALOGUE
from engine.core.progress import subtask
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.model.file import default_model_path, load_model, save_model
from engine.model.identity import PART as MAP
from engine.recognition.default.recogniser import PART as RECOGNISER
from engine.recognition.default.recogniser import read_part
from engine.training.corpus import load_corpus
from engine.training.examples import Example
from engine.training.fitting import fit_model
from engine.training.identity import fit_map
from engine.training.learners import LEARNERS
from scripts.data_options import add_data_options
from scripts.research.sampler.soundfonts import render_soundfonts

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
    "Schmid, Koutini and Widmer: EfficientAT (MIT), the teacher network",
    "Music and sounds of 0 A.D. (Wildfire Games), Battle for Wesnoth, Hedgewars, UFO: Alien "
    "Invasion and Opsound",
]


_UNUSUAL = ("pizz", "staccato", "tutti")
_ENOUGH_REAL_NOTES = 24
_MAP_NOTES = 24  # per instrument and collection


def balanced_sample(sounds: Sequence[LabelledSound], most: int, seed: int) -> list[LabelledSound]:
    """At most `most` notes of each instrument from each collection, in the normal playing style."""
    groups: dict[tuple[str, str], list[LabelledSound]] = {}
    for sound in sounds:
        if not sound.technique.startswith(_UNUSUAL):
            groups.setdefault((sound.instrument, sound.collection), []).append(sound)
    for key, group in groups.items():
        random.Random(f"{seed} {key}").shuffle(group)
    return [sound for group in groups.values() for sound in [*filter(is_in_range, group)][:most]]


def is_in_range(sound: LabelledSound) -> bool:
    """Outside an instrument's range lie only pedal tones, squeaks and wrong labels."""
    instrument = CATALOGUE[sound.instrument]
    return sound.midi is None or instrument.low_midi <= sound.midi <= instrument.high_midi


def gather(args: argparse.Namespace, without: Collection[str] = ()) -> list[LabelledSound]:
    """The notes of the large collections, and for the other instruments those of the small ones.

    Rendered notes stand in where real ones are too few. The collections `without` are left out.
    """
    tables = (
        read_labels(args.data / "notes.csv")
        + read_labels(args.data / "philharmonia.csv", root=args.philharmonia),
        read_labels(args.data / "more" / "notes.csv")
        + read_labels(render_soundfonts(args.soundfonts)[0]),
    )
    large, small = ([s for s in table.sounds if s.collection not in without] for table in tables)
    missing = set(CATALOGUE) - {sound.instrument for sound in large}
    real = [s for s in small if "soundfont" not in s.technique + s.collection]
    counts = Counter(sound.instrument for sound in real)
    thin = {name for name in missing if counts[name] < _ENOUGH_REAL_NOTES}
    return [
        *large,
        *(sound for sound in real if sound.instrument in missing - thin),
        *(sound for sound in small if sound.instrument in thin),
    ]


def map_notes(args: argparse.Namespace, without: Collection[str] = ()) -> Sequence[Example]:
    """The analysed notes that the Identity map learns from."""
    sounds = balanced_sample(gather(args, without), _MAP_NOTES, args.seed)
    with ProgressBar() as progress:
        return load_corpus(
            sounds, learners=[LEARNERS[RECOGNISER]], workers=args.workers, cache=args.cache,
            progress=progress,
        ).examples  # fmt: skip


def credits(data: Path) -> list[str]:
    """Who made what the models learnt from."""
    with (data / "more" / "collections.csv").open(encoding="utf-8", newline="") as table:
        return [*CREDITS, *(row["by"] for row in csv.DictReader(table))]


def build(args: argparse.Namespace) -> None:
    """Train, check that nothing is missing, and save."""
    present = load_model()
    recogniser = read_part(args.recogniser) if args.recogniser else present.parts[RECOGNISER]
    sounds = balanced_sample(gather(args), args.notes, args.seed)
    learners = [learner for name, learner in LEARNERS.items() if name != RECOGNISER]
    with ProgressBar() as progress:
        corpus = load_corpus(
            sounds, learners=learners, workers=args.workers, cache=args.cache,
            progress=subtask(progress, 0, 0.8),
        )  # fmt: skip
        model = fit_model(
            corpus.examples, present.settings, learners=learners, space=present.space,
            progress=subtask(progress, 0.8, 1),
        )  # fmt: skip
    for skipped in corpus.skipped:
        print(f"skipped {skipped.path}: {skipped.reason}", file=sys.stderr)
    if missing := [learner.name for learner in learners if learner.name not in model.parts]:
        raise TimbreError(f"too few notes for {', '.join(missing)}")
    info = {**model.info, "credits": credits(args.data), "seed": args.seed}
    parts = {**model.parts, RECOGNISER: recogniser, MAP: fit_map(recogniser, map_notes(args))}
    save_model(replace(model, parts=parts, info=info), args.output)
    size_mb = args.output.stat().st_size / 1e6
    print(f"{args.output}: {len(model.names)} instruments, {info['notes']} notes, {size_mb:.1f} MB")


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """All that `map_notes` needs."""
    add_data_options(parser)
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--workers", type=int, help="processes (default: all cores)")
    add("--cache", type=Path, help="folder of the analysis cache (default: the user's)")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_analysis_options(parser)
    add = parser.add_argument
    add(
        "--recogniser",
        type=Path,
        help="the arrays written by scripts/research/recogniser/train.py",
    )
    add("--notes", type=int, default=72, help="most notes per instrument and collection")
    add("-o", "--output", type=Path, default=default_model_path())
    try:
        build(parser.parse_args())
    except TimbreError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
