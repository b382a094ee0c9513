"""The options by which the training scripts find the recordings."""

import argparse
import os
from pathlib import Path

from engine.storage.locations import cache_folder


def add_data_options(parser: argparse.ArgumentParser) -> None:
    """`args.data`, `args.philharmonia` and `args.soundfonts`, all folders."""
    clone = os.environ.get("TIMBRE_PHILHARMONIA")
    parser.add_argument(
        "--philharmonia", type=Path, default=clone, required=not clone,
        help="a clone of github.com/jurihock/philharmonia (or $TIMBRE_PHILHARMONIA)",
    )  # fmt: skip
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data",
        help="the folder of notes.csv, performances.csv, philharmonia.csv and more/",
    )  # fmt: skip
    parser.add_argument(
        "--soundfonts", type=Path, default=cache_folder() / "soundfonts",
        help="where the soundfonts' notes are, or will be rendered",
    )  # fmt: skip


def add_sampler_options(parser: argparse.ArgumentParser) -> None:
    """The data options, and `args.work` and `args.music`."""
    add_data_options(parser)
    parser.add_argument(
        "--work", type=Path, required=True, metavar="FOLDER",
        help="for caches and checkpoints, from which a stopped run goes on; up to 15 GB",
    )  # fmt: skip
    parser.add_argument(
        "--music", type=Path, nargs="*", default=[], metavar="FOLDER",
        help="unlabelled music, voices and effects, for the teacher to describe",
    )  # fmt: skip
