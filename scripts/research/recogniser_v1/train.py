"""Trains the default recogniser. Needs PyTorch (the `rebuild` extra) and Debian's soundfonts.

    python -m scripts.research.recogniser_v1.train --philharmonia CLONE -o FOLDER

FOLDER receives recogniser.npz, for scripts/build_default_model.py, and one network trained
without each test collection, for `timbre evaluate --networks FOLDER`. Those calibrate the
shipped one and each other. A stopped run goes on from the files that it has finished.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch

from engine.cli.terminal import ProgressBar
from engine.core.errors import TimbreError
from engine.core.processes import map_in_order
from engine.evaluation.plan import BY_COLLECTION, Plan, design_evaluation
from engine.evaluation.recognition import evaluate_recognition
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.recognition.default.recogniser import NEURAL, read_part, write_part
from scripts.data_options import add_data_options
from scripts.research.recogniser_v1.bank import load_sources
from scripts.research.recogniser_v1.calibration import fit_temperature
from scripts.research.recogniser_v1.examples import read_examples, write_examples
from scripts.research.recogniser_v1.learning import Recipe, train_network
from scripts.research.recogniser_v1.soundfonts import render_notes

TEST_COLLECTIONS = ("philharmonia", "urmp", "versilian", "iowa", "karoryfer", "medley-solos")

_SHARDS = 3
_EXAMPLES_PER_WORTH = 250
_CALIBRATION_FILES = 40


def make_examples(args: argparse.Namespace, real: list[LabelledSound]) -> list[Path]:
    """The files of staged and measured notes, made if they are missing."""
    shards = [args.output / f"examples-{args.seed}-{index}.npz" for index in range(_SHARDS)]
    if not all(shard.exists() for shard in shards):
        table = render_notes(args.soundfonts)
        rendered = read_labels(table) + read_labels(table.with_name("drums.csv"))
        sources = load_sources([*real, *rendered.sounds])
        for index, shard in enumerate(shards):
            if not shard.exists():
                print(f"Staging {shard.name}", file=sys.stderr)
                seed = _SHARDS * args.seed + index
                write_examples(shard, sources, per_worth=_EXAMPLES_PER_WORTH, seed=seed)
    return shards


def network_path(folder: Path, left_out: str | None) -> Path:
    return folder / (f"without-{left_out}.npz" if left_out else "recogniser.npz")


def train(shards: list[Path], recipe: Recipe, left_out: str | None) -> None:
    torch.set_num_threads(1)
    part = train_network(read_examples(shards), recipe, left_out=[left_out] if left_out else [])
    write_part(network_path(shards[0].parent, left_out), part)


def calibrate(folder: Path, real: list[LabelledSound], seed: int) -> None:
    """No network's temperature is fitted on the collection that it is tested on."""

    def set_temperature(left_out: str | None, temperature: float) -> None:
        path = network_path(folder, left_out)
        write_part(path, {**read_part(path), "temperature": np.array([temperature], np.float32)})

    for name in TEST_COLLECTIONS:
        set_temperature(name, 1.0)
    plan = Plan(split=BY_COLLECTION, leave_out=TEST_COLLECTIONS, most=_CALIBRATION_FILES, seed=seed)
    with ProgressBar() as progress:
        result = evaluate_recognition(
            design_evaluation(real, plan), methods=[NEURAL.name], networks=folder, progress=progress
        )
    folds = {t.test: t.predictions for t in result.trials if t.test in TEST_COLLECTIONS}
    for left_out in (*TEST_COLLECTIONS, None):
        temperature = fit_temperature([fold for name, fold in folds.items() if name != left_out])
        set_temperature(left_out, temperature)
        print(f"{network_path(folder, left_out)}: temperature {temperature:.2f}")


def run(args: argparse.Namespace) -> None:
    args.output.mkdir(parents=True, exist_ok=True)
    labels = read_labels(args.data / "notes.csv") + read_labels(args.data / "performances.csv")
    labels += read_labels(args.data / "philharmonia.csv", root=args.philharmonia)
    real = list(labels.sounds)
    shards = make_examples(args, real)
    missing = [n for n in (None, *TEST_COLLECTIONS) if not network_path(args.output, n).exists()]
    with ProgressBar() as progress:
        job = partial(train, shards, replace(Recipe(), seed=args.seed))
        map_in_order(job, missing, workers=args.workers, progress=progress, message="Training")
    calibrate(args.output, real, args.seed)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_options(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2, help="networks at once; 4 GB each")
    try:
        run(parser.parse_args())
    except TimbreError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
