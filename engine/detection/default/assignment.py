"""Gives each note to an instrument, preferring the smallest line-up that explains the piece.

Evidence and costs are in nats per note. A recogniser errs in the same way on all the notes of one
player, so a hundred notes are not a hundred times as sure as one: evidence is averaged, and the
cost of a further instrument grows with the length of the piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, Float64, Ints, log_softmax
from engine.core.instruments import Instrument, register_prior
from engine.detection.default.voices import NoteScores, Overlaps, PianoRoll, pool_along_voices

FALSE_NOTE = -1
"""In an `Assignment`, a false note: an overtone or an echo of another."""

# Tuned on scores played with Iowa notes and on Medley-solos clips (docs/ensembles.md). Costs and
# margins are in nats.
_DOUBT = 0.006  # probability
_CROWDING_COST = 1.5
_SHARPNESS = 3.0
_ENTRY_COST = 0.35
_ENTRY_MARGIN = 0.3
_TWIN_MARGIN = 1.2
_SYSTEMATIC_AFTER_S = 40
_DISMISSAL_COST = 1.0


@dataclass(frozen=True)
class Assignment:
    """For each note, an index into the instruments and the probability that it is the right one."""

    instrument: Ints
    probability: Float64


def assign_notes(
    roll: PianoRoll, scored: NoteScores, instruments: Sequence[Instrument]
) -> Assignment:
    """Decide who plays each note, from scores that have one column for each of `instruments`.

    Starts with every plausible instrument and dismisses the least useful one until each of the
    others explains its notes clearly better than the rest of the line-up could.
    """
    # With some doubt left, no single note can veto an instrument.
    doubted = np.log(np.exp(log_softmax(scored.scores)) + _DOUBT)
    evidence = pool_along_voices(roll, replace(scored, scores=doubted))
    evidence += register_prior(instruments, roll.midi)
    overlaps = Overlaps.of(roll)
    is_chordal = np.array([each.plays_chords for each in instruments])
    crowding = _CROWDING_COST * ~is_chordal
    as_false = evidence.max(axis=1) - _dismissal_cost(roll, overlaps)
    entry_cost = _entry_cost(roll)
    kept = np.unique(np.argsort(evidence, axis=1)[:, -2:])
    while True:
        fits = _fits(evidence[:, kept], crowding[kept], overlaps)
        if len(kept) == 1:
            break
        winner = fits.argmax(axis=1)
        second, best = np.maximum(np.sort(fits, axis=1)[:, -2:].T, as_false)
        gain = np.bincount(winner, roll.weight * (best - second), len(kept))
        owned = np.bincount(winner, roll.weight * (best > as_false), len(kept))
        # One chordal instrument spans registers that sound like several of them.
        is_twin = is_chordal[kept] & (np.count_nonzero(is_chordal[kept]) > 1)
        is_needed = gain > (_ENTRY_MARGIN + _TWIN_MARGIN * is_twin) * owned + entry_cost
        if is_needed.all():
            break
        kept = np.delete(kept, np.where(is_needed, np.inf, gain).argmin())
    chosen = kept[fits.argmax(axis=1)]
    belief = np.exp(log_softmax(evidence))[np.arange(len(roll)), chosen] * roll.certainty
    return Assignment(np.where(fits.max(axis=1) < as_false, FALSE_NOTE, chosen), belief)


def _entry_cost(roll: PianoRoll) -> float:
    """Chance errors grow as the root of the playing time, and systematic ones in proportion."""
    playing_s = np.minimum(np.diff(roll.onset_s), 1).sum() + 1
    return _ENTRY_COST * float(np.sqrt(playing_s + playing_s**2 / _SYSTEMATIC_AFTER_S))


def _fits(evidence: Array, crowding: Array, overlaps: Overlaps) -> Array:
    """The evidence, less the cost of giving a note to a one-note instrument that is busy."""
    fits = evidence
    for _ in range(2):
        belief = np.exp(log_softmax(_SHARPNESS * (fits + evidence) / 2))
        fits = evidence - crowding * np.minimum(overlaps.covered_by(belief), 1)
    return fits


def _dismissal_cost(roll: PianoRoll, overlaps: Overlaps) -> Array:
    """What it costs to call each note false. Only a note under cover of others can be."""
    is_covered = overlaps.covered_by(np.ones((len(roll), 1)))[:, 0] > 0.6
    certainty = np.clip(roll.certainty, 0.01, 0.99)
    return np.where(is_covered, _DISMISSAL_COST * np.log(certainty / (1 - certainty)), np.inf)
