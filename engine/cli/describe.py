"""`timbre describe`: each recording's descriptors and place, or a model's instruments."""

import argparse
import json
import sys
from functools import partial
from pathlib import Path

from engine.analysis.descriptors.table import DESCRIPTORS
from engine.audio.reading import read_audio
from engine.cli.arguments import add_model_option, add_work_options
from engine.cli.batch import (
    Input,
    ReportFormat,
    add_input_arguments,
    find_inputs,
    process_model,
    run_batch,
)
from engine.cli.terminal import UsageError, printable, tell
from engine.core.progress import Progress, subtask
from engine.core.tuning import note_name
from engine.core.wording import clock_time
from engine.export import reports
from engine.export.reports import Report
from engine.library.description import describe_audio
from engine.model.identity import instrument_places
from engine.storage.csv_text import csv_text

_NOTE_KEYS = (
    "attack_s", "spectral_centroid_hz", "noisiness", "vibrato_rate_hz", "vibrato_depth_cents",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_input_arguments(parser, optional=True)
    parser.add_argument(
        "--notes", action="store_true", help="describe each note too; CSV then has a row per note"
    )
    parser.add_argument(
        "--instruments", action="store_true", help="list what the model knows, and read no files"
    )
    add_model_option(parser)
    add_work_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print a description of each input; the status is 1 if any failed."""
    if args.instruments:
        if args.inputs or args.notes:
            raise UsageError("--instruments takes no recordings and no --notes")
        _print_instruments(args)
        return 0
    if not args.inputs:
        raise UsageError("name recordings to describe, or give --instruments")
    process_model(args.model)  # Fail once, not for every file.
    if args.notes:
        form = ReportFormat(reports.DESCRIBED_NOTE_COLUMNS, reports.described_note_rows, _text)
    else:
        form = ReportFormat(reports.DESCRIPTION_COLUMNS, reports.description_rows, _text)
    analysis = partial(_describe, args.model, args.notes)
    return run_batch(args, find_inputs(args.inputs), analysis, form)


def _describe(model: Path | None, notes: bool, item: Input, progress: Progress) -> Report:
    audio = read_audio(item.name, progress=subtask(progress, 0, 0.1))
    found = describe_audio(
        audio, process_model(model), notes=notes, progress=subtask(progress, 0.1, 1)
    )
    described = [(note.span, note.descriptors) for note in found.notes]
    return {
        "file": item.name,
        "duration": round(found.duration_s, 4),
        **reports.description_fields(found.descriptors, found.map, described if notes else None),
        **({"reason": found.reason} if found.reason else {}),
        **({"warnings": list(found.warnings)} if found.warnings else {}),
    }


def _text(report: Report) -> list[str]:
    lines = [", ".join(filter(None, (f"{report['duration']:.2f} s", report.get("reason"))))]
    for key, value in report["descriptors"].items():
        if value is not None:
            lines.append(f"{DESCRIPTORS[key].label:<19}{DESCRIPTORS[key].text(value)}")
    if report["map"]:
        lines.append(f"{'Map':<19}{_place_text(report['map'])}")
    if report.get("notes"):
        lines.append(f"{'Note':<13}" + "".join(f"{DESCRIPTORS[k].label:>19}" for k in _NOTE_KEYS))
    for note in report.get("notes", []):
        cells = "".join(f"{DESCRIPTORS[k].text(note['descriptors'][k]):>19}" for k in _NOTE_KEYS)
        lines.append(f"{clock_time(note['onset']):<8}{note_name(note['midi']):<5}{cells}")
    return lines


def _print_instruments(args: argparse.Namespace) -> None:
    model = process_model(args.model)
    places = instrument_places(model)
    known = [reports.instrument_report(each, places.get(each.name)) for each in model.instruments]
    if not known:
        tell("this model was made from unlabelled sounds, so it knows no instruments")
    if args.csv:
        sys.stdout.write(
            csv_text([reports.INSTRUMENT_COLUMNS, *map(reports.instrument_row, known)])
        )
        return
    width = max((len(printable(name)) for name in model.names), default=0)
    for each in known:
        notes = f"{note_name(each['low_midi'])}–{note_name(each['high_midi'])}"
        line = f"{printable(each['instrument']):<{width}}  {each['family']:<16}{notes:<10}"
        print(json.dumps(each) if args.json else f"{line}{_place_text(each['map'] or [])}".rstrip())


def _place_text(place: list[float]) -> str:
    return "  ".join(f"{coordinate:+.2f}" for coordinate in place)
