"""Gives each note to an instrument, preferring the smallest line-up that explains the piece.

Evidence and costs are in nats per note. A recogniser errs in the same way on all the notes of one
player, so a hundred notes are not a hundred times as sure as one: evidence is averaged, and the
cost of a further instrument grows with the length of the piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, log_softmax
from engine.core.instruments import CATALOGUE, Instrument
from engine.detection.default.voices import NoteScores, Overlaps, PianoRoll, pool_along_voices

FALSE_NOTE = -1
"""In an `Assignment`, a false note: an overtone or an echo of another."""

_DOUBT = 0.006
_CROWDING_COST = 1.5
_SHARPNESS = 3.0
_ENTRY_COST = 0.35
_ENTRY_MARGIN = 0.3
_TWIN_MARGIN = 1.2
_SYSTEMATIC_AFTER_S = 40
_DISMISSAL_COST = 1.0
# Where parts mostly lie, from 0 at the bottom of the range to 1 at the top.
_HOME_REGISTER = {"bowed strings": 0.33, "electric bass": 0.3, "horn": 0.58}
_HOME_WIDTH = 0.18
_HOME_ODDS = 2.0
_AWAY_ODDS = 0.1


@dataclass(frozen=True)
class Assignment:
    """For each note, an index into the instruments and the probability that it is the right one."""

    instrument: Array
    probability: Array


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
    evidence += np.stack([_register_prior(roll.midi, each) for each in instruments], axis=1)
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


def _register_prior(midi: Array, instrument: Instrument) -> Array:
    """How much likelier an instrument plays each pitch in music than in a sample library.

    The recogniser learns from whole ranges, but a cello part seldom lies where a violin's does.
    """
    if instrument.name not in CATALOGUE:
        return np.zeros(len(midi))
    known = CATALOGUE[instrument.name]
    centre = _HOME_REGISTER.get(known.name, _HOME_REGISTER.get(known.family, 0.45))
    place = (midi - known.low_midi) / (known.high_midi - known.low_midi)
    odds = _HOME_ODDS * np.exp(-0.5 * ((place - centre) / _HOME_WIDTH) ** 2) + _AWAY_ODDS
    return np.log(odds)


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
