"""Which notes of a piece belong together: to one voice, or to one moment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array, Float64, Floats, Ints
from engine.core.tuning import hz_to_midi
from engine.transcription.notes import TranscribedNote

# Long pieces are pooled in overlapping sections of so many notes.
_SECTION_NOTES = 300
_SECTION_MARGIN = 100

# Tuned on scores, at first played with Versilian notes and then with Iowa's (docs/ensembles.md).
_LEGATO_OVERLAP_S = 0.08
_PURITY_POWER = 1.5
# What each cue adds to the log-odds that two notes come from one player.
_SAME_TIMBRE = 2.5
_OCTAVE_APART = -1.5
_SIMULTANEOUS = -1.0
_STEP_FOLLOWS = 0.75
_OTHER_PLACE_IN_CHORD = -0.5
_CLOSE_IN_TIME = 0.5


@dataclass(frozen=True)
class PianoRoll:
    """Notes as arrays of shape (notes,), ordered by onset."""

    onset_s: Float64
    offset_s: Float64
    midi: Float64
    certainty: Float64

    @classmethod
    def of(cls, notes: Sequence[TranscribedNote]) -> "PianoRoll":
        rows = [
            (note.span.onset_s, note.span.offset_s, hz_to_midi(note.span.f0_hz), note.certainty)
            for note in notes
        ]
        return cls(*np.array(rows).T)

    @property
    def duration_s(self) -> Float64:
        return self.offset_s - self.onset_s

    @property
    def weight(self) -> Float64:
        """How much each note says about its instrument; after a second it has said it all."""
        return self.certainty * np.minimum(self.duration_s, 1.0)

    def __len__(self) -> int:
        return len(self.midi)

    def __getitem__(self, notes: slice | Array) -> "PianoRoll":
        return PianoRoll(*(column[notes] for column in vars(self).values()))


@dataclass(frozen=True)
class NoteScores:
    """What the recogniser said of some `notes`, which are ascending indices into a roll.

    Each has log-probabilities (`scores`), a unit vector (`timbres`) and a `purity` from 0 to 1:
    how much of what was heard was the note itself.
    """

    notes: Ints
    scores: Float64
    timbres: Float64
    purity: Float64


@dataclass(frozen=True)
class Overlaps:
    """Every pair of notes that sound together, both ways round.

    `cover` is the share of `note` that `other` covers, times the certainty of `other`.
    """

    note: Ints
    other: Ints
    cover: Float64

    @classmethod
    def of(cls, roll: PianoRoll) -> "Overlaps":
        index = np.arange(len(roll))
        ends = np.searchsorted(roll.onset_s, roll.offset_s - _LEGATO_OVERLAP_S)
        counts = np.maximum(ends - index - 1, 0)
        first = np.repeat(index, counts)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts)
        shared_s = np.minimum(roll.offset_s[first], roll.offset_s[second]) - roll.onset_s[second]
        note, other = np.concatenate([first, second]), np.concatenate([second, first])
        share = np.tile(shared_s, 2) / roll.duration_s[note]
        return cls(note, other, share * roll.certainty[other])

    def covered_by(self, values: Floats) -> Floats:
        """For (notes, columns) values, each note's sum over the notes that cover it."""
        sums = [np.bincount(self.note, row[self.other] * self.cover, len(row)) for row in values.T]
        return np.stack(sums, axis=1)


def pool_along_voices(roll: PianoRoll, scored: NoteScores) -> Float64:
    """(notes, instruments): for each note, the mean scores of the scored notes of its likely voice.

    Long pieces are pooled section by section.
    """
    scores = np.zeros((len(roll), scored.scores.shape[1]))
    scores[scored.notes] = scored.scores
    weight = np.full(len(roll), 1e-9)
    weight[scored.notes] += roll.weight[scored.notes] * scored.purity**_PURITY_POWER
    pooled = np.empty_like(scores)
    for first in range(0, len(roll), _SECTION_NOTES):
        start = max(first - _SECTION_MARGIN, 0)
        section = slice(start, first + _SECTION_NOTES + _SECTION_MARGIN)
        known = slice(*np.searchsorted(scored.notes, [section.start, section.stop]))
        timbres = np.zeros((len(weight[section]), scored.timbres.shape[1]), np.float32)
        timbres[scored.notes[known] - start] = scored.timbres[known]
        links = _links(roll[section], timbres)[first - start :][:_SECTION_NOTES] * weight[section]
        pooled[first : first + len(links)] = links @ scores[section] / links.sum(axis=1)[:, None]
    return pooled


def _links(roll: PianoRoll, timbres: Array) -> Array:
    """(notes, notes) odds that two notes come from one player."""
    shared_s = np.minimum.outer(roll.offset_s, roll.offset_s)
    shared_s -= np.maximum.outer(roll.onset_s, roll.onset_s)
    cover = np.where(shared_s > _LEGATO_OVERLAP_S, shared_s / roll.duration_s[:, None], 0)
    np.fill_diagonal(cover, 0)
    rise = np.subtract.outer(roll.midi, roll.midi)
    interval = np.abs(rise)
    log_odds = _SAME_TIMBRE * (timbres @ timbres.T - 1) + _OCTAVE_APART * interval / 12
    log_odds += _SIMULTANEOUS * np.maximum(cover, cover.T)
    log_odds += _STEP_FOLLOWS * (np.abs(shared_s) < 0.1) * np.exp(-interval / 3)
    log_odds += _CLOSE_IN_TIME * np.expm1(np.minimum(shared_s, 0) / 2)
    # Voices seldom cross, so a player keeps about as many notes above and below.
    for is_beyond in (rise < -0.5, rise > 0.5):
        beyond = np.minimum((cover * is_beyond) @ roll.certainty, 1.5)
        log_odds += _OTHER_PLACE_IN_CHORD * np.abs(np.subtract.outer(beyond, beyond))
    np.fill_diagonal(log_odds, 0)
    return np.exp(log_odds)
