"""`timbre classify`: the instrument of each solo recording."""

import argparse
from functools import partial
from pathlib import Path

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.cli.batch import (
    Input,
    ReportFormat,
    add_batch_arguments,
    find_inputs,
    process_model,
    run_batch,
)
from engine.core.progress import Progress, subtask
from engine.core.tuning import note_name
from engine.core.wording import tuning_text
from engine.export.reports import VERDICT_COLUMNS, Report, verdict_report, verdict_rows
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import SURE, choose_classifier, classify_sound


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_batch_arguments(parser, CLASSIFIERS)


def run(args: argparse.Namespace) -> int:
    """Print a verdict for each input; the status is 1 if any failed."""
    choose_classifier(process_model(args.model), args.method)  # Fail once, not for every file.
    analysis = partial(_classify, args.model, args.method)
    form = ReportFormat(VERDICT_COLUMNS, verdict_rows, _describe)
    return run_batch(args, find_inputs(args.inputs), analysis, form)


def _classify(model: Path | None, method: str | None, item: Input, progress: Progress) -> Report:
    audio = read_audio(item.name, progress=subtask(progress, 0, 0.2))
    sound = analyse_sound(audio, progress=subtask(progress, 0.2, 0.6))
    verdict = classify_sound(
        sound, process_model(model), method=method, progress=subtask(progress, 0.6, 1)
    )
    return verdict_report(item.name, verdict)


def _describe(report: Report) -> str:
    pitches = [note["midi"] for note in report["notes"]]
    notes = note_name(pitches[0]) if len(pitches) == 1 else f"{len(pitches)} notes"
    is_sure = report["confidence"] >= SURE
    name, doubt = (report["summary"], "") if is_sure else (report["instrument"], report["summary"])
    remarks = "  ".join(filter(None, (doubt, tuning_text(report["tuning_hz"]))))
    return f"{name:<18} {report['confidence']:>4.0%}  {notes:<9}  {remarks}".rstrip()
