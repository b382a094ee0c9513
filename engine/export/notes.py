"""Saves detected notes as CSV, JSON, Audacity labels or MIDI."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from engine.core.errors import StorageError
from engine.core.tuning import note_name
from engine.detection.types import Detection
from engine.export.midi import write_midi
from engine.export.reports import DETECTION_COLUMNS, detection_report, detection_rows
from engine.storage.csv_text import write_csv
from engine.storage.files import write_text


@dataclass(frozen=True)
class NoteFormat:
    """`write` takes the path, the detection and the name of the recording."""

    title: str
    suffix: str
    write: Callable[[Path, Detection, str], None]


def _write_csv(path: Path, detection: Detection, source: str) -> None:
    write_csv(path, [DETECTION_COLUMNS, *detection_rows(detection_report(source, detection))])


def _write_json(path: Path, detection: Detection, source: str) -> None:
    write_text(path, json.dumps(detection_report(source, detection)) + "\n")


def _write_labels(path: Path, detection: Detection, source: str) -> None:
    # A tab or a line break in a name would start a new field.
    lines = (
        f"{note.span.onset_s:.6f}\t{note.span.offset_s:.6f}\t"
        f"{' '.join(note.player.split())} {note_name(note.span.midi)}\n"
        for note in detection.notes
    )
    write_text(path, "".join(lines))


FORMATS = {
    "midi": NoteFormat("MIDI", ".mid", lambda path, detection, _: write_midi(path, detection)),
    "csv": NoteFormat("CSV", ".csv", _write_csv),
    "json": NoteFormat("JSON", ".json", _write_json),
    "audacity": NoteFormat("Audacity labels", ".txt", _write_labels),
}
_KIND_OF_SUFFIX = {each.suffix: kind for kind, each in FORMATS.items()} | {".midi": "midi"}


def export_notes(
    path: str | Path, detection: Detection, *, kind: str | None = None, source: str = ""
) -> None:
    """Save a detection's notes, atomically. CSV and JSON are those of `timbre detect`.

    Parameters
    ----------
    kind : str, optional
        A key of `FORMATS`; by default the one that the suffix names.
    source : str
        The name of the recording, for the "file" field.

    Raises
    ------
    StorageError
        If the format is unknown, or the file cannot be saved.
    """
    path = Path(path)
    chosen = FORMATS.get(kind or _KIND_OF_SUFFIX.get(path.suffix.lower(), ""))
    if chosen is None:
        suffixes = ", ".join(each.suffix for each in FORMATS.values())
        raise StorageError(f"cannot save {path}: notes are saved as {suffixes}")
    chosen.write(path, detection, source)
