"""Saving the verdicts and descriptors of the whole list, and the notes and stems of one sound."""

import glob
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.analysis.descriptors.describe import describe_sound
from engine.core.errors import AudioError
from engine.core.progress import Progress, subtask
from engine.core.wording import counted
from engine.detection.types import DetectedNote, Detection, Player
from engine.export import notes as export
from engine.export import reports, stems
from engine.storage.csv_text import write_csv
from engine.storage.files import write_text
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.analysis import audio_of
from timbre_gui.state.sounds import SoundEntry, State
from timbre_gui.widgets import dialogs

_JSON_LINES = dialogs.FileType("JSON, an object per line", (".json", ".jsonl"))
_OTHER_SUFFIXES = {".mid": (".midi",)}


def export_results(window: MainWindow) -> None:
    """Ask where, and save a result for each sound."""
    if path := dialogs.ask_save_path(
        window, "Export Results", "Results.csv", dialogs.CSV, _JSON_LINES
    ):
        entries = [replace(entry) for entry in window.session.sounds]
        window.jobs.save(path, lambda progress: write_results(path, entries, progress))


def write_results(path: Path, entries: Sequence[SoundEntry], progress: Progress) -> None:
    """JSON lines if the suffix says so, else CSV: `timbre classify`, `describe` and the line-ups.

    The files are read again, one at a time, to be described.
    """
    results = []
    for done, entry in enumerate(entries):
        progress(done / len(entries), entry.name)
        own = subtask(progress, done / len(entries), (done + 1) / len(entries))
        results.append(_described(_report(entry), entry, own))
    if path.suffix.lower() in _JSON_LINES.suffixes:
        write_text(path, "".join(json.dumps(result) + "\n" for result in results))
        return
    rows: list[Sequence[object]] = [_with_line_up(reports.RESULT_COLUMNS, "line_up")]
    for result in results:
        players = result.get("instruments", [])
        line_up = "; ".join(f"{each['instrument']} {each['share']:.2f}" for each in players)
        rows.append(_with_line_up(reports.verdict_rows(result, reports.RESULT_COLUMNS)[0], line_up))
    write_csv(path, rows)


def export_notes(window: MainWindow) -> None:
    """Ask where and how, and save the selected sound's notes."""
    entry = window.session.selected
    if entry is None or (detection := _as_detection(entry)) is None:
        return
    kinds = [
        dialogs.FileType(each.title, (each.suffix, *_OTHER_SUFFIXES.get(each.suffix, ())))
        for each in export.FORMATS.values()
    ]
    name = f"{Path(entry.name).stem} notes.mid"
    if path := dialogs.ask_save_path(window, "Export Notes", name, *kinds):
        recording = _recording_name(entry)
        window.jobs.save(path, lambda _: export.export_notes(path, detection, source=recording))


def export_stems(window: MainWindow) -> None:
    """Ask for a folder, and save each player of the selected sound there, and the rest."""
    entry, audio = window.session.selected, window.session.audio
    if entry is None or audio is None or (detection := entry.detection) is None:
        return
    if (folder := dialogs.ask_folder(window, "Export Stems to a Folder")) is None:
        return
    name = entry.path.stem if entry.path else entry.name
    name += f" {entry.region.text}" if entry.region else ""
    base = folder / re.sub(r'[\\/:*?"<>|\x00-\x1f]', "-", name)
    question, detail = f"Replace the stems of “{base.name}”?", f"{folder} has some already."
    is_taken = any(folder.glob(f"{glob.escape(base.name)}.*.wav"))
    if is_taken and not dialogs.confirm(window, question, detail, "Replace"):
        return
    window.jobs.submit(
        lambda progress: stems.export_stems(base, audio, detection, progress=progress),
        lambda paths: window.notify(f"Saved {counted(len(paths), 'stem')} in {folder.name}"),
        title="Saving the stems",
    )


def _with_line_up(cells: Sequence[object], line_up: str) -> list[object]:
    """The line-up keeps its place after "error"; columns that came later follow it."""
    place = reports.VERDICT_COLUMNS.index("error") + 1
    return [*cells[:place], line_up, *cells[place:]]


def _recording_name(entry: SoundEntry) -> str:
    whole = str(entry.path or entry.name)
    return f"{whole} {entry.region.text}" if entry.region else whole


def _described(report: reports.Report, entry: SoundEntry, progress: Progress) -> reports.Report:
    """A file that can no longer be read keeps its verdict, with a warning."""
    if "error" in report or (solo := entry.solo) is None:
        return report
    try:
        audio = audio_of(entry, subtask(progress, 0.0, 0.3))
        if abs(audio.duration_s - solo.verdict.duration_s) > 0.01:
            raise AudioError("the file has changed since it was analysed")
    except AudioError as error:
        return report | {"warnings": [*report.get("warnings", ()), f"not described: {error}"]}
    values = describe_sound(solo.sound(audio), progress=subtask(progress, 0.3, 1.0))
    place = solo.placement.place if solo.placement else None
    return report | reports.description_fields(values, place)


def _report(entry: SoundEntry) -> reports.Report:
    if entry.state is State.DONE and entry.is_ensemble and entry.detection:
        return reports.detection_report(_recording_name(entry), entry.detection)
    if entry.state is State.DONE and entry.solo and not entry.is_ensemble:
        report = reports.verdict_report(_recording_name(entry), entry.solo.verdict)
        if entry.corrections and entry.detection:
            corrected = reports.detection_report(report["file"], entry.detection)
            report |= {key: corrected[key] for key in ("instruments", "notes")}
        return report
    return reports.error_report(_recording_name(entry), entry.error or "not analysed")


def _as_detection(entry: SoundEntry) -> Detection | None:
    """Without a piano roll, all notes go to the instrument of the whole sound."""
    if entry.has_roll:
        return entry.detection
    if entry.solo is None or (name := entry.solo.verdict.instrument) is None:
        return None
    verdict = entry.solo.verdict
    notes = [DetectedNote(n.span, name, dict(n.ranking).get(name, 0.0)) for n in verdict.notes]
    players = (Player(name, 1.0, verdict.confidence),)
    return Detection(
        verdict.method,
        verdict.duration_s,
        players,
        tuple(notes),
        warnings=verdict.warnings,
        tuning_hz=verdict.tuning_hz,
    )
