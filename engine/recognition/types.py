"""What recognition says about a solo recording."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from engine.core.arrays import Floats
from engine.core.notes import NoteSpan
from engine.core.tuning import STANDARD_A4_HZ

Ranking = tuple[tuple[str, float], ...]
"""(instrument, probability) pairs, most probable first."""


@dataclass(frozen=True)
class Evidence:
    """What a classifier says of some notes. Instruments are in the order of the model's names.

    Attributes
    ----------
    instruments, lead : ndarray, shape (notes, instruments)
        Log-probabilities, given that an instrument plays: whose note it is, and who leads then.
    pitched, spoken : ndarray, shape (notes,)
        The probabilities that it is an instrument's note, and that it is speech.
    accompanying : ndarray, shape (notes, instruments)
        The probability that each is heard behind the lead.
    familiarity : ndarray, shape (notes,)
        How like the nearest example that the model remembers it is, from -1 to 1.
    variants : ndarray, shape (notes, saxophones)
        Log-probabilities; there are no columns if the method cannot tell.
    """

    instruments: Floats
    lead: Floats
    pitched: Floats
    spoken: Floats
    accompanying: Floats
    familiarity: Floats
    variants: Floats

    @classmethod
    def of_solo(cls, scores: Floats) -> "Evidence":
        """From a method that takes every note for a known soloist's, as (notes, instruments)."""
        ones = np.ones(len(scores))
        return cls(scores, scores, ones, 0 * ones, np.zeros(scores.shape), ones, scores[:, :0])

    @classmethod
    def joined(cls, blocks: Sequence["Evidence"]) -> "Evidence":
        """The notes of all the blocks, in order."""
        return cls(*(np.concatenate([getattr(b, f.name) for b in blocks]) for f in fields(cls)))

    def __getitem__(self, notes: Sequence[int]) -> "Evidence":
        return Evidence(*(getattr(self, field.name)[notes] for field in fields(self)))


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

    `kind` then says what the sound is: "speech", "drums", "other" or "silence".

    `summary` is what to show a person: the instrument when sure, else its family and the likely
    members ("brass: horn or trombone"). `notes` are the sound's, less any that were spoken.
    `accompaniment` is the instrument heard behind the one named, if there is one.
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
    kind: str | None = None
    accompaniment: str | None = None

    @property
    def instrument(self) -> str | None:
        return self.ranking[0][0] if self.ranking else None

    @property
    def confidence(self) -> float:
        return self.ranking[0][1] if self.ranking else 0.0
