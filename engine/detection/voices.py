"""Which notes of a piece belong together: the same voice, or the same moment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analysis.types import NoteSpan
from engine.arrays import Array
from engine.tuning import hz_to_midi

_SECTION_NOTES = 400
_SECTION_MARGIN = 60
_LEGATO_OVERLAP_S = 0.08


@dataclass(frozen=True)
class Roll:
    """Notes as arrays of shape (notes,), ordered by onset."""

    onset_s: Array
    offset_s: Array
    midi: Array

    @classmethod
    def of(cls, spans: Sequence[NoteSpan]) -> "Roll":
        rows = [(span.onset_s, span.offset_s, hz_to_midi(span.f0_hz)) for span in spans]
        return cls(*np.array(rows).reshape(-1, 3).T)

    @property
    def duration_s(self) -> Array:
        return self.offset_s - self.onset_s

    def __len__(self) -> int:
        return len(self.midi)

    def __getitem__(self, notes: slice | Array) -> "Roll":
        return Roll(self.onset_s[notes], self.offset_s[notes], self.midi[notes])


@dataclass(frozen=True)
class Overlaps:
    """Every pair of notes that sound together: `other` covers `share` of `note`."""

    note: Array
    other: Array
    share: Array

    @classmethod
    def of(cls, roll: Roll) -> "Overlaps":
        index = np.arange(len(roll))
        ends = np.searchsorted(roll.onset_s, roll.offset_s - _LEGATO_OVERLAP_S)
        counts = np.maximum(ends - index - 1, 0)
        first = np.repeat(index, counts)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        shared_s = np.minimum(roll.offset_s[first], roll.offset_s[second]) - roll.onset_s[second]
        note, other = np.concatenate([first, second]), np.concatenate([second, first])
        return cls(note, other, np.tile(shared_s, 2) / roll.duration_s[note])

    def covered_by(self, values: Array) -> Array:
        """For (notes, columns) values, each note's sum over those that overlap it, by share."""
        weighted = values[self.other].T * self.share
        return np.stack([np.bincount(self.note, row, len(values)) for row in weighted], axis=1)


def pool_along_voices(roll: Roll, timbres: Array, scores: Array, weights: Array) -> Array:
    """Each note's (notes, instruments) `scores`, averaged with those of its likely voice."""
    pooled = np.empty_like(scores)
    for first in range(0, len(roll), _SECTION_NOTES):
        start = max(first - _SECTION_MARGIN, 0)
        section = slice(start, first + _SECTION_NOTES + _SECTION_MARGIN)
        links = _links(roll[section], timbres[section]) * weights[section]
        links /= links.sum(axis=1, keepdims=True)
        spread = links @ (links @ scores[section])
        pooled[first : first + _SECTION_NOTES] = spread[first - start :][:_SECTION_NOTES]
    return pooled


def _links(roll: Roll, timbres: Array) -> Array:
    """(notes, notes) weights: how surely two notes come from one player."""
    shared_s = np.minimum.outer(roll.offset_s, roll.offset_s)
    shared_s -= np.maximum.outer(roll.onset_s, roll.onset_s)
    interval = np.abs(np.subtract.outer(roll.midi, roll.midi))
    odds = 6 * (timbres @ timbres.T - 1) - interval / 4 - 3 * (shared_s > _LEGATO_OVERLAP_S)
    odds += 1.5 * (np.abs(shared_s) < 0.1)
    np.fill_diagonal(odds, 0)
    return np.exp(odds)
