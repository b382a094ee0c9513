"""The user's sounds, and what analysis has found in them."""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Literal

from engine.analysis.types import Note, NoteSpan, Segments
from engine.arrays import Array
from engine.audio.types import Audio
from engine.detection.texture import is_ensemble
from engine.detection.types import Detection
from engine.recognition.types import Ranking, Verdict

Origin = Literal["file", "recorded", "synthesised"]
Texture = Literal["auto", "solo", "ensemble"]


class State(Enum):
    """How far the solo analysis of a sound has come."""

    WAITING = auto()
    ANALYSING = auto()
    DONE = auto()
    CANCELLED = auto()
    FAILED = auto()
    MISSING = auto()


@dataclass(frozen=True, eq=False)
class NotePath:
    """One note's way through the space: `points` is (frames, dimensions), `times_s` (frames,)."""

    span: NoteSpan
    times_s: Array
    points: Array
    segments: Segments


@dataclass(frozen=True, eq=False)
class SoloResult:
    """All that is kept of a sound while it is not selected; `path` is its main note's."""

    verdict: Verdict
    spans: tuple[NoteSpan, ...]
    main_index: int
    path: NotePath | None


@dataclass(frozen=True, eq=False)
class Focus:
    """The note of the selected sound that the views show; `words` are (trait, description)."""

    index: int
    note: Note
    path: NotePath
    words: tuple[tuple[str, str], ...]


@dataclass(eq=False)
class SoundEntry:
    """One row of the list: a file at `path`, or `audio` made in the app.

    `possible` limits the instruments looked for in an ensemble. `detection_error` says why there
    is no `detection`, once one has been tried.
    """

    name: str
    path: Path | None = None
    audio: Audio | None = None
    origin: Origin = "file"
    texture: Texture = "auto"
    possible: tuple[str, ...] | None = None
    state: State = State.WAITING
    error: str = ""
    progress: float = 0.0
    solo: SoloResult | None = None
    detection: Detection | None = None
    detection_error: str = ""
    sounds_like_ensemble: bool = False

    def set_detection(self, detection: Detection | None) -> None:
        """Keep a detection. While a new one is awaited, the sound stays what it seemed."""
        self.detection, self.detection_error = detection, ""
        if detection is not None:
            self.sounds_like_ensemble = is_ensemble(detection)

    @property
    def is_ensemble(self) -> bool:
        return self.sounds_like_ensemble if self.texture == "auto" else self.texture == "ensemble"

    @property
    def needs_detection(self) -> bool:
        tried = self.detection is not None or bool(self.detection_error)
        return self.state is State.DONE and self.texture != "solo" and not tried

    @property
    def note_count(self) -> int:
        """How many notes the timeline shows."""
        if self.is_ensemble:
            return len(self.detection.notes) if self.detection else 0
        return len(self.solo.spans) if self.solo else 0

    def span(self, index: int) -> NoteSpan:
        """Where one of the `note_count` notes lies."""
        if self.is_ensemble and self.detection:
            return self.detection.notes[index].span
        assert self.solo is not None
        return self.solo.spans[index]

    def note_ranking(self, index: int) -> Ranking:
        """The verdict on one of the `note_count` notes; empty if it has none."""
        if self.is_ensemble and self.detection:
            note = self.detection.notes[index]
            return ((note.instrument, note.confidence),)
        notes = self.solo.verdict.notes if self.solo else ()
        return notes[index].ranking if index < len(notes) else ()
