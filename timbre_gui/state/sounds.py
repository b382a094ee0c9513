"""The user's sounds, and what analysis has found in them."""

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from engine.analysis.sound import Sound
from engine.analysis.types import Note, Segments
from engine.audio.spool import joined
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.instruments import DRUMS, instrument_named
from engine.core.notes import NoteSpan
from engine.core.tuning import STANDARD_A4_HZ, midi_to_hz
from engine.detection.corrections import Corrected, Corrections, as_solo
from engine.detection.lineup import is_ensemble, playing_times, sounding_time_s
from engine.detection.types import Detection, Player
from engine.model.types import Model
from engine.recognition.identity.paths import MapPath
from engine.recognition.identity.placing import Placement
from engine.recognition.types import Ranking, Verdict
from engine.recognition.verdict import SURE
from timbre_gui.state.wording import clock

Origin = Literal["file", "recorded", "synthesised", "live"]
Texture = Literal["auto", "solo", "ensemble"]

_SEMITONES_PER_S = 12  # how time counts against pitch, between two notes
_CHORDS = 1.5  # notes at a time, on average; a melody's echo stays below it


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
        return replace(audio, samples=joined([audio.samples[self.samples]]))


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

    In a solo, a note that is unsure of itself goes with the `overall` instrument. The notes of a
    piano roll come from a `detection`.
    """

    spans: tuple[NoteSpan, ...]
    rankings: tuple[Ranking, ...]
    main_index: int
    overall: str | None = None
    detection: Detection | None = None

    @cached_property
    def instruments(self) -> list[str]:
        """The best guess for each note, or ""."""
        if self.detection:
            return [note.instrument for note in self.detection.notes]
        best = [ranking[0] if ranking else ("", 1.0) for ranking in self.rankings]
        return [name if chance >= SURE else self.overall or name for name, chance in best]

    @cached_property
    def names(self) -> list[str]:
        """Each note's player, such as "violin 2"."""
        return [n.player for n in self.detection.notes] if self.detection else self.instruments

    @property
    def line_up(self) -> tuple[Player, ...]:
        """The players of a piano roll."""
        return self.detection.players if self.detection else ()

    @cached_property
    def lanes(self) -> list[Player]:
        """Those that have notes, from high to low, so that no correction reorders them."""
        return sorted(
            (player for player in self.line_up if player.has_notes),
            key=lambda p: (-instrument_named(p.instrument).usual_midi, p.instrument, p.part),
        )

    @cached_property
    def entries(self) -> dict[str, list[tuple[float, float]]]:
        """When each player enters and leaves, in seconds."""
        names, owners = self.players
        return {
            name: playing_times(self.spans[index] for index in np.flatnonzero(owners == owner))
            for owner, name in enumerate(names)
        }

    @cached_property
    def players(self) -> tuple[list[str], Array]:
        """The distinct `names`, and each note's index among them."""
        names = {name: index for index, name in enumerate(dict.fromkeys(self.names))}
        return list(names), np.array([names[name] for name in self.names], int)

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

    def at(self, time_s: float, player: str | None = None) -> int | None:
        """The latest note to have started that sounds at a time."""
        onsets_s, offsets_s, _ = self.places
        sounding = np.flatnonzero((onsets_s <= time_s) & (time_s < offsets_s))[::-1].tolist()
        return next((i for i in sounding if player in (None, self.names[i])), None)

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
    line_up: tuple[str, ...]
    corrections: Corrections


