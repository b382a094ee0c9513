"""Results as JSON objects and CSV rows, the same from the command line and from the app."""

from collections.abc import Iterable, Mapping
from typing import Any

from engine.core.notes import NoteSpan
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
    "confidence", "method", "reason", "warnings", "error", "tuning_hz",
)  # fmt: skip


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
            }
            for player in detection.players
        ],
        "notes": [_note(note.span, note.instrument, note.confidence) for note in detection.notes],
        **_remarks(detection),
    }


def error_report(file: str, cause: str) -> Report:
    """The JSON object of an input that could not be read."""
    return {"file": file, "error": cause}


def verdict_rows(report: Report) -> list[list[object]]:
    """One row of `VERDICT_COLUMNS` for a verdict's or an error's report."""
    cells = _file_cells(report)
    if "notes" in report:
        cells["notes"] = len(report["notes"])
    for place, entry in zip(("second", "third"), report.get("ranking", [])[1:], strict=False):
        cells |= {place: entry["instrument"], f"{place}_probability": entry["probability"]}
    return [_row(VERDICT_COLUMNS, cells)]


def detection_rows(report: Report) -> list[list[object]]:
    """A row of `DETECTION_COLUMNS` for each note; a file without notes still gets one."""
    cells = _file_cells(report)
    shares = {player["instrument"]: player["share"] for player in report.get("instruments", [])}
    notes = [
        note | {"onset_s": note["onset"], "offset_s": note["offset"]}
        | {"share": shares.get(note["instrument"])}
        for note in report.get("notes", [])
    ]  # fmt: skip
    return [_row(DETECTION_COLUMNS, cells | note) for note in notes or [{}]]


def _note(span: NoteSpan, instrument: str, confidence: float) -> Report:
    return {
        "onset": round(float(span.onset_s), 3),
        "offset": round(float(span.offset_s), 3),
        "midi": span.midi,
        "f0_hz": round(float(span.f0_hz), 2),
        "instrument": instrument,
        "confidence": _rounded(confidence),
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
    return report | {"duration_s": report.get("duration"), "warnings": warnings}


def _row(columns: Iterable[str], cells: Mapping[str, object]) -> list[object]:
    return [cells.get(column) for column in columns]
