"""`timbre evaluate`: how well the methods do on labelled sounds."""

import argparse
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from engine.cli.arguments import (
    add_label_arguments,
    add_settings_options,
    add_work_options,
    comma_list,
    read_settings,
    read_sources,
)
from engine.cli.terminal import ProgressBar, UsageError, printable, tell
from engine.dsp.degrade import CONDITIONS
from engine.evaluation import records, text
from engine.evaluation.plan import BY_COLLECTION, K_FOLD, NO_SPLIT, Design, Plan, design_evaluation
from engine.evaluation.recognition import evaluate_recognition
from engine.evaluation.studies import CHART_STUDIES
from engine.labels.names import instrument_name
from engine.labels.types import Skipped
from engine.model.file import load_model
from engine.recognition.registry import CLASSIFIERS
from engine.space.settings import DEFAULT
from engine.storage.csv_text import csv_text

_STUDIES = (records.RECOGNITION, *CHART_STUDIES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_label_arguments(parser)
    _add_list(
        parser, "--study", "what to measure (default: recognition)", choices=(*_STUDIES, "all")
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one JSON object per result")
    form.add_argument("--csv", action="store_true", help="print a CSV table, one figure to a row")
    add_work_options(parser)

    data = parser.add_argument_group("training and test")
    data.add_argument(
        "--split", choices=(BY_COLLECTION, K_FOLD, NO_SPLIT),
        help="leave one collection out (the default, where the sounds have several), k-fold, or "
        "train nothing and test a finished model",
    )  # fmt: skip
    data.add_argument("--folds", type=int, metavar="K", help="use k-fold, with K folds (usual: 10)")
    _add_list(data, "--leave-out", "the collections to test, one at a time (default: each)")
    data.add_argument(
        "--most", type=int, metavar="N", help="use at most N files per instrument and collection"
    )
    _add_list(data, "--instruments", "use only the sounds of these instruments")
    data.add_argument("--seed", type=int, default=0, help="decides samples, folds and noise")

    study = parser.add_argument_group("the recognition study")
    _add_list(study, "--method", "the methods to test (default: all)", choices=tuple(CLASSIFIERS))
    study.add_argument(
        "--model", type=Path, metavar="M",
        help="test this finished model; `--split none` alone tests the built-in one",
    )  # fmt: skip
    study.add_argument(
        "--networks", type=Path, metavar="FOLDER",
        help="default recognisers trained without each collection: without-<collection>.npz",
    )  # fmt: skip
    _add_list(study, "--degrade", "also test on spoilt audio", choices=tuple(CONDITIONS))
    study.add_argument("--confusion", action="store_true", help="print the confusion matrices too")
    add_settings_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run and print each study; the status is 1 if a file could not be read."""
    studies = _STUDIES if "all" in args.study else tuple(dict.fromkeys(args.study or _STUDIES[:1]))
    plan = _plan(args, studies)
    labels = read_sources(args.sources, args.root)
    design = design_evaluation(labels.sounds, plan)
    skipped, output = list(labels.skipped), _Output(args)
    for study in studies:
        if study == records.RECOGNITION:
            skipped += _recognition(args, design, output)
        else:
            skipped += _charts(args, design, study, output)
    for each in dict.fromkeys(skipped):
        tell(f"skipped {each.path}: {each.reason}")
    return int(any(each.is_error for each in skipped))


def _add_list(parser: Any, flag: str, help: str, choices: Sequence[str] | None = None) -> None:
    parser.add_argument(
        flag, nargs="+", action="extend", default=[], choices=choices, metavar="NAME",
        help=f"{help}: {', '.join(choices)}" if choices else help,
    )  # fmt: skip


def _plan(args: argparse.Namespace, studies: Sequence[str]) -> Plan:
    for name, least in (("folds", 2), ("most", 1), ("seed", 0)):
        if (value := getattr(args, name)) is not None and value < least:
            raise UsageError(f"--{name} must be at least {least}")
    implied = {
        f"--split {args.split}": args.split,
        "--folds": args.folds and K_FOLD,
        "--model": args.model and NO_SPLIT,
        "--networks": args.networks and BY_COLLECTION,
    }
    given = {split: flag for flag, split in implied.items() if split}
    if len(given) > 1:
        raise UsageError(f"{' and '.join(given.values())} ask for different splits")
    split = next(iter(given), None)
    settings = read_settings(args)
    if split == NO_SPLIT and settings:
        raise UsageError("a finished model keeps its own settings")
    if split == K_FOLD and args.leave_out:
        raise UsageError("--leave-out does not go with k-fold")
    if split == NO_SPLIT and tuple(studies) != (records.RECOGNITION,):
        raise UsageError("only the recognition study can test a finished model")
    for name in ("method", "networks", "degrade", "confusion"):
        if getattr(args, name) and records.RECOGNITION not in studies:
            raise UsageError(f"--{name} belongs to the recognition study")
    return Plan(
        split=split,
        folds=args.folds or Plan.folds,
        leave_out=tuple(args.leave_out),
        most=args.most,
        instruments=tuple(
            instrument_name(name)[0] for name in comma_list(",".join(args.instruments))
        ),
        seed=args.seed,
        settings=settings or DEFAULT,
        workers=args.jobs,
    )


class _Output:
    """Prints each result in the form asked for."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._as_json, self._as_csv = args.json, args.csv
        self._started = False

    def show(
        self, objects: Iterable[object], rows: Iterable[Sequence[object]], lines: Iterable[str]
    ) -> None:
        if self._as_json:
            printed = "".join(f"{json.dumps(each)}\n" for each in objects)
        elif self._as_csv:
            printed = csv_text([*[records.COLUMNS] * (not self._started), *rows])
        else:
            printed = "\n" * self._started + "".join(f"{printable(line)}\n" for line in lines)
        self._started = True
        print(printed, end="", flush=True)


def _recognition(args: argparse.Namespace, design: Design, output: _Output) -> Sequence[Skipped]:
    with ProgressBar(quiet=args.quiet) as progress:
        result = evaluate_recognition(
            design,
            methods=tuple(dict.fromkeys(args.method)),
            conditions=tuple(dict.fromkeys(args.degrade)),
            model=load_model(args.model) if args.model else None,
            networks=args.networks,
            progress=progress,
        )
    lines = text.recognition_lines(result)
    for trial in result.trials if args.confusion else ():
        lines += ["", *text.confusion_lines(trial)]
    output.show(
        (records.trial_record(trial, result.protocol) for trial in result.trials),
        (row for trial in result.trials for row in records.trial_rows(trial)),
        lines,
    )
    return result.skipped


def _charts(
    args: argparse.Namespace, design: Design, study: str, output: _Output
) -> Sequence[Skipped]:
    with ProgressBar(quiet=args.quiet) as progress:
        findings = CHART_STUDIES[study](design, progress)
    for curves in findings.charts:
        record, rows = records.curves_record(study, curves), records.curves_rows(study, curves)
        output.show([record], rows, text.curves_lines(curves))
    return findings.skipped
