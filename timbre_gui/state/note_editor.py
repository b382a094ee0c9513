"""Selects notes of the piano roll and corrects them. Each correction is a step of the history."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QObject, Signal

from engine.core.notes import NoteSpan
from engine.core.wording import counted
from engine.detection.corrections import Corrected, Corrections, can_split
from engine.detection.likeness import notes_like
from engine.detection.types import DetectedNote, player_name
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.session import Session

_JOB = "similar notes"


@dataclass(frozen=True)
class _Reassignment:
    """The notes at `spans` went from the players `sources` to another."""

    spans: frozenset[NoteSpan]
    sources: frozenset[str]
    instrument: str
    part: int


class NoteEditor(QObject):
    """`indices` are the selected notes. `told` carries a line for the status bar."""

    changed = Signal()
    told = Signal(str)

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._jobs = session, jobs
        self.indices: list[int] = []
        self._spans: set[NoteSpan] = set()
        self._known: Corrected | None = None
        self._last: _Reassignment | None = None
        session.selection_changed.connect(self._start_over)
        session.sounds_changed.connect(self._follow)
        session.sound_updated.connect(self._follow)

    @property
    def notes(self) -> tuple[DetectedNote, ...]:
        """All those of the piano roll."""
        return self._known.detection.notes if self._known else ()

    @property
    def spreads_to(self) -> str | None:
        """The player of the last reassignment, while that stands and can be spread."""
        last = self._last
        return player_name(last.instrument, last.part) if last and self._examples(last) else None

    def select(self, indices: Iterable[int]) -> None:
        """Replace the selection."""
        self.indices = sorted(set(indices))
        self._spans = {self.notes[index].span for index in self.indices}
        self.changed.emit()

    def select_all(self) -> None:
        """Every note, or those in the region."""
        self.select(self._in_region())

    def select_lanes(self, players: Iterable[str]) -> None:
        """Every note of some players, or those in the region."""
        wanted = set(players)
        self.select(index for index in self._in_region() if self.notes[index].player in wanted)

    def extend(self, step: int) -> int | None:
        """Add the next (1) or the previous (-1) note of the same player, and return it."""
        if not self.indices:
            return None
        end, notes = self.indices[-1 if step > 0 else 0], self.notes
        onward = range(end + step, len(notes) if step > 0 else -1, step)
        index = next((i for i in onward if notes[i].player == notes[end].player), None)
        if index is not None:
            self.select([*self.indices, index])
        return index

    def reassign(self, instrument: str, part: int = 1) -> None:
        """Give the selected notes to a player, present or new."""
        if not (self._known and self.indices):
            return
        name = player_name(instrument, part)
        sources = frozenset(self.notes[index].player for index in self.indices) - {name}
        self._last = _Reassignment(frozenset(self._spans), sources, instrument, part)
        corrections = self._known.reassign(self.indices, instrument, part)
        self._correct(f"Give {self._what} to {name.title()}", corrections)

    def delete(self) -> None:
        """Delete the selected notes."""
        if self._known and self.indices:
            self._correct(f"Delete {self._what}", self._known.delete(self.indices))

    def transpose(self, semitones: int) -> None:
        """Move the selected notes up or down."""
        if self._known and self.indices:
            self._correct(f"Re-pitch {self._what}", self._known.transpose(self.indices, semitones))

    def split(self, time_s: float | None) -> None:
        """Split the selected notes that sound at a time; if none does, each in its middle."""
        if self._known and self.indices:
            is_within = time_s is not None and any(can_split(s, time_s) for s in self._spans)
            corrections = self._known.split(self.indices, time_s if is_within else None)
            self._correct(f"Split {self._what}", corrections)

    def merge(self) -> None:
        """Make one note of the selected ones."""
        if self._known:
            self._correct(f"Merge {self._what}", self._known.merge(self.indices))

    def revert(self) -> None:
        """Go back to the notes as they were found."""
        self._correct("Remove All Corrections", Corrections())

    def select_similar(self) -> None:
        """Add the notes of the same lanes that sound as if the same person played them."""
        examples = self.indices
        players = {self.notes[index].player for index in examples}
        among = [index for index, note in enumerate(self.notes) if note.player in players]

        def found(alike: dict[int, float]) -> None:
            self.select([*examples, *alike])
            self.told.emit(f"Found {counted(len(alike), 'similar note')}")

        self._find_like(examples, among, found)

    def spread(self) -> None:
        """Repeat the last reassignment on the notes like it. Those that the user named stay."""
        last, known = self._last, self._known
        if last is None or known is None:
            return
        name = player_name(last.instrument, last.part)
        among = [
            index
            for index, note in enumerate(self.notes)
            if note.player in last.sources and not known.is_named(index)
        ]

        def found(alike: dict[int, float]) -> None:
            if not alike:
                self.told.emit("No other note is like that")
                return
            self._last = None
            corrections = known.reassign(alike, last.instrument, last.part, chances=alike)
            self._correct(f"Spread to {counted(len(alike), 'Note')}", corrections)
            self.told.emit(f"Gave {counted(len(alike), 'more note')} to {name}")

        self._find_like(self._examples(last), among, found)

    @property
    def _what(self) -> str:
        return "Note" if len(self.indices) == 1 else counted(len(self.indices), "Note")

    def _examples(self, last: _Reassignment) -> list[int]:
        name = player_name(last.instrument, last.part)
        notes = enumerate(self.notes if last.sources else ())
        return [i for i, note in notes if note.player == name and note.span in last.spans]

    def _in_region(self) -> list[int]:
        entry, region = self._session.selected, self._session.region
        if entry and region and self._known:
            return [int(index) for index in np.flatnonzero(entry.notes.seconds_in(region))]
        return list(range(len(self.notes)))

    def _find_like(
        self, examples: list[int], among: list[int], found: Callable[[dict[int, float]], None]
    ) -> None:
        notes = self.notes
        if (audio := self._session.audio) and examples:
            self._jobs.submit(
                lambda progress: notes_like(audio, notes, examples, among, progress=progress),
                found,
                key=_JOB,
                title="Finding similar notes",
            )

    def _correct(self, text: str, corrections: Corrections) -> None:
        """The notes that the correction makes are selected afterwards."""
        entry = self._session.selected
        if entry is None or corrections == entry.corrections:
            return
        before = {id(each) for each in entry.corrections.edited}
        self._spans = {each.note.span for each in corrections.edited if id(each) not in before}
        self._session.correct(text, entry, corrections)
        if self.indices:
            self._session.choose_note(self.indices[0])

    def _start_over(self) -> None:
        self._spans, self._last = set(), None
        self._follow()

    def _follow(self) -> None:
        entry = None if self._session.is_live else self._session.selected
        if (corrected := entry.corrected if entry else None) is not self._known:
            self._known = corrected
            self._jobs.cancel(_JOB)
            self.select(i for i, note in enumerate(self.notes) if note.span in self._spans)
