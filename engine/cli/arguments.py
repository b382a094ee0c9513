"""Options that several subcommands share."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from engine.cli.terminal import tell
from engine.labels.reading import read_labels
from engine.labels.types import LabelSet


def positive_integer(text: str) -> int:
    """An argparse type."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_model_option(parser: argparse.ArgumentParser) -> None:
    """`args.model` is a path, or None for the built-in model."""
    parser.add_argument(
        "--model", type=Path, metavar="M", help="a model file (default: the built-in model)"
    )


def add_work_options(parser: argparse.ArgumentParser) -> None:
    """`args.jobs` suits `workers=`, and `args.quiet` suits `ProgressBar`."""
    parser.add_argument(
        "-j", "--jobs", type=positive_integer, metavar="N",
        help="processes to use (default: all cores, if the work repays starting them)",
    )  # fmt: skip
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def add_label_arguments(parser: argparse.ArgumentParser) -> None:
    """`args.sources` and `args.root`, for `read_sources`."""
    parser.add_argument(
        "sources", nargs="+", type=Path, metavar="FOLDER|TABLE.csv",
        help="a folder with a subfolder per instrument, or a table with path and instrument",
    )  # fmt: skip
    parser.add_argument(
        "--root", type=Path, metavar="FOLDER",
        help="where to look for a table's files besides the table's own folder",
    )  # fmt: skip


def read_sources(sources: Iterable[Path], root: Path | None) -> LabelSet:
    """All the sources' labels; their warnings go to stderr."""
    labels = sum((read_labels(source, root=root) for source in sources), LabelSet(()))
    for warning in labels.warnings:
        tell(warning)
    return labels
