"""The user's sounds, and what analysis has found in them."""

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from engine.analysis.sound import Sound
from engine.analysis.types import Note, Segments
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.tuning import STANDARD_A4_HZ, midi_to_hz
from engine.detection.lineup import is_ensemble
from engine.detection.types import Detection
from engine.model.types import Model
from engine.recognition.identity.paths import MapPath
from engine.recognition.identity.placing import Placement
from engine.recognition.types import Ranking, Verdict
from engine.recognition.verdict import SURE
from timbre_gui.state.wording import clock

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


class Region(NamedTuple):
    """A stretch of a recording."""

    start_s: float
    stop_s: float

    @property
    def text(self) -> str:
        """Such as "0:02.0–0:04.5"."""
        return "–".join(clock(each, decimals=1 + (self.stop_s - self.start_s < 1)) for each in self)

    @property
    def samples(self) -> slice:
        """Its place among the recording's samples."""
        return slice(round(self.start_s * RATE_HZ), round(self.stop_s * RATE_HZ))

    def cut(self, audio: Audio) -> Audio:
        """Its samples as a copy, which does not keep the whole recording in memory."""
        return replace(audio, samples=audio.samples[self.samples].copy())


@dataclass(frozen=True, eq=False)
class NotePath:
    """One note's way through the space: `points` is (frames, dimensions), `times_s` (frames,)."""

    span: NoteSpan
    times_s: Array
    points: Array
    segments: Segments


@dataclass(frozen=True, eq=False)
class Course:
    """A `path` through Spectrum, and its `map_points` in Identity at the same times, if known."""

    path: NotePath
    map_points: Array | None

    @classmethod
    def of(cls, path: NotePath, map_path: MapPath | None) -> "Course":
        """The two paths of one note."""
        return cls(path, map_path.at(path.times_s) if map_path else None)


@dataclass(frozen=True, eq=False)
class SoloResult:
    """All that is kept of a sound while it is not selected; `path` is its main note's.

    `spans` are the notes that were judged. `found` has the spoken ones too, but no samples.
    """

    verdict: Verdict
    spans: tuple[NoteSpan, ...]
    main_index: int
    path: NotePath | None
    placement: Placement | None
    found: Sound

    def sound(self, audio: Audio) -> Sound:
        """What `analyse_sound` gave for these samples."""
        return replace(self.found, audio=audio)

    def map_path(self, index: int) -> MapPath | None:
        """A note's way through Identity, if it came with the verdict."""
        return self.placement.paths[index] if self.placement and self.placement.paths else None


@dataclass(frozen=True, eq=False)
class Focus:
    """The note of the selected sound that the views show; `words` are (trait, description)."""

    index: int
    note: Note
    path: NotePath
    words: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class NoteList:
    """Notes by onset, each with its own verdict, which is empty if it has none.

    In a solo, a note that is unsure of itself goes with the `overall` instrument.
    """

    spans: tuple[NoteSpan, ...]
    rankings: tuple[Ranking, ...]
    main_index: int
    overall: str | None = None

    @cached_property
    def instruments(self) -> list[str]:
        """The best guess for each note, or ""."""
        best = [ranking[0] if ranking else ("", 1.0) for ranking in self.rankings]
        return [name if chance >= SURE else self.overall or name for name, chance in best]

    @cached_property
    def players(self) -> tuple[list[str], Array]:
        """The distinct `instruments`, and each note's index among them."""
        names = {name: index for index, name in enumerate(dict.fromkeys(self.instruments))}
        return list(names), np.array([names[name] for name in self.instruments], int)

    @cached_property
    def places(self) -> Array:
        """Onset (s), offset (s) and piano-roll row (Hz), (3, notes)."""
        rows = [(span.onset_s, span.offset_s, span.midi) for span in self.spans]
        onsets_s, offsets_s, midis = np.array(rows).reshape(-1, 3).T
        return np.array([onsets_s, offsets_s, self.row_hz(midis)])

    def row_hz(self, midi: Any) -> Any:
        """The frequency of a note, or of an array of notes, in the recording's own tuning."""
        tuning_hz = self.spans[0].tuning_hz if self.spans else STANDARD_A4_HZ
        return midi_to_hz(midi) * tuning_hz / STANDARD_A4_HZ

    def at(self, time_s: float, instrument: str | None = None) -> int | None:
        """The latest note to have started that sounds at a time."""
        onsets_s, offsets_s, _ = self.places
        sounding = np.flatnonzero((onsets_s <= time_s) & (time_s < offsets_s))[::-1].tolist()
        return next((i for i in sounding if instrument in (None, self.instruments[i])), None)

    def seconds_in(self, region: Region) -> Array:
        """For how long each note sounds in a region, (notes,)."""
        onsets_s, offsets_s = np.clip(self.places[:2], *region)
        return offsets_s - onsets_s


