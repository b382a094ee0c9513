"""The successive majorities: features decide pairs, pairs a partial, and partials a note."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.detection.partials.pairs import FEATURES_PER_PAIR, PairRules


@dataclass(frozen=True)
class Vote:
    """The winning instrument's index, and the share of the note's partials that it won."""

    winner: int
    support: float


def count_wins(
    rules: PairRules, features: Array, in_range: Array, allowed: Array
) -> tuple[Array, Array]:
    """Pairs won and single features won, each (partials, instruments).

    `in_range` and `allowed` hold a boolean per instrument. Where only one of a pair can play the
    pitch it takes the pair and all nine features; where neither can, nobody does.
    """
    first, second = rules.pairs.T
    above = features[:, rules.features] > rules.thresholds
    for_first = np.sum(above == rules.first_is_above, axis=2)
    contested = in_range[first] & in_range[second]
    competing = allowed[first] & allowed[second]
    votes = np.concatenate(
        [
            np.where(contested, own, FEATURES_PER_PAIR * in_range[side]) * competing
            for side, own in ((first, for_first), (second, FEATURES_PER_PAIR - for_first))
        ],
        axis=1,
    ).astype(np.float32)
    receiver = np.eye(len(allowed), dtype=np.float32)[np.concatenate([first, second])]
    return (votes > FEATURES_PER_PAIR / 2) @ receiver, votes @ receiver


def vote(rules: PairRules, features: Array, in_range: Array, allowed: Array) -> Vote | None:
    """Name the instrument of one note from its partials' features, (partials, 34).

    Ties go to the most pairs won, then the most features won, then a seeded draw. There is no
    winner without a partial, or if no allowed instrument can play the pitch.
    """
    candidates = np.flatnonzero(in_range & allowed)
    if len(features) == 0 or len(candidates) == 0:
        return None
    pair_wins, feature_wins = (
        wins[:, candidates] for wins in count_wins(rules, features, in_range, allowed)
    )
    draw = np.random.default_rng(int(feature_wins[:, 0].sum())).random(pair_wins.shape)
    partial_winners = np.lexsort((draw, feature_wins, pair_wins))[:, -1]
    partial_wins = np.bincount(partial_winners, minlength=len(candidates))
    best = np.lexsort((draw[0], feature_wins.sum(axis=0), pair_wins.sum(axis=0), partial_wins))[-1]
    return Vote(int(candidates[best]), float(partial_wins[best] / len(features)))
