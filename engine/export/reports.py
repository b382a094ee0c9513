"""Results as JSON objects and CSV rows, the same from the command line and from the app."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.analysis.descriptors.table import DESCRIPTORS, Values
from engine.core.arrays import Floats
from engine.core.instruments import Instrument
from engine.core.notes import NoteSpan
from engine.detection.lineup import playing_times
from engine.detection.types import Detection
from engine.recognition.types import Verdict

Report = dict[str, Any]

VERDICT_COLUMNS = (
    "file", "duration_s", "instrument", "confidence", "family", "variant", "summary",
    "second", "second_probability", "third", "third_probability", "notes", "method", "reason",
    "warnings", "error", "tuning_hz", "kind", "accompaniment",
)  # fmt: skip
DETECTION_COLUMNS = (
    "file", "duration_s", "instrument", "share", "onset_s", "offset_s", "midi", "f0_hz",
    "confidence", "method", "reason", "warnings", "error", "tuning_hz", "part",
)  # fmt: skip
_MAP_COLUMNS = ("map_x", "map_y", "map_z")
DESCRIPTION_COLUMNS = (
    "file", "duration_s", "reason", "warnings", "error", *_MAP_COLUMNS, *DESCRIPTORS,
)  # fmt: skip
DESCRIBED_NOTE_COLUMNS = (
    "file", "duration_s", "reason", "warnings", "error", "onset_s", "offset_s", "midi", "f0_hz",
    *DESCRIPTORS,
)  # fmt: skip
RESULT_COLUMNS = (*VERDICT_COLUMNS, *_MAP_COLUMNS, *DESCRIPTORS)
"""Those of a verdict and of a description together, as the app exports them."""
INSTRUMENT_COLUMNS = ("instrument", "family", "low_midi", "high_midi", *_MAP_COLUMNS)


def verdict_report(file: str, verdict: Verdict) -> Report:
    """The JSON object of a solo recording."""
    return {
        "file": file,
        "duration": _rounded(verdict.duration_s),
        "instrument": verdict.instrument,
        "confidence": _rounded(verdict.confidence),
        "family": verdict.family,
        "variant": verdict.variant,
        "summary": verdict.summary,
        "accompaniment": verdict.accompaniment,
        "ranking": [
            {"instrument": name, "probability": _rounded(probability)}
            for name, probability in verdict.ranking
        ],
        "notes": [_note(note.span, note.instrument, note.confidence) for note in verdict.notes],
        **({"kind": verdict.kind} if verdict.kind else {}),
        **_remarks(verdict),
    }


def detection_report(file: str, detection: Detection) -> Report:
    """The JSON object of a mixture."""
    return {
        "file": file,
        "duration": _rounded(detection.duration_s),
        # Only a recording in which nobody plays has this key, beside its reason.
        **({} if detection.players else {"instrument": None}),
        "instruments": [
            {
                "instrument": player.instrument,
                "share": _rounded(player.share),
                "confidence": _rounded(player.confidence),
                "part": player.part,
                "times": _times(detection, player.name),
            }
            for player in detection.players
        ],
        "notes": [
            _note(note.span, note.instrument, note.confidence) | {"part": note.part}
            for note in detection.notes
        ],
        **_remarks(detection),
    }


def _times(detection: Detection, player: str) -> list[list[float]]:
    spans = (note.span for note in detection.notes if note.player == player)
    return [[_rounded(start_s), _rounded(stop_s)] for start_s, stop_s in playing_times(spans)]


def description_fields(
    descriptors: Values,
    place: Floats | None,
    notes: Iterable[tuple[NoteSpan, Values]] | None = None,
) -> Report:
    """The keys that describe a recording, for a report of their own or to add to a verdict's."""
    fields = {"map": _place(place), "descriptors": _descriptors(descriptors)}
    if notes is None:
        return fields
    return fields | {"notes": [_span(s) | {"descriptors": _descriptors(d)} for s, d in notes]}


def instrument_report(instrument: Instrument, place: Floats | None) -> Report:
    """The JSON object of one of a model's instruments."""
    return {
        "instrument": instrument.name,
        "family": instrument.family,
        "map": _place(place),
        "low_midi": instrument.low_midi,
        "high_midi": instrument.high_midi,
    }


