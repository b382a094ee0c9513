"""`timbre compare`: how far apart recordings sound, and how each differs from the first."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import closing

from engine.analysis.descriptors.words import ALIKE
from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.cli.arguments import add_work_options
from engine.cli.batch import Input, add_input_arguments, each_report, find_inputs, tell_problems
from engine.cli.terminal import ProgressBar, UsageError, printable
from engine.core.progress import Progress
from engine.export.reports import Report, comparison_report, comparison_rows
from engine.library.description import comparand_of, compare_sounds
from engine.storage.csv_text import csv_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_input_arguments(parser, json_help="print one JSON object for them all")
    add_work_options(parser)


def run(args: argparse.Namespace) -> int:
    """Compare the inputs that can be used; the status is 1 if any cannot."""
    inputs = find_inputs(args.inputs)
    if len(inputs) < 2 and not inputs[0].problem:
        raise UsageError("name two recordings or more")
    usable: list[Report] = []
    errors: list[Report] = []
    with (
        ProgressBar(quiet=args.quiet) as progress,
        closing(each_report(inputs, _measure, args.jobs, progress)) as reports,
    ):
        for each in reports:
            progress.clear()
            tell_problems(each)
            (errors if "error" in each else usable).append(each)
    comparison = compare_sounds([each["sound"] for each in usable])
    files = [each["file"] for each in usable]
    report = comparison_report(files, comparison.distances, comparison.differences, errors)
    if args.json:
        print(json.dumps(report))
    elif args.csv:
        sys.stdout.write(csv_text(comparison_rows(report)))
    elif len(files) > 1:
        _print_plainly(report)
    return int(bool(errors))


def _measure(item: Input, progress: Progress) -> Report:
    audio = read_audio(item.name)
    return {
        "file": item.name,
        "sound": comparand_of(analyse_sound(audio)),
        "warnings": audio.warnings,
    }


def _print_plainly(report: Report) -> None:
    names: Sequence[str] = [printable(name) for name in report["files"]]
    width = max(map(len, names))
    print(f"Against {names[0]}:")
    rows = list(zip(names, report["distances"], report["differences"], strict=True))
    for name, distances, words in rows[1:]:
        print(f"{name:<{width}}  {distances[0]:.2f}  {', '.join(words) or ALIKE}")
    if len(names) > 2:
        numbers = "".join(f"{number:>6}" for number in range(1, len(names) + 1))
        print(f"\n{'':<{width + 4}}{numbers}")
        for number, (name, distances, _) in enumerate(rows, 1):
            print(f"{number:>3} {name:<{width}}{''.join(f'{each:6.2f}' for each in distances)}")
