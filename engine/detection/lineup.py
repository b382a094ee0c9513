"""From labelled notes to a line-up."""

from collections.abc import Iterable, Sequence

import numpy as np

from engine.analysis.sound import analyse_sound
from engine.analysis.types import NoteSpan
from engine.audio.types import Audio
from engine.detection.types import DetectedNote, Detection, Player

TOO_UNCLEAR = "no clear notes were found"
NONE_ABOVE_THRESHOLD = "no instrument plays for long enough to pass the presence threshold"


def sounding_time_s(spans: Iterable[NoteSpan]) -> float:
    """For how long at least one of the notes sounds."""
    total_s, reached_s = 0.0, -np.inf
    for span in sorted(spans, key=lambda span: span.onset_s):
        total_s += max(span.offset_s - max(span.onset_s, reached_s), 0.0)
        reached_s = max(reached_s, span.offset_s)
    return total_s


def line_up(notes: Sequence[DetectedNote], *, threshold: float = 0.0) -> tuple[Player, ...]:
    """The instruments that play for at least `threshold` of the sounding time, largest first.

    A player's confidence is the mean of its notes', weighted by their durations.
    """
    total_s = sounding_time_s(note.span for note in notes)
    players = []
    for instrument in sorted({note.instrument for note in notes}):
        own = [note for note in notes if note.instrument == instrument]
        own_s = sounding_time_s(note.span for note in own)
        if own_s > 0 and own_s >= threshold * total_s:
            confidence = np.average(
                [note.confidence for note in own], weights=[note.span.duration_s for note in own]
            )
            players.append(Player(instrument, min(own_s / total_s, 1.0), float(confidence)))
    return tuple(sorted(players, key=lambda player: -player.share))


def make_detection(
    method: str, audio: Audio, notes: Sequence[DetectedNote], *, threshold: float = 0.0
) -> Detection:
    """Gather notes into a `Detection`, without those of instruments below `threshold`."""
    players = line_up(notes, threshold=threshold)
    present = {player.instrument for player in players}
    kept = sorted(
        (note for note in notes if note.instrument in present),
        key=lambda note: (note.span.onset_s, note.span.f0_hz),
    )
    reason = None
    if not players:
        # Why a recording has no notes is told in the same words as for a solo.
        reason = NONE_ABOVE_THRESHOLD if notes else analyse_sound(audio).reason or TOO_UNCLEAR
    return Detection(method, audio.duration_s, players, tuple(kept), reason, audio.warnings)
