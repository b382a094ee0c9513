"""Names the voices of a piece: freely, or from a line-up that is known."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Bools, Float64, Floats, Ints, log_softmax, sigmoid
from engine.detection.default.evidence import USUAL_WEIGHT, Voice
from engine.detection.default.roll import PianoRoll
from engine.detection.default.voices import best_choices

CALIBRATION = (1.08, 0.4)
"""Slope and offset on the log-odds, from `scripts/research/ensembles/calibrate.py`."""

# Our choices.
_MOST_AGAINST = 8.0  # nats
_ROUNDS = 3
_BEAM = 200


def name_freely(
    roll: PianoRoll, voices: Sequence[Voice], is_possible: Bools, plays_chords: Bools
) -> Float64:
    """(voices, instruments) probabilities.

    An instrument that is heard elsewhere in the piece is the likelier the more of it is heard, as
    in a Chinese restaurant process. That does not hold while its player is busy with another
    voice.
    """
    evidence = np.where(is_possible, [voice.evidence() for voice in voices], -np.inf)
    weights = np.array([voice.weight for voice in voices])
    is_free = 1 - _simultaneous(roll, voices)
    names = np.full(len(voices), -1)
    chances = np.zeros_like(evidence)
    for _ in range(_ROUNDS):
        for index in np.argsort(-weights, kind="stable"):
            names[index] = -1
            is_named = names >= 0
            counted = weights * np.where(plays_chords[names], 1, is_free[index])
            heard = np.bincount(names[is_named], counted[is_named], len(is_possible))
            prior = np.log1p(heard / min(weights[index], USUAL_WEIGHT))
            chances[index] = np.exp(log_softmax(evidence[index] + prior))
            names[index] = chances[index].argmax()
    return chances


def calibrated(chance: float, calibration: Sequence[float] = CALIBRATION) -> float:
    """A note's confidence, such that a player's mean is the chance that its instrument plays."""
    slope, offset = calibration
    chance = min(max(chance, 1e-4), 1 - 1e-4)
    return float(sigmoid(slope * np.log(chance / (1 - chance)) + offset))


def fill_line_up(voices: Sequence[Voice], same_player: Floats, instruments: Ints) -> Ints:
    """For each voice of one section, its place in a line-up of the model's `instruments`.

    `same_player` (voices, voices) holds the mean log-odds that two are one player's.
    """
    weights = np.array([voice.weight for voice in voices])
    fits = np.array([log_softmax(voice.evidence()[instruments]) for voice in voices])
    fits = weights[:, None] * np.maximum(fits, -_MOST_AGAINST)
    pairs = np.minimum.outer(weights, weights) * same_player
    order = np.argsort(-weights, kind="stable")
    return best_choices(fits[order], pairs[np.ix_(order, order)], beam=_BEAM)[np.argsort(order)]


def _simultaneous(roll: PianoRoll, voices: Sequence[Voice]) -> Float64:
    """(voices, voices), from 0 to 1: how far the second sounds while the first does."""
    firsts, lasts = np.transpose([voice.notes[[0, -1]] for voice in voices])
    shares = np.zeros((len(voices), len(voices)))
    for one, other in np.argwhere((firsts[:, None] <= lasts) & (firsts <= lasts[:, None])):
        own, others = roll[voices[one].notes], roll[voices[other].notes]
        shared_s = np.minimum.outer(own.offset_s, others.offset_s)
        shared_s -= np.maximum.outer(own.onset_s, others.onset_s)
        shares[one, other] = np.maximum(shared_s, 0).sum() / own.duration_s.sum()
    return np.minimum(2 * shares, 1)
