"""What recognition says about a solo recording."""

from dataclasses import dataclass

from engine.core.notes import NoteSpan
from engine.core.tuning import STANDARD_A4_HZ

Ranking = tuple[tuple[str, float], ...]
"""(instrument, probability) pairs, most probable first."""


@dataclass(frozen=True)
class NoteVerdict:
    """One note, judged on its own."""

    span: NoteSpan
    ranking: Ranking

    @property
    def instrument(self) -> str:
        return self.ranking[0][0]

    @property
    def confidence(self) -> float:
        return self.ranking[0][1]


@dataclass(frozen=True)
class Verdict:
    """The evidence of all notes, pooled. With no instrument to name, `reason` says why.

    `summary` is what to show a person: the instrument when sure, else its family and the likely
    members ("brass: horn or trombone"). `notes[i]` belongs to the sound's `spans[i]`.
    `tuning_hz` is the recording's A4, or 440 if its notes are too few to tell.
    """

    method: str
    duration_s: float
    summary: str
    ranking: Ranking = ()
    family: str | None = None
    variant: str | None = None
    reason: str | None = None
    notes: tuple[NoteVerdict, ...] = ()
    warnings: tuple[str, ...] = ()
    tuning_hz: float = STANDARD_A4_HZ

    @property
    def instrument(self) -> str | None:
        return self.ranking[0][0] if self.ranking else None

    @property
    def confidence(self) -> float:
        return self.ranking[0][1] if self.ranking else 0.0
