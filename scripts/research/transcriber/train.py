"""Rebuilds assets/transcriber.weights from random scores played with real notes.

    python -m scripts.research.transcriber.train --philharmonia CLONE --work FOLDER

Needs the `rebuild` extra and Debian's soundfonts. No real playing and nothing of Versilian's is
used, so that the weights can be measured on those.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm, trange

from engine.core.arrays import Array
from engine.storage.archive import write_archive
from engine.storage.locations import asset_path
from engine.transcription.network import (
    WEIGHTS_KIND,
    WEIGHTS_NAME,
    WEIGHTS_VERSION,
    shipped_weights,
)
from scripts.data_options import add_sampler_options
from scripts.research.sampler.bank import cached
from scripts.research.sampler.corpus import read_corpus
from scripts.research.sampler.stock import load_bank
from scripts.research.transcriber.examples import make_example, transcriber_sampler
from scripts.research.transcriber.fit import fit_network

_HELD_BACK = ("versilian",)


def record_examples(args: argparse.Namespace) -> list[Array]:
    """The planes and the targets of all the scenes."""
    corpus = read_corpus(args.data, args.philharmonia)
    bank = load_bank(corpus, args.work / "bank", soundfonts=args.soundfonts, music=args.music)
    sampler = transcriber_sampler(bank.without(_HELD_BACK), args.seed)
    examples = [make_example(sampler) for _ in trange(args.scenes, desc="Scenes", mininterval=20)]
    return [np.stack(column) for column in zip(*examples, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_sampler_options(parser)
    parser.add_argument("--scenes", type=int, default=6000, help="examples of 4.8 s each")
    parser.add_argument("--steps", type=int, default=11_000)
    parser.add_argument("--refine", action="store_true", help="start from the present weights")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=asset_path(WEIGHTS_NAME))
    args = parser.parse_args()
    torch.set_num_threads(1)
    path = args.work / f"transcriber-scenes-{args.seed}-{args.scenes}"
    planes, targets = cached(path, lambda: record_examples(args))
    with tqdm(total=args.steps, mininterval=20) as bar:

        def show(fraction: float, message: str) -> None:
            bar.set_description(message, refresh=False)
            bar.update()

        start = shipped_weights() if args.refine else None
        weights = fit_network(
            planes, targets, steps=args.steps, seed=args.seed, start=start, progress=show
        )
    if start:
        # Halfway between, it does better on real playing than at the end of the refinement.
        weights = {name: (array + start[name]) / 2 for name, array in weights.items()}
    recipe = {name: getattr(args, name) for name in ("scenes", "steps", "refine", "seed")}
    shipped = {name: array.astype(np.float16) for name, array in weights.items()}
    write_archive(args.output, WEIGHTS_KIND, WEIGHTS_VERSION, recipe, shipped)


if __name__ == "__main__":
    main()
