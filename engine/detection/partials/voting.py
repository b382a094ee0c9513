"""The successive majorities: features decide pairs, pairs a partial, and partials a note.

Every pair of instruments has nine features of its own, with a threshold on each.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.core.arrays import Array, Bools, Float32, Floats, Ints, UInt8

# Published: Barbedo and Tzanetakis (2011), section III.
FEATURES_PER_PAIR = 9

# Our choices.
_LEVELS = 128  # quantiles tried as thresholds
_ENOUGH_PARTIALS = 20  # of each instrument in their common range


@dataclass(frozen=True)
class PairRules:
    """One row per pair of instruments.

    `pairs` (pairs, 2) holds instrument indices. The others are (pairs, 9): feature
    `features[p, k]` votes for the first instrument if its being above `thresholds[p, k]`
    equals `first_is_above[p, k]`, and otherwise for the second.
    """

    pairs: Ints
    features: UInt8
    thresholds: Float32
    first_is_above: Bools


def fit_pair_rules(features: Float32, labels: Ints, midi: Ints, weights: Floats) -> PairRules:
    """Learn from partials: `features` is (partials, 34) and the others are (partials,).

    Features only ever decide where two ranges meet, so a pair learns from the pitches that both
    instruments were heard to play, if there are enough of them.
    """
    cuts = np.quantile(features, np.arange(1, _LEVELS) / _LEVELS, axis=0).astype(np.float32)
    ranks = np.stack([np.searchsorted(*both) for both in zip(cuts.T, features.T, strict=True)], 1)
    rows_of = {int(label): np.flatnonzero(labels == label) for label in np.unique(labels)}
    pairs = np.array(list(combinations(rows_of, 2)), np.int16).reshape(-1, 2)
    shape = (len(pairs), FEATURES_PER_PAIR)
    rules = PairRules(pairs, np.zeros(shape, "u1"), np.zeros(shape, "f4"), np.zeros(shape, bool))
    for index, (first, second) in enumerate(pairs):
        ours, theirs = _in_common_range(rows_of[first], rows_of[second], midi)
        # Each instrument weighs 1 in all, the first counting as positive.
        signed = np.concatenate(
            [weights[ours] / weights[ours].sum(), -weights[theirs] / weights[theirs].sum()]
        )
        pair_ranks = ranks[np.concatenate([ours, theirs])]
        cut, first_is_above = _best_cuts(pair_ranks, signed)
        chosen = _select((pair_ranks > cut) == first_is_above, signed)
        rules.features[index] = chosen
        rules.thresholds[index] = cuts[cut[chosen], chosen]
        rules.first_is_above[index] = first_is_above[chosen]
    return rules


def _in_common_range(ours: Array, theirs: Array, midi: Array) -> tuple[Array, Array]:
    low = max(midi[ours].min(), midi[theirs].min())
    high = min(midi[ours].max(), midi[theirs].max())
    our_part, their_part = (
        rows[(midi[rows] >= low) & (midi[rows] <= high)] for rows in (ours, theirs)
    )
    enough = min(len(our_part), len(their_part)) >= _ENOUGH_PARTIALS
    return (our_part, their_part) if enough else (ours, theirs)


def _best_cuts(ranks: Array, signed: Array) -> tuple[Array, Array]:
    """Per feature, the cut with the best balanced accuracy, and whether the first lies above."""
    count = ranks.shape[1]
    slots = (ranks + _LEVELS * np.arange(count)).ravel()
    histogram = np.bincount(slots, np.repeat(signed, count), count * _LEVELS).reshape(count, -1)
    lead_below = np.cumsum(histogram, axis=1)[:, :-1]
    # Where a gap parts the two instruments, many cuts are equally good: take the middle one.
    best = np.cumsum(np.abs(lead_below) >= np.abs(lead_below).max(axis=1)[:, None] - 1e-9, axis=1)
    cut = np.argmax(2 * best >= best[:, -1:], axis=1)
    return cut, lead_below[np.arange(count), cut] < 0


def _select(votes_first: Array, signed: Array) -> Array:
    """Greedily gather features whose votes follow the instrument but not one another.

    The merit of a set is the correlation of its summed votes with the truth.
    """
    weight = np.abs(signed) / 2
    centred = votes_first - weight @ votes_first
    covariance = centred.T @ (centred * weight[:, None])
    relevance = signed @ centred
    chosen: list[int] = []
    for _ in range(FEATURES_PER_PAIR):
        shared = covariance[chosen]
        variance = shared[:, chosen].sum() + 2 * shared.sum(axis=0) + covariance.diagonal()
        merit = (relevance[chosen].sum() + relevance) / np.sqrt(np.maximum(variance, 1e-12))
        merit[chosen] = -np.inf
        chosen.append(int(merit.argmax()))
    return np.array(chosen)


@dataclass(frozen=True)
class Vote:
    """The winning instrument's index, and the share of the note's partials that it won."""

    winner: int
    support: float


def count_wins(
    rules: PairRules, features: Floats, in_range: Bools, allowed: Bools
) -> tuple[Float32, Float32]:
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


def vote(rules: PairRules, features: Float32, in_range: Bools, allowed: Bools) -> Vote | None:
    """Name the instrument of one note from its partials' features.

    Ties go to the most pairs won, then the most features won, then a seeded draw.

    Parameters
    ----------
    features : ndarray, shape (partials, 34)
    in_range, allowed : ndarray, shape (instruments,)
        Which can play the pitch, and which may be playing at all.

    Returns
    -------
    Vote or None
        None without a partial, or if no allowed instrument can play the pitch.

    References
    ----------
    Barbedo and Tzanetakis (2011), section III.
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
