"""Runs one analysis over files and folders, and prints a result for each, in order."""

import argparse
import glob
import json
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from pathlib import Path

from engine.audio.finding import find_audio
from engine.cli.arguments import add_model_option, add_work_options
from engine.cli.terminal import ProgressBar, printable, tell
from engine.core.allocator import reuse_freed_memory
from engine.core.errors import TimbreError
from engine.core.processes import WORKER_STOPPED, available_cores, iter_in_order
from engine.core.progress import Progress, no_progress
from engine.core.threads import block_threads
from engine.export.reports import Report, error_report
from engine.model.file import load_model
from engine.model.types import Model
from engine.storage.csv_text import csv_text

_WIDEST_NAME = 48


@dataclass(frozen=True)
class Input:
    """`name` is printed as the user gave it; `relative` is the path within the named folder."""

    name: str
    relative: Path
    problem: str | None = None


Analysis = Callable[[Input, Progress], Report]


@dataclass(frozen=True)
class ReportFormat:
    """How a subcommand's reports look as CSV and as plain words: a line, or several."""

    columns: Sequence[str]
    rows: Callable[[Report], list[list[object]]]
    describe: Callable[[Report], str | list[str]]


def add_input_arguments(
    parser: argparse.ArgumentParser,
    *,
    optional: bool = False,
    json_help: str = "print one JSON object per recording",
) -> None:
    """`args.inputs`, `args.json` and `args.csv`."""
    parser.add_argument(
        "inputs", nargs="*" if optional else "+", metavar="FILE|FOLDER",
        help="recordings; folders are searched in depth",
    )  # fmt: skip
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--json", action="store_true", help=json_help)
    either.add_argument("--csv", action="store_true", help="print a CSV table")


def add_batch_arguments(parser: argparse.ArgumentParser, methods: Iterable[str]) -> None:
    """The arguments that `classify` and `detect` share."""
    add_input_arguments(parser)
    add_model_option(parser)
    names = list(methods)
    parser.add_argument("--method", choices=names, metavar="NAME", help=", ".join(names))
    add_work_options(parser)


@cache
def process_model(path: Path | None) -> Model:
    """Each worker loads the model once, which is quicker than sending it."""
    return load_model(path)


def find_inputs(names: Iterable[str]) -> list[Input]:
    """The named files, with each folder replaced by its recordings."""
    inputs = []
    for name in chain.from_iterable(map(_expanded, names)):
        paths = find_audio([name]) if name else [Path(name)]
        if paths == [Path(name)]:
            inputs.append(Input(name, Path(Path(name).name), None if name else "no such file"))
        elif paths:
            inputs += [Input(str(path), path.relative_to(name)) for path in paths]
        else:
            inputs.append(Input(name, Path(), "no audio files in this folder"))
    return inputs


def run_batch(
    args: argparse.Namespace, inputs: Sequence[Input], analysis: Analysis, form: ReportFormat
) -> int:
    """Print every input's report; the status is 1 if any is an error. `analysis` must pickle."""
    if args.csv:
        sys.stdout.write(csv_text([form.columns]))
    width = min(max(len(printable(each.name)) for each in inputs), _WIDEST_NAME)
    status = 0
    with (
        ProgressBar(quiet=args.quiet) as progress,
        closing(each_report(inputs, analysis, args.jobs, progress)) as reports,
    ):
        for report in reports:
            progress.clear()
            status |= "error" in report
            if args.json:
                print(json.dumps(report), flush=True)
            elif args.csv:
                print(csv_text(form.rows(report)), end="", flush=True)
            else:
                _print_plainly(report, form, width)
    return status


def _expanded(name: str) -> list[str]:
    """Windows shells leave "*.wav" to the program; no file there can have such a name."""
    if sys.platform == "win32" and {"*", "?"} & set(name):
        return sorted(glob.glob(name.replace("[", "[[]"))) or [name]  # noqa: PTH207
    return [name]


def each_report(
    inputs: Sequence[Input], analysis: Analysis, workers: int | None, progress: Progress
) -> Generator[Report, None, None]:
    """The inputs' reports in order; a failure becomes an error's report."""
    reuse_freed_memory()
    if len(inputs) == 1:
        with block_threads(workers or available_cores()):
            report = _report(analysis, inputs[0], progress)
        yield report
    else:
        yield from iter_in_order(
            partial(_report, analysis),
            inputs,
            workers=workers,
            progress=progress,
            on_crash=lambda each: error_report(each.name, WORKER_STOPPED),
        )


def _report(analysis: Analysis, item: Input, progress: Progress = no_progress) -> Report:
    if item.problem:
        return error_report(item.name, item.problem)
    try:
        return analysis(item, progress)
    except TimbreError as error:
        return error_report(item.name, str(error))
    except MemoryError:
        return error_report(item.name, "not enough memory")
    except Exception as error:  # A fault of ours must not cost the rest of a long batch.
        return error_report(item.name, f"internal error: {error!r}")


def tell_problems(report: Report) -> None:
    """A report's error or warnings, on stderr."""
    if "error" in report:
        tell(f"{report['file']}: {report['error']}")
    for warning in report.get("warnings", []):
        tell(f"{report['file']}: warning: {warning}")


def _print_plainly(report: Report, form: ReportFormat, width: int) -> None:
    if "error" not in report:
        is_refusal = report.get("instrument", "") is None and "reason" in report
        words = f"no instrument: {report['reason']}" if is_refusal else form.describe(report)
        first, *more = [words] if isinstance(words, str) else words
        lines = (f"{printable(report['file']):<{width}}  {printable(first)}", *map(printable, more))
        print("\n  ".join(lines), flush=True)
    tell_problems(report)
