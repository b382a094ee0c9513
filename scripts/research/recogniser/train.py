"""Trains the default recogniser. Needs the `rebuild` extra and Debian's soundfonts.

    python -m scripts.research.recogniser.train --philharmonia CLONE --teacher mn04_as.onnx \\
        --music FOLDER --work WORK

First both networks learn without the left-out collections. On those the fusion is fitted and the
accuracy measured; WORK/without-COLLECTION.npz serves `timbre evaluate --networks WORK`. Then the
networks learn from everything, going on from where they were, and
WORK/recogniser.npz is ready for scripts/build_default_model.py.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import torch

from engine.core.arrays import Arrays
from engine.core.errors import TimbreError
from engine.recognition.default.fusion import Fusion
from engine.recognition.default.recogniser import FusedRecogniser, write_part
from scripts.data_options import add_sampler_options
from scripts.research.recogniser import examples
from scripts.research.recogniser.calibration import fit_fusion, hear
from scripts.research.recogniser.harmonic_training import train_harmonic_member
from scripts.research.recogniser.report import judge, report_lines
from scripts.research.recogniser.spectrogram_training import train_spectrogram_network
from scripts.research.recogniser.teacher import Teacher
from scripts.research.recogniser.trials import make_trials
from scripts.research.sampler.bank import Bank, cached
from scripts.research.sampler.corpus import LEFT_OUT, read_corpus
from scripts.research.sampler.scenes import Sampler
from scripts.research.sampler.stock import NOTES_PER_SOURCE, load_bank


@dataclass(frozen=True)
class Recipe:
    """How much of everything a run takes. Pairs are for the left-out run and the final one."""

    notes_per_source: int = NOTES_PER_SOURCE
    scenes_per_shard: int = 4000
    shards: tuple[int, int] = (33, 16)
    spectrogram_steps: tuple[int, int] = (13_000, 4500)
    harmonic_steps: tuple[int, int] = (9000, 4500)
    rates: tuple[float, float] = (4e-3, 2e-3)
    remembered: int = 1500
    trials: int = 30


SMALL = Recipe(2, 200, (1, 1), (20, 10), harmonic_steps=(20, 20), remembered=50, trials=1)
"""Enough to see that every step works."""


class Run:
    """The steps of one rebuild. Each keeps its result in the work folder."""

    def __init__(self, args: argparse.Namespace, recipe: Recipe) -> None:
        self._args, self._recipe, self._work = args, recipe, args.work
        self._corpus = read_corpus(args.data, args.philharmonia)
        self._bank = load_bank(
            self._corpus, args.work / "bank", soundfonts=args.soundfonts, music=args.music,
            most=recipe.notes_per_source,
        )  # fmt: skip

    def measure(self) -> Fusion:
        """Train without the left-out collections, fit the fusion on them, and print the report."""
        bank = self._bank.without(LEFT_OUT)
        part = self._part(0, bank, self._shards(0, bank))
        trials = cached(
            self._work / "trials", lambda: make_trials(self._corpus, self._recipe.trials)
        )
        recogniser = FusedRecogniser(part)
        hearing = hear(recogniser, examples.INSTRUMENTS, trials)
        parts = {}
        for name in LEFT_OUT:
            parts[name] = _fused(part, fit_fusion(hearing, recogniser.accompanists, without=name))
            write_part(self._work / f"without-{name}.npz", parts[name])
        print(*report_lines(judge(trials, parts)), sep="\n")
        return fit_fusion(hearing, recogniser.accompanists)

    def finish(self, fusion: Fusion) -> Path:
        """Train on everything, and write the part to ship."""
        earlier = self._shards(0, self._bank.without(LEFT_OUT))
        # Drawn as they are, the new scenes would bring too little of what was left out.
        shards = 2 * self._shards(1, self._bank.favouring(LEFT_OUT)) + earlier
        path = self._work / "recogniser.npz"
        write_part(path, _fused(self._part(1, self._bank, shards), fusion))
        return path

    @cached_property
    def _teacher(self) -> tuple[Teacher, Arrays]:
        teacher, count = Teacher(self._args.teacher), min(1200, self._recipe.scenes_per_shard)
        sampler = _sampler(self._bank.without(LEFT_OUT), 999)
        fit = partial(examples.fit_teacher_basis, sampler, teacher, count)
        return teacher, cached(self._work / "teacher-basis", fit)

    def _shards(self, run: int, bank: Bank) -> list[Arrays]:
        def make(seed: int) -> Arrays:
            print(f"Drawing scenes with seed {seed}", file=sys.stderr)
            count = self._recipe.scenes_per_shard
            return examples.make_shard(_sampler(bank, seed), *self._teacher, count)

        seeds = range(1000 * run, 1000 * run + self._recipe.shards[run])
        return [cached(self._work / f"scenes-{seed}", partial(make, seed)) for seed in seeds]

    def _part(self, run: int, bank: Bank, shards: Sequence[Arrays]) -> Arrays:
        recipe, work = self._recipe, self._work

        def trained(name: str, train: Callable[..., Arrays], steps: tuple[int, int]) -> Arrays:
            return train(
                shards, work / f"{name}-{run}.pt", steps=steps[run], rate=recipe.rates[run],
                start_from=work / f"{name}-0.pt" if run else None, seed=run,
            )  # fmt: skip

        spectrogram = trained("spectrogram", train_spectrogram_network, recipe.spectrogram_steps)
        harmonic = trained("harmonic", train_harmonic_member, recipe.harmonic_steps)
        collections = {each.collection for each in bank.sources} | {
            c.collection for c in bank.clips
        }
        part = {
            **spectrogram,
            **{name: array[None] for name, array in harmonic.items()},
            "instruments": np.array(examples.INSTRUMENTS),
            "network_instruments": np.array(examples.INSTRUMENTS),
            "variants": np.array(examples.SAXOPHONES),
            "collections": np.array(sorted(collections - {""})),
        }
        recogniser = FusedRecogniser(_fused(part, Fusion()))
        crops = cached(
            work / f"remembered-{run}",
            lambda: examples.remembered_crops(_sampler(bank, 998), recipe.remembered),
        )
        background = recogniser.summarise(crops)
        mean = recogniser.embed(background).mean(axis=0)
        return _fused(
            part | {"background": background.astype("f2"), "embedding_mean": mean}, Fusion()
        )


def _sampler(bank: Bank, seed: int) -> Sampler:
    return Sampler(bank, duration_s=examples.SCENE_S, seed=seed)


def _fused(part: Arrays, fusion: Fusion) -> Arrays:
    return {**part, "fusion": np.array(astuple(fusion), np.float32)}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_sampler_options(parser)
    parser.add_argument("--teacher", type=Path, required=True, help="EfficientAT's mn04_as.onnx")
    parser.add_argument("--small", action="store_true", help="a few minutes' trial of every step")
    args = parser.parse_args()
    torch.set_num_threads(1)
    try:
        run = Run(args, SMALL if args.small else Recipe())
        print(run.finish(run.measure()))
    except TimbreError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
