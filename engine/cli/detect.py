"""`timbre detect`: the line-up of each recording, and who plays which note."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.audio.reading import read_audio
from engine.cli.arguments import add_instruments_option, comma_list
from engine.cli.batch import (
    Input,
    ReportFormat,
    add_batch_arguments,
    find_inputs,
    process_model,
    run_batch,
)
from engine.cli.terminal import UsageError
from engine.core.errors import ModelError, StorageError, cause_of
from engine.core.instruments import DRUMS
from engine.core.progress import Progress, subtask
from engine.core.wording import counted, tuning_text
from engine.detection.detect import DETECTORS, choose_detector, detect_audio, detection_options
from engine.detection.lineup import times_text
from engine.detection.types import DEFAULT_THRESHOLD, DetectionOptions, player_name
from engine.export.notes import FORMATS, export_notes
from engine.export.reports import DETECTION_COLUMNS, Report, detection_report, detection_rows
from engine.export.stems import export_stems
from engine.labels.names import instrument_name
from engine.model.types import Model

_STEMS = "stems"
_MOSTLY = 0.3  # a player with a smaller share is printed with its times
_EXPORTS = (*FORMATS, _STEMS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add_batch_arguments(parser, DETECTORS)
    add_instruments_option(parser, "those that may be playing (default: all that the model knows)")
    parser.add_argument(
        "--line-up", type=comma_list, action="extend", default=[], metavar="A,B",
        help="those that are playing, once for each player: violin,violin,viola,cello",
    )  # fmt: skip
    parser.add_argument(
        "--threshold", type=float, default=DEFAULT_THRESHOLD, metavar="SHARE",
        help="an instrument heard for less than this share of the time, 0 to 1, counts as absent "
        "(default: %(default)s)",
    )  # fmt: skip
    parser.add_argument(
        "--export", type=comma_list, action="extend", default=[], metavar="FORMAT,...",
        help=f"also save each recording's notes as NAME.notes.*: {', '.join(FORMATS)}; "
        f"{_STEMS} saves each player as NAME.INSTRUMENT.wav",
    )  # fmt: skip
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER",
        help="where --export saves (default: the current folder)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    """Print, and export if asked, a detection for each input; the status is 1 if any failed."""
    if unknown := [kind for kind in args.export if kind not in _EXPORTS]:
        raise UsageError(f"cannot export as {unknown[0]!r}: choose from {', '.join(_EXPORTS)}")
    if args.output and not args.export:
        raise UsageError("--output needs --export; to save what is printed, use '> FILE'")
    if args.line_up and args.instruments:
        raise UsageError("give --line-up (these are playing) or --instruments (these may be)")
    model = process_model(args.model)
    args.instruments = possible_instruments(model, args.method, args.instruments, args.threshold)
    args.line_up = _checked(model, (), args.threshold, args.line_up).line_up
    inputs = list(_with_distinct_stems(find_inputs(args.inputs)))
    form = ReportFormat(DETECTION_COLUMNS, detection_rows, _describe)
    return run_batch(args, inputs, partial(_detect, args), form)


def _with_distinct_stems(inputs: Sequence[Input]) -> Iterator[Input]:
    """Drops suffixes, and numbers what would then be exported over an earlier recording's notes."""
    taken = set()
    for item in inputs:
        stem, count = item.relative.parent / item.relative.stem, 1
        while str(stem).casefold() in taken:
            count += 1
            stem = item.relative.parent / f"{item.relative.stem}-{count}"
        taken.add(str(stem).casefold())
        yield replace(item, relative=stem)


def _detect(args: argparse.Namespace, item: Input, progress: Progress) -> Report:
    audio = read_audio(item.name, progress=subtask(progress, 0, 0.1))
    detected = 0.6 if _STEMS in args.export else 1.0
    detection = detect_audio(
        audio,
        process_model(args.model),
        method=args.method,
        instruments=args.instruments,
        threshold=args.threshold,
        line_up=args.line_up,
        progress=subtask(progress, 0.1, detected),
    )
    for kind in dict.fromkeys(args.export):
        base = _with_folder((args.output or Path()) / item.relative)
        if kind == _STEMS:
            export_stems(base, audio, detection, progress=subtask(progress, detected, 1))
        else:
            path = f"{base}.notes{FORMATS[kind].suffix}"
            export_notes(path, detection, kind=kind, source=item.name)
    return detection_report(item.name, detection)


def _with_folder(path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"cannot save {path}: {cause_of(error)}") from error
    return path


def _player_text(player: Report) -> str:
    text = f"{player_name(player['instrument'], player['part'])} {player['share']:.0%}"
    is_passing = player["times"] and player["share"] < _MOSTLY
    return f"{text} [{times_text(player['times'])}]" if is_passing else text


def _describe(report: Report) -> str:
    players = ", ".join(map(_player_text, report["instruments"]))
    remarks = counted(len(report["notes"]), "note"), tuning_text(report["tuning_hz"])
    return f"{players}  ({', '.join(filter(None, remarks))})"


def possible_instruments(
    model: Model, method: str | None, spelt: Sequence[str], threshold: float = DEFAULT_THRESHOLD
) -> tuple[str, ...] | None:
    """The model's names for `spelt`, provided that it can run the detector.

    Raises `UsageError` for an unknown name, and `ModelError` for a detector that it lacks.
    """
    if not model.names:
        raise ModelError("this model was made from unlabelled sounds, so it names no instruments")
    instruments = _checked(model, spelt, threshold, ()).instruments
    try:
        choose_detector(model, method)
    except ModelError as error:
        usable = [name for name, each in DETECTORS.items() if each.available(model)]
        hint = f"; try --method {usable[0]}" if usable else ""
        raise ModelError(f"{error}{hint}") from error
    return instruments


def _checked(
    model: Model, possible: Sequence[str], threshold: float, playing: Sequence[str]
) -> DetectionOptions:
    def spelt_right(names: Sequence[str]) -> list[str]:
        known = (*model.names, DRUMS)
        return [name if name in known else instrument_name(name)[0] for name in names]

    try:
        return detection_options(model, spelt_right(possible), threshold, spelt_right(playing))
    except ModelError as error:
        raise UsageError(str(error)) from error
