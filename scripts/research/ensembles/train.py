"""Rebuilds assets/ensemble.weights. Needs the `rebuild` extra and Debian's soundfonts.

    python -m scripts.research.ensembles.train --philharmonia CLONE --work FOLDER

The network learns without URMP and without the recogniser's left-out collections, so that it can be
measured on them.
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
from scripts.research.sampler.bank import cached
from scripts.research.sampler.corpus import LEFT_OUT, read_corpus
from scripts.research.sampler.stock import load_bank

_SCENES_PER_SHARD = 1000
_RATE = 4e-3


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
    bank = bank.without((*LEFT_OUT, "urmp"))

    def make(seed: int) -> Arrays:
        return make_shard(ensemble_sampler(bank, seed), _SCENES_PER_SHARD)

    shards = [cached(args.work / f"mixtures-{n}", partial(make, n)) for n in range(args.shards)]
    weights = fit_network(shards, args.work / "ensemble-0.pt", steps=args.steps, rate=_RATE)
    shipped = {k: v.astype(np.float16) if v.dtype.kind == "f" else v for k, v in weights.items()}
    recipe = {"shards": args.shards, "steps": args.steps}
    write_archive(args.output, WEIGHTS_KIND, WEIGHTS_VERSION, recipe, shipped)


if __name__ == "__main__":
    main()