def comparison_report(
    files: Sequence[str],
    distances: Floats,
    differences: Iterable[Sequence[str]],
    errors: Sequence[Report] = (),
) -> Report:
    """The JSON object of a comparison. `errors` are the reports of the inputs left out."""
    return {
        "files": list(files),
        "distances": distances.round(4).tolist(),
        "differences": [list(words) for words in differences],
        **({"errors": list(errors)} if errors else {}),
    }


def error_report(file: str, cause: str) -> Report:
    """The JSON object of an input that could not be read."""
    return {"file": file, "error": cause}


def verdict_rows(report: Report, columns: Sequence[str] = VERDICT_COLUMNS) -> list[list[object]]:
    """One row of `VERDICT_COLUMNS` or `RESULT_COLUMNS` for a verdict's or an error's report."""
    cells = _file_cells(report)
    if "notes" in report:
        cells["notes"] = len(report["notes"])
    for place, entry in zip(("second", "third"), report.get("ranking", [])[1:], strict=False):
        cells |= {place: entry["instrument"], f"{place}_probability": entry["probability"]}
    return [_row(columns, cells)]


def detection_rows(report: Report) -> list[list[object]]:
    """A row of `DETECTION_COLUMNS` for each note; a player or a file without notes gets one too."""
    cells = _file_cells(report)
    shares = {(p["instrument"], p["part"]): p["share"] for p in report.get("instruments", [])}
    notes = [
        note | {"share": shares.get((note["instrument"], note["part"]))}
        for note in _note_cells(report)
    ]
    heard = {(note["instrument"], note["part"]) for note in notes}
    silent = [p for p in report.get("instruments", []) if (p["instrument"], p["part"]) not in heard]
    return [_row(DETECTION_COLUMNS, cells | row) for row in notes + silent or [{}]]


def description_rows(report: Report) -> list[list[object]]:
    """One row of `DESCRIPTION_COLUMNS`."""
    return [_row(DESCRIPTION_COLUMNS, _file_cells(report))]


def described_note_rows(report: Report) -> list[list[object]]:
    """A row of `DESCRIBED_NOTE_COLUMNS` for each note; a file without any gets its own values."""
    cells = _file_cells(report)
    notes = [note | note["descriptors"] for note in _note_cells(report)]
    return [_row(DESCRIBED_NOTE_COLUMNS, cells | note) for note in notes or [{}]]


def instrument_row(report: Report) -> list[object]:
    """The row of `INSTRUMENT_COLUMNS`."""
    return _row(INSTRUMENT_COLUMNS, _file_cells(report))


def comparison_rows(report: Report) -> list[list[object]]:
    """The square table of distances, with the files as its header and its first column."""
    rows = zip(report["files"], report["distances"], strict=True)
    return [["file", *report["files"]], *([file, *distances] for file, distances in rows)]


def _note(span: NoteSpan, instrument: str, confidence: float) -> Report:
    return _span(span) | {"instrument": instrument, "confidence": _rounded(confidence)}


def _span(span: NoteSpan) -> Report:
    return {
        "onset": round(float(span.onset_s), 3),
        "offset": round(float(span.offset_s), 3),
        "midi": span.midi,
        "f0_hz": round(float(span.f0_hz), 2),
    }


def _place(place: Floats | None) -> list[float] | None:
    return None if place is None else [_rounded(coordinate) for coordinate in place]


def _descriptors(values: Values) -> Report:
    """To five significant digits and at most six decimals, as their sizes differ widely."""
    return {
        key: None if value is None else round(float(f"{value:.5g}"), 6) + 0.0
        for key, value in values.items()
    }


def _remarks(result: Verdict | Detection) -> Report:
    reason = {"reason": result.reason} if result.reason else {}
    warnings = {"warnings": list(result.warnings)} if result.warnings else {}
    tuning_hz = round(result.tuning_hz, 1)
    return {"tuning_hz": tuning_hz, "method": result.method, **reason, **warnings}


def _rounded(value: float) -> float:
    return round(float(value), 4)


def _file_cells(report: Report) -> Report:
    warnings = "; ".join(report.get("warnings", []))
    cells = report | {"duration_s": report.get("duration"), "warnings": warnings}
    cells.update(zip(_MAP_COLUMNS, report.get("map") or (), strict=False))
    cells.update(report.get("descriptors", {}))
    return cells


def _note_cells(report: Report) -> list[Report]:
    notes = report.get("notes", [])
    return [note | {"onset_s": note["onset"], "offset_s": note["offset"]} for note in notes]


def _row(columns: Iterable[str], cells: Mapping[str, object]) -> list[object]:
    return [cells.get(column) for column in columns]
