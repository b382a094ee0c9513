"""What the list and the result panel say about a sound."""

from engine.analysis.sound import SILENT, TOO_SHORT, UNPITCHED
from timbre_gui.sounds import SoundEntry, State
from timbre_gui.text import capitalised, percent

ADVICE = {
    SILENT: "Nothing can be heard in this recording.",
    TOO_SHORT: "A note needs about a tenth of a second to be recognised.",
    UNPITCHED: "Only pitched instruments and the voice can be named.",
}


def state_text(entry: SoundEntry) -> str:
    """Why a sound has no result to show yet; empty once it has one."""
    if entry.state is not State.DONE:
        return {
            State.WAITING: "Waiting…",
            State.ANALYSING: "Analysing…",
            State.CANCELLED: "Cancelled",
            State.FAILED: capitalised(entry.error),
            State.MISSING: "File not found",
        }[entry.state]
    if entry.is_ensemble and entry.detection is None:
        return capitalised(entry.detection_error) or "Finding the line-up…"
    return ""


def row_summary(entry: SoundEntry) -> tuple[list[str], str, str]:
    """The instruments to show as dots, the text beside them, and the confidence."""
    if text := state_text(entry):
        return [], text, ""
    if entry.is_ensemble and entry.detection:
        names = [player.instrument for player in entry.detection.players]
        text = ", ".join(names) or entry.detection.reason or "no instrument"
        return names, capitalised(text), ""
    assert entry.solo is not None
    verdict = entry.solo.verdict
    if verdict.instrument is None:
        return [], capitalised(verdict.summary), ""
    return [verdict.instrument], capitalised(verdict.summary), percent(verdict.confidence)