@dataclass(eq=False)
class SoundEntry:
    """One row of the list: a file at `path` or a `region` of it, or `audio` made in the app.

    `possible` limits the instruments looked for in an ensemble, and `line_up` says who is
    playing; both outlast a model that lacks some of them. `found` is the detection before the
    `corrections`, and `found_whole` the same with the notes that the presence threshold took from
    a solo. `detection_error` says why there is none, once one has been tried.
    """

    name: str
    path: Path | None = None
    audio: Audio | None = None
    origin: Origin = "file"
    texture: Texture = "auto"
    possible: tuple[str, ...] | None = None
    line_up: tuple[str, ...] = ()
    corrections: Corrections = field(default_factory=Corrections)
    region: Region | None = None
    state: State = State.WAITING
    error: str = ""
    progress: float = 0.0
    solo: SoloResult | None = None
    found: Detection | None = None
    found_whole: Detection | None = None
    detection_error: str = ""
    sounds_like_ensemble: bool = False
    _corrected: tuple[tuple[object, ...], Corrected | None] = field(
        default=((), None), init=False, repr=False
    )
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

    def line_up_in(self, model: Model) -> tuple[str, ...]:
        """`line_up`, if a model knows all of it. The rest would get a lacking player's notes."""
        return self.line_up if set(self.line_up) <= {*model.names, DRUMS} else ()

    @property
    def has_choices(self) -> bool:
        """Whether the user has said anything about it."""
        return bool(self.possible or self.line_up or self.corrections or self.texture != "auto")

    def name_at(self, path: Path) -> str:
        """What it is called once its file has moved to `path`."""
        return f"{path.name} {self.region.text}" if self.region else path.name

    def excerpt(self, region: Region) -> "SoundEntry":
        """A new row for a region of this one. That of a file stays a link to the file."""
        made = SoundEntry(f"{self.name} {region.text}", self.path, origin=self.origin)
        made.texture, made.possible, made.line_up = self.texture, self.possible, self.line_up
        made.corrections = self.corrections.between(*region)
        if self.audio is not None:
            made.audio = region.cut(self.audio)
        elif self.path is not None:
            offset_s = self.region.start_s if self.region else 0.0
            made.region = Region(offset_s + region.start_s, offset_s + region.stop_s)
            made.name = made.name_at(self.path)
        return made

    def set_detection(self, detection: Detection | None, whole: Detection | None = None) -> None:
        """Keep a detection. While a new one is awaited, the sound stays what it seemed."""
        self.found, self.found_whole, self.detection_error = detection, whole, ""
        if detection is not None:
            self.sounds_like_ensemble = is_ensemble(detection)

    @property
    def is_ensemble(self) -> bool:
        """The user's choice, or without one the detector's."""
        return self.sounds_like_ensemble if self.texture == "auto" else self.texture == "ensemble"

    @property
    def awaits_verdict(self) -> bool:
        """Whether its solo analysis is queued or under way."""
        return self.state in (State.WAITING, State.ANALYSING)

    @property
    def needs_detection(self) -> bool:
        """Whether a line-up is wanted and has not been tried."""
        tried = self.found is not None or bool(self.detection_error)
        wanted = self.texture != "solo" or self.plays_chords or bool(self.corrections)
        return self.state is State.DONE and wanted and not tried and not self.is_live

    @property
    def is_live(self) -> bool:
        """Whether it is the end of a take that is still being recorded."""
        return self.origin == "live"

    @property
    def corrected(self) -> Corrected | None:
        """The piano roll's notes, ready to be edited; None if the sound has no piano roll."""
        terms = (self.found, self.corrections, self.solo, self.is_ensemble)
        known = self._corrected[0]
        if not known or any(new is not old for new, old in zip(terms, known, strict=True)):
            found = self.found if self.is_ensemble else self._solo_roll()
            self._corrected = (terms, Corrected(found, self.corrections) if found else None)
        return self._corrected[1]

    @property
    def detection(self) -> Detection | None:
        """The piano roll's line-up and notes, with the corrections."""
        corrected = self.corrected
        return corrected.detection if corrected else None

    @property
    def has_roll(self) -> bool:
        """Whether it is an ensemble, or a solo on an instrument that plays chords."""
        return self.is_ensemble or self.corrected is not None

    @property
    def map_points(self) -> Array | None:
        """Each note's place in Identity. On a piano roll, that of the nearest judged note."""
        solo = None if self.is_ensemble else self.solo
        if solo is None or solo.placement is None:
            return None
        if not self.has_roll:
            return solo.placement.notes
        if not solo.spans:
            return None
        from scipy.spatial import KDTree

        judged, shown = (
            [(_SEMITONES_PER_S * span.onset_s, span.midi) for span in spans]
            for spans in (solo.spans, self.notes.spans)
        )
        return solo.placement.notes[KDTree(judged).query(np.reshape(shown, (-1, 2)))[1]]

    @property
    def plays_chords(self) -> bool:
        """Whether the instrument of the solo verdict does."""
        name = self.solo.verdict.instrument if self.solo else None
        return name is not None and instrument_named(name).plays_chords

    def _solo_roll(self) -> Detection | None:
        """A single note gets none, nor a plain melody of held notes, as on a synthesizer."""
        if self.found is None or self.solo is None:
            return None
        verdict, spans = self.solo.verdict, [note.span for note in self.found.notes]
        has_chords = sum(span.duration_s for span in spans) > _CHORDS * sounding_time_s(spans)
        is_struck = instrument_named(verdict.instrument or "").decays
        is_piece = is_struck and len(self.solo.spans) > 1 and len(spans) > 1
        is_wanted = self.plays_chords and (is_piece or (has_chords and len(spans) > 2))
        # Corrections keep their roll under a model that takes the piano for something else.
        if not is_wanted and (not self.corrections or self.sounds_like_ensemble):
            return None
        if verdict.instrument is None:
            return self.found
        return as_solo(self.found_whole or self.found, verdict.instrument, verdict.confidence)

    @property
    def notes(self) -> NoteList:
        """The notes on the timeline: the piano roll's or the solo's."""
        result = self.detection if self.has_roll else self.solo
        if self._notes is None or self._notes[0] is not result:
            overall = self.solo.verdict.instrument if self.solo and not self.is_ensemble else None
            self._notes = (result, _note_list(result, overall))
        return self._notes[1]

    @property
    def result(self) -> Detection | Verdict | None:
        """The ensemble's detection or the solo's verdict."""
        return self.detection if self.is_ensemble else self.solo.verdict if self.solo else None


def _note_list(result: Detection | SoloResult | None, overall: str | None) -> NoteList:
    if isinstance(result, Detection):
        rankings: tuple[Ranking, ...]
        rankings = tuple(((note.instrument, note.confidence),) for note in result.notes)
        weights = [min(note.span.duration_s, 2.0) * note.confidence for note in result.notes]
        main_index = int(np.argmax(weights)) if weights else 0
        spans = tuple(note.span for note in result.notes)
        return NoteList(spans, rankings, main_index, overall, result)
    if result is None:
        return NoteList((), (), 0)
    verdicts = result.verdict.notes if result.verdict.instrument else ()
    rankings = tuple(note.ranking for note in verdicts) or ((),) * len(result.spans)
    return NoteList(result.spans, rankings, result.main_index, overall)
