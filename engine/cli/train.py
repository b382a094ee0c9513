"""`timbre train`: a model from your own sounds, or one more instrument for an existing model."""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.cli.arguments import (
    add_label_arguments,
    add_model_option,
    add_work_options,
    read_sources,
)
from engine.cli.parser import UsageError
from engine.cli.terminal import ProgressBar, printable, tell
from engine.errors import ModelError
from engine.labels.names import parse_pitch
from engine.labels.types import LabelledSound, Skipped
from engine.model.file import load_model, save_model
from engine.space.settings import OPTIONS, PRESETS, Settings
from engine.storage.atomic import check_writable
from engine.training.extend import add_instrument
from engine.training.train import Training, train_model
from engine.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_label_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="M", help="the model file to write")
    parser.add_argument(
        "--dry-run", action="store_true", help="only show the labels found; analyse nothing"
    )
    parser.add_argument(
        "--add", metavar="NAME",
        help="teach --model one more instrument; give files or folders with 5 to 10 of its notes",
    )  # fmt: skip
    add_model_option(parser)
    add_work_options(parser)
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
            group.add_argument(flag, type=_pitch, metavar="PITCH", help=text)
        else:
            group.add_argument(flag, type=int, metavar="N", help=text)


def run(args: argparse.Namespace) -> int:
    settings = _checked_settings(args)
    if args.dry_run:
        labels = read_sources(args.sources, args.root)
        _print_counts(labels.sounds, "file")
        return _list_skipped(labels.skipped)
    check_writable(args.output)
    training = _train(args, settings)
    status = _list_skipped(training.skipped)
    save_model(training.model, args.output)
    _print_counts([example.label for example in training.examples], "note")
    contents = counted(len(training.model.names), "instrument")
    dimensions = counted(training.model.space.dimensions, "dimension")
    print(f"Saved {printable(str(args.output))}: {contents}, {dimensions}")
    return status


def _pitch(text: str) -> int:
    midi = parse_pitch(text)
    if midi is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a pitch such as C4, Db4 or 60")
    return midi


def _checked_settings(args: argparse.Namespace) -> Settings:
    given = {
        each.name: value for each in OPTIONS if (value := getattr(args, each.name)) is not None
    }
    if not args.output and not args.dry_run:
        raise UsageError("say where to save the model, with -o")
    if args.output and args.output.resolve() in {source.resolve() for source in args.sources}:
        raise UsageError(f"saving to {args.output} would replace an input")
    if args.add is not None and (given or args.preset or args.dry_run or args.root):
        raise UsageError("--add takes sounds, and keeps the model's space and settings")
    if args.model and args.add is None:
        raise UsageError("--model names the model that --add extends; the new one is -o")
    try:
        return replace(PRESETS[args.preset or "default"], **given)
    except ModelError as error:
        raise UsageError(str(error)) from error


def _train(args: argparse.Namespace, settings: Settings) -> Training:
    with ProgressBar(quiet=args.quiet) as progress:
        if args.add is not None:
            return add_instrument(load_model(args.model), args.add, args.sources, progress=progress)
        labels = read_sources(args.sources, args.root)
        return train_model(labels, settings, workers=args.jobs, progress=progress)


def _list_skipped(skipped: Sequence[Skipped]) -> int:
    for each in skipped:
        tell(f"skipped {each.path}: {each.reason}")
    return int(any(each.is_error for each in skipped))


def _print_counts(sounds: Sequence[LabelledSound], noun: str) -> None:
    counts = Counter(printable(sound.instrument) or "(no label)" for sound in sounds)
    width = max(map(len, counts))
    for name, count in sorted(counts.items()):
        print(f"{name:<{width}}  {counted(count, noun)}")
