"""Gives each note to an instrument, preferring the smallest line-up that explains the piece."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.detection.voices import Overlaps, Roll, pool_along_voices
from engine.instruments import Instrument

_CHORDAL_FAMILIES = ("plucked strings", "struck", "free reed", "other")
_DOUBT = 0.003
_CROWDING_COST = 0.5
_SHARPNESS = 3.0
_ENTRY_COST = 0.25
_ENTRY_MARGIN = 0.3


@dataclass(frozen=True)
class Cast:
    """For each note, an index into the instruments and the probability that it is the right one."""

    instrument: Array
    probability: Array


def cast_notes(
    roll: Roll,
    scores: Array,
    timbres: Array,
    certainty: Array,
    instruments: Sequence[Instrument],
    *,
    threshold: float,
) -> Cast:
    """Decide who plays each note from its (notes, instruments) log-probabilities."""
    weights = certainty * np.minimum(roll.duration_s, 1.0)
    own = np.log(_softmax(scores) + _DOUBT)
    evidence = pool_along_voices(roll, timbres, own, weights)
    overlaps = Overlaps.of(roll)
    crowding = _CROWDING_COST * np.array(
        [each.family not in _CHORDAL_FAMILIES for each in instruments]
    )
    kept = np.arange(len(instruments))
    total_s = roll.offset_s.max() - roll.onset_s.min()
    while True:
        belief = _softmax(_SHARPNESS * evidence[:, kept])
        settled = evidence[:, kept] - crowding[kept] * np.minimum(overlaps.covered_by(belief), 1)
        winner = settled.argmax(axis=1)
        if len(kept) == 1:
            break
        lead = np.diff(np.sort(settled, axis=1)[:, -2:])[:, 0]
        worth = np.bincount(winner, weights * (lead - _ENTRY_MARGIN), len(kept))
        worth -= _ENTRY_COST * np.sqrt(total_s)
        if worth.min() > 0:
            break
        kept = np.delete(kept, worth.argmin())
    chosen = kept[winner]
    return Cast(chosen, _softmax(evidence)[np.arange(len(roll)), chosen])


def _softmax(scores: Array) -> Array:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
