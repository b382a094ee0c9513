"""What detection says about a mixture."""

from dataclasses import dataclass

from engine.analysis.types import NoteSpan
from engine.tuning import STANDARD_A4_HZ


@dataclass(frozen=True)
class DetectedNote:
    """One note and who plays it."""

    span: NoteSpan
    instrument: str
    confidence: float


@dataclass(frozen=True)
class Player:
    """One instrument of the line-up; `share` is the part of the sounding time in which it plays."""

    instrument: str
    share: float
    confidence: float


@dataclass(frozen=True)
class Detection:
    """A line-up, largest share first, and its notes by onset. If empty, `reason` says why.

    `tuning_hz` is the recording's A4, or 440 if its notes are too few to tell.
    """

    method: str
    duration_s: float
    players: tuple[Player, ...] = ()
    notes: tuple[DetectedNote, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    tuning_hz: float = STANDARD_A4_HZ