@dataclass(frozen=True)
class Choices:
    """The fields of a `SoundEntry` that the user sets, and that undo restores."""

    name: str
    path: Path | None
    texture: Texture
    possible: tuple[str, ...] | None


@dataclass(eq=False)
class SoundEntry:
    """One row of the list: a file at `path` or a `region` of it, or `audio` made in the app.

    `possible` limits the instruments looked for in an ensemble; it outlasts a model that lacks
    some of them. `detection_error` says why there is no `detection`, once one has been tried.
    """

    name: str
    path: Path | None = None
    audio: Audio | None = None
    origin: Origin = "file"
    texture: Texture = "auto"
    possible: tuple[str, ...] | None = None
    region: Region | None = None
    state: State = State.WAITING
    error: str = ""
    progress: float = 0.0
    solo: SoloResult | None = None
    detection: Detection | None = None
    detection_error: str = ""
    sounds_like_ensemble: bool = False
    _notes: tuple[object, NoteList] | None = field(default=None, init=False, repr=False)

    @property
    def choices(self) -> Choices:
        """What the user has set. Only the session assigns to it."""
        return Choices(**{each.name: getattr(self, each.name) for each in fields(Choices)})

    @choices.setter
    def choices(self, choices: Choices) -> None:
        vars(self).update(vars(choices))

    def possible_in(self, model: Model) -> tuple[str, ...] | None:
        """Those of `possible` that a model knows; None allows all."""
        return tuple(name for name in self.possible or () if name in model.names) or None

    def name_at(self, path: Path) -> str:
        """What it is called once its file has moved to `path`."""
        return f"{path.name} {self.region.text}" if self.region else path.name

    def excerpt(self, region: Region) -> "SoundEntry":
        """A new row for a region of this one. That of a file stays a link to the file."""
        made = SoundEntry(f"{self.name} {region.text}", self.path, origin=self.origin)
        made.texture, made.possible = self.texture, self.possible
        if self.audio is not None:
            made.audio = region.cut(self.audio)
        elif self.path is not None:
            offset_s = self.region.start_s if self.region else 0.0
            made.region = Region(offset_s + region.start_s, offset_s + region.stop_s)
            made.name = made.name_at(self.path)
        return made

    def set_detection(self, detection: Detection | None) -> None:
        """Keep a detection. While a new one is awaited, the sound stays what it seemed."""
        self.detection, self.detection_error = detection, ""
        if detection is not None:
            self.sounds_like_ensemble = is_ensemble(detection)

    @property
    def is_ensemble(self) -> bool:
        """The user's choice, or without one the detector's."""
        return self.sounds_like_ensemble if self.texture == "auto" else self.texture == "ensemble"

    @property
    def needs_detection(self) -> bool:
        """Whether a line-up is wanted and has not been tried."""
        tried = self.detection is not None or bool(self.detection_error)
        return self.state is State.DONE and self.texture != "solo" and not tried

    @property
    def notes(self) -> NoteList:
        """The notes on the timeline: the ensemble's or the solo's."""
        result = self.detection if self.is_ensemble else self.solo
        if self._notes is None or self._notes[0] is not result:
            self._notes = (result, _note_list(result))
        return self._notes[1]

    @property
    def result(self) -> Detection | Verdict | None:
        """The ensemble's detection or the solo's verdict."""
        return self.detection if self.is_ensemble else self.solo.verdict if self.solo else None


def _note_list(result: Detection | SoloResult | None) -> NoteList:
    if isinstance(result, Detection):
        rankings: tuple[Ranking, ...]
        rankings = tuple(((note.instrument, note.confidence),) for note in result.notes)
        weights = [min(note.span.duration_s, 2.0) * note.confidence for note in result.notes]
        main_index = int(np.argmax(weights)) if weights else 0
        return NoteList(tuple(note.span for note in result.notes), rankings, main_index)
    if result is None:
        return NoteList((), (), 0)
    verdicts = result.verdict.notes if result.verdict.instrument else ()
    rankings = tuple(note.ranking for note in verdicts) or ((),) * len(result.spans)
    return NoteList(result.spans, rankings, result.main_index, result.verdict.instrument)
