"""Rebuilds assets/ensemble.weights. Needs the `rebuild` extra and Debian's soundfonts.

    python -m scripts.research.ensembles.train --philharmonia CLONE --work FOLDER

The network first learns without URMP and without the recogniser's left-out collections, and is kept
in FOLDER to be measured on them. It then goes on with everything.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import torch

from engine.core.arrays import Arrays
from engine.detection.default.network import WEIGHTS_KIND, WEIGHTS_NAME, WEIGHTS_VERSION
from engine.storage.archive import write_archive
from engine.storage.locations import asset_path
from scripts.data_options import add_sampler_options
from scripts.research.ensembles.examples import ensemble_sampler, make_shard
from scripts.research.ensembles.fit import fit_network
from scripts.research.ensembles.left_out import LEFT_OUT_NAME
from scripts.research.sampler.bank import Bank, cached
from scripts.research.sampler.corpus import LEFT_OUT, read_corpus
from scripts.research.sampler.stock import load_bank

_SCENES_PER_SHARD = 1000
_RATE = 4e-3
_FINAL_SEED = 1000


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_sampler_options(parser)
    parser.add_argument("--shards", type=int, default=8, help="of 1,000 scenes of 6 s each")
    parser.add_argument("--steps", type=int, default=6000)
    parser.add_argument("-o", "--output", type=Path, default=asset_path(WEIGHTS_NAME))
    args = parser.parse_args()
    torch.set_num_threads(1)
    corpus = read_corpus(args.data, args.philharmonia)
    bank = load_bank(corpus, args.work / "bank", soundfonts=args.soundfonts, music=args.music)
    left_out, first = (*LEFT_OUT, "urmp"), args.work / "ensemble-0.pt"
    recipe = {"shards": args.shards, "steps": args.steps}

    shards = _shards(bank.without(left_out), range(args.shards), args.work)
    weights = fit_network(shards, first, steps=args.steps, rate=_RATE)
    write_weights(args.work / LEFT_OUT_NAME, weights, recipe)

    seeds = range(_FINAL_SEED, _FINAL_SEED + max(args.shards // 2, 1))
    shards += 2 * _shards(bank.favouring(LEFT_OUT), seeds, args.work)
    steps, final = args.steps // 2, args.work / "ensemble-1.pt"
    weights = fit_network(shards, final, steps=steps, rate=_RATE / 2, start_from=first, seed=1)
    write_weights(args.output, weights, recipe)


def write_weights(path: Path, weights: Arrays, recipe: dict[str, int]) -> None:
    halved = {k: v.astype(np.float16) if v.dtype.kind == "f" else v for k, v in weights.items()}
    write_archive(path, WEIGHTS_KIND, WEIGHTS_VERSION, recipe, halved)


def _shards(bank: Bank, seeds: range, work: Path) -> list[Arrays]:
    def make(seed: int) -> Arrays:
        return make_shard(ensemble_sampler(bank, seed), _SCENES_PER_SHARD)

    return [cached(work / f"mixtures-{seed}", partial(make, seed)) for seed in seeds]


if __name__ == "__main__":
    main()
