"""Groups the notes of a section into voices: the notes of one player each."""

import random

import numpy as np

from engine.core.arrays import Array, Bools, Float64, Floats, Ints
from engine.detection.default.network import Hearing
from engine.detection.default.roll import PianoRoll

# Tuned on the material of docs/ensembles.md.
_MERGING_ODDS = -0.5
_LEAST_WEIGHT = 2.0  # of a voice; a note of a second weighs 1
_SUREST = 5.0  # log-odds that one pair can contribute
_NEAR_S = 3.0
_BREATH_S, _ABSENCE_S = 0.25, 4.0
_ALONE = 0.2  # share of a note's time in which others sound

_BEAM = 12


def find_voices(roll: PianoRoll, hearing: Hearing) -> Ints:
    """Each note's voice, counted from 0.

    Groups merge while their notes are, on average, about as likely one player's as not. The notes
    of groups too small to be named then go to the others.
    """
    weight = roll.weight * hearing.is_real
    voice = _merged(np.clip(hearing.same_player, -_SUREST, _SUREST), weight)
    clashes = clash_costs(roll, hearing)
    for _ in range(2):
        sizes = np.bincount(voice, weight)
        kept = np.flatnonzero(sizes >= min(_LEAST_WEIGHT, sizes.max() / 3))
        fits = affinity(roll, hearing, voice[:, None] == kept)
        before, voice = voice, np.unique(best_choices(fits, clashes), return_inverse=True)[1]
        if np.array_equal(voice, before):
            break
    return _split_at_rests(roll, voice, weight)


def _split_at_rests(roll: PianoRoll, voice: Ints, weight: Float64) -> Ints:
    """Players who take turns are told apart by their names better than by their likeness.

    So a voice ends at a long rest, or at any rest where it plays alone. Naming joins them again.
    """
    is_other = voice[:, None] != voice
    is_alone = (np.maximum(roll.shared_s(), 0) * is_other).sum(axis=1) < _ALONE * roll.duration_s
    phrases, count = np.empty_like(voice), 0
    for notes in (np.flatnonzero(voice == each) for each in range(voice.max() + 1)):
        rests_s = roll.onset_s[notes[1:]] - np.maximum.accumulate(roll.offset_s[notes])[:-1]
        least_s = np.where(is_alone[notes[:-1]] & is_alone[notes[1:]], _BREATH_S, _ABSENCE_S)
        sums, first = np.append(0, np.cumsum(weight[notes])), 0
        for start in (np.flatnonzero(rests_s > least_s) + 1).tolist():
            if min(sums[start] - sums[first], sums[-1] - sums[start]) >= _LEAST_WEIGHT:
                phrases[notes[first:start]], count, first = count, count + 1, start
        phrases[notes[first:]], count = count, count + 1
    return phrases


def affinity(roll: PianoRoll, hearing: Hearing, members: Bools) -> Floats:
    """(notes, voices): a note's mean log-odds with each voice's `members`; 0 if it has none.

    Nearer notes count more.
    """
    nearness = 1 / (1 + np.square(np.minimum(roll.shared_s(), 0) / _NEAR_S))
    nearness *= roll.weight * hearing.is_real
    np.fill_diagonal(nearness, 0)
    odds = np.clip(hearing.same_player, -_SUREST, _SUREST)
    return (nearness * odds) @ members / (nearness @ members + 1e-6)


def clash_costs(roll: PianoRoll, hearing: Hearing) -> Floats:
    """(notes, notes), at most 0: what speaks against two notes that overlap being one player's.

    A chord costs nothing, as far as the network takes it for one; nor does a legato's overlap.
    """
    cover = roll.shared_s() / np.minimum.outer(roll.duration_s, roll.duration_s)
    return np.clip(hearing.same_player, -_SUREST, 0) * np.clip(1.6 * cover - 0.4, 0, 1)


def best_choices(fits: Floats, pairs: Floats, *, beam: int = _BEAM) -> Ints:
    """A choice for each item, by a beam search through them in order.

    It maximises the items' `fits` (items, choices), plus `pairs` (items, items) for every two that
    make the same choice.
    """
    count, choices = fits.shape
    is_paired = np.tril(pairs != 0, -1)
    matters_until = (is_paired * np.arange(count)[:, None]).max(axis=0)
    keys = np.array(random.Random(0).sample(range(1 << 48), count))
    options = np.arange(choices, dtype=np.int16)[:, None]
    paths: Array = np.zeros((1, count), np.int16)
    totals = np.zeros(1)
    for item in range(count):
        (earlier,) = is_paired[item].nonzero()
        shared = (paths.take(earlier, axis=1)[:, None] == options) @ pairs[item].take(earlier)
        scores = (totals[:, None] + fits[item] + shared).ravel()
        order = (-scores).argsort(kind="stable")[: 3 * beam]
        parents, chosen = np.divmod(order, choices)
        paths = paths.take(parents, axis=0)
        paths[:, item] = chosen
        # Of paths that agree in all that still matters, only the best has a future.
        (mattering,) = (matters_until[: item + 1] > item).nonzero()
        states = (paths.take(mattering, axis=1) @ keys.take(mattering)).tolist()
        firsts = dict(zip(reversed(states), reversed(range(len(states))), strict=True))
        kept = np.array(sorted(firsts.values())[:beam])
        paths, totals = paths.take(kept, axis=0), scores[order[kept]]
    return paths[0].astype(np.intp)


def _merged(odds: Array, weight: Float64) -> Ints:
    """Average-linkage clustering, with weights."""
    odds, weight, group = odds.astype(np.float32), weight + 1e-6, np.arange(len(weight))
    np.fill_diagonal(odds, -np.inf)
    while True:
        one, other = divmod(int(odds.argmax()), len(odds))
        if odds[one, other] <= _MERGING_ODDS:
            return np.unique(group, return_inverse=True)[1]
        pair = weight[[one, other]]
        odds[one] = odds[:, one] = (pair[0] * odds[one] + pair[1] * odds[other]) / pair.sum()
        odds[other] = odds[:, other] = -np.inf
        weight[one], group[group == other] = pair.sum(), one
