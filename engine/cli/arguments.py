"""Options that several subcommands share."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from engine.cli.terminal import UsageError, tell
from engine.core.errors import ModelError
from engine.labels.names import parse_pitch
from engine.labels.reading import read_labels
from engine.labels.types import LabelSet
from engine.space.settings import OPTIONS, PRESETS, Settings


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


def add_instruments_option(parser: argparse.ArgumentParser, help: str) -> None:
    """`args.instruments` is a list of names as the user spelt them."""
    parser.add_argument(
        "--instruments", type=comma_list, action="extend", default=[], metavar="A,B", help=help
    )


def comma_list(text: str) -> list[str]:
    """An argparse type."""
    return [word.strip() for word in text.split(",") if word.strip()]


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """`--preset` and a flag for each setting, for `read_settings`."""
    group = parser.add_argument_group("settings of the space")
    group.add_argument(
        "--preset", choices=list(PRESETS), help="the settings to start from (default: default)"
    )
    for option in OPTIONS:
        flag = f"--{option.name.replace('_', '-')}"
        text = f"{option.help} Default: {option.default}.".replace("%", "%%")
        if option.choices:
            group.add_argument(flag, choices=list(option.choices), help=text)
        elif option.name.endswith("_midi"):
            group.add_argument(flag, type=pitch, metavar="PITCH", help=text)
        else:
            group.add_argument(flag, type=int, metavar="N", help=text)


def read_settings(args: argparse.Namespace) -> Settings | None:
    """The preset with the flags' changes, or None if the user gave neither."""
    given = {o.name: value for o in OPTIONS if (value := getattr(args, o.name)) is not None}
    if not given and not args.preset:
        return None
    try:
        return replace(PRESETS[args.preset or "default"], **given)
    except ModelError as error:
        raise UsageError(str(error)) from error


def pitch(text: str) -> int:
    """An argparse type."""
    midi = parse_pitch(text)
    if midi is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a pitch such as C4, Db4 or 60")
    return midi
