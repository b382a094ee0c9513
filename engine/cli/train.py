"""`timbre train`: a model from your own sounds, or one more instrument for an existing model."""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from engine.audio.finding import is_audio
from engine.cli.arguments import (
    add_label_arguments,
    add_model_option,
    add_settings_options,
    add_work_options,
    read_settings,
    read_sources,
)
from engine.cli.terminal import ProgressBar, UsageError, printable, tell
from engine.core.wording import counted
from engine.labels.types import LabelledSound, Skipped
from engine.model.file import load_model, save_model
from engine.space.settings import DEFAULT, Settings
from engine.storage.files import check_writable
from engine.training.extend import add_instrument
from engine.training.train import Training, train_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_label_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="M", help="the model file to write")
    parser.add_argument(
        "--dry-run", action="store_true", help="only show the labels found; analyse nothing"
    )
    parser.add_argument(
        "--add", metavar="NAME",
        help="teach --model one more instrument, or your own one of a kind that it knows; give "
        "files or folders with 5 to 10 of its notes",
    )  # fmt: skip
    add_model_option(parser)
    add_work_options(parser)
    add_settings_options(parser)


def run(args: argparse.Namespace) -> int:
    """Train and save a model; the status is 1 if a file could not be read."""
    settings = read_settings(args)
    _check_usage(args, settings)
    if args.dry_run:
        labels = read_sources(args.sources, args.root)
        _print_counts(labels.sounds, "file")
        return _list_skipped(labels.skipped)
    check_writable(args.output)
    training = _train(args, settings or DEFAULT)
    status = _list_skipped(training.skipped)
    save_model(training.model, args.output)
    _print_counts([example.label for example in training.examples], "note")
    if training.accuracy_text:
        print(training.accuracy_text)
    contents = counted(len(training.model.names), "instrument")
    dimensions = counted(training.model.space.dimensions, "dimension")
    print(f"Saved {printable(str(args.output))}: {contents}, {dimensions}")
    for warning in training.warnings:
        tell(f"warning: {warning}")
    if len(training.model.names) == 1:
        tell("warning: a model of one instrument gives its name to every note that it hears")
    return status


def _check_usage(args: argparse.Namespace, settings: Settings | None) -> None:
    if not args.output and not args.dry_run:
        raise UsageError("say where to save the model, with -o")
    if args.output and args.output.resolve() in {source.resolve() for source in args.sources}:
        raise UsageError(f"saving to {args.output} would replace an input")
    if args.output and args.output.is_file() and is_audio(args.output):
        raise UsageError(f"saving to {args.output} would replace a recording")
    if args.add is not None and (settings or args.dry_run or args.root):
        raise UsageError("--add takes sounds, and keeps the model's space and settings")
    if args.model and args.add is None:
        raise UsageError("--model names the model that --add extends; the new one is -o")


def _train(args: argparse.Namespace, settings: Settings) -> Training:
    with ProgressBar(quiet=args.quiet) as progress:
        if args.add is not None:
            model = load_model(args.model)
            return add_instrument(
                model, args.add, args.sources, workers=args.jobs, progress=progress
            )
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
