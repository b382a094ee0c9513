"""Where the instruments lie: multidimensional scaling, spread out until all can be read."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Array, Float64, Floats

# Tuned on the built-in instruments, for neighbours that are alike and families that hold together.
_FRONT_SEPARATION = 0.8  # as seen along the second axis, so that no instrument hides another
_ADDED_SEPARATION = 0.5  # the same for an added instrument, which must make do with a gap
_FRONT_WEIGHT = 0.2  # of the likenesses in that view, against 1 in space
_STIFFNESS = 30.0  # of the separations, against 1 for an instrument's likenesses together
_OTHER_FAMILY = 0.25  # of all instruments: the ranks by which another family's count as further
_WIDENING = np.array([1.7, 1, 1])  # windows and names are wider than tall
_FRONT = np.array([1, 0, 1])
_CLEARANCE = 1.6  # between the instruments and whatever is none

# The searches; speed only.
_STARTS, _MOST_STARTED = 6, 300  # random starts, and instruments in all of them
_MOST_ITERATIONS = 400
_CANDIDATES = 4000


def lay_out(dissimilarities: Floats, families: Sequence[str], traits: Floats) -> Float64:
    """Places, (instruments, 3), at least 1 apart, with like instruments as neighbours.

    Parameters
    ----------
    dissimilarities : ndarray, shape (instruments, instruments)
        Only their order matters.
    traits : ndarray, shape (instruments, 2)
        The map is turned so that the first grows to the right, and the second upwards.
    """
    targets = _target_distances(dissimilarities, families)
    random, count = np.random.default_rng(0), min(_MOST_STARTED // len(targets) + 1, _STARTS)
    starts = [random.normal(0, 1, (len(targets), 3)) for _ in range(count)]
    places = min((_relaxed(each, targets) for each in starts), key=lambda found: found[0])[1]
    places = _relaxed(_turned(places, traits), targets, spread=True)[1] * _WIDENING
    gaps = _distances(places, places)[~np.eye(len(places), dtype=bool)]
    return (places - places.mean(axis=0)) / min(gaps.min(), 1)


def outside(places: Floats, count: int) -> Float64:
    """`count` places in a row beneath the instruments, for sounds that are none."""
    across = (np.arange(count) - (count - 1) / 2) * _CLEARANCE
    below = np.full(count, places[:, 2].min() - _CLEARANCE)
    return np.column_stack([across, np.zeros(count), below])


def free_place(places: Floats, shares: Floats) -> Float64:
    """The place nearest to those with a large share that keeps both separations from them all."""
    random, candidates, spread = np.random.default_rng(0), np.empty((0, 3)), 1.0
    while not len(candidates):
        candidates = places[shares.argmax()] + random.normal(0, spread, (_CANDIDATES, 3))
        is_free = _distances(candidates, places).min(axis=1) >= 1
        is_free &= _distances(candidates[:, ::2], places[:, ::2]).min(axis=1) >= _ADDED_SEPARATION
        candidates, spread = candidates[is_free], 2 * spread
    return candidates[(_distances(candidates, places) @ shares).argmin()]


def _target_distances(dissimilarities: Floats, families: Sequence[str]) -> Array:
    """The root of two instruments' mean rank among each other's neighbours, as in a plane."""
    ranks = dissimilarities.argsort(axis=1).argsort(axis=1)
    handicaps = _OTHER_FAMILY * len(families) * np.not_equal.outer(families, families)
    # Ranked anew, an instrument without a family has near neighbours too.
    ranks = (ranks + handicaps).argsort(axis=1).argsort(axis=1)
    return np.maximum(ranks * ranks.T, 1) ** 0.25


def _relaxed(start: Array, targets: Array, *, spread: bool = False) -> tuple[float, Array]:
    from scipy.optimize import minimize

    others = 1 - np.eye(len(start))
    weights = others / targets**3
    weights /= weights.sum(axis=1).mean()

    def objective(flat: Array) -> tuple[float, Array]:
        places = flat.reshape(-1, 3)
        terms: list[tuple[Array, Array | float, Array, float]]
        # The axes seen, the distances wanted, their weights, and the largest excess that counts.
        terms = [(np.ones(3), targets, weights, np.inf)]
        if spread:
            terms += [
                (np.ones(3), 1.0, _STIFFNESS * others, 0),
                (_FRONT, targets, _FRONT_WEIGHT * weights, np.inf),
                (_FRONT, _FRONT_SEPARATION, _STIFFNESS / 10 * others, 0),
            ]
        loss, gradient = 0.0, np.zeros_like(places)
        for axes, wanted, weight, most in terms:
            seen = places * axes
            distances = _distances(seen, seen) + 1e-9
            excess = np.minimum(distances - wanted, most)
            loss += float((weight * excess**2).sum())
            pull = 4 * weight * excess / distances
            np.fill_diagonal(pull, 0)
            gradient += pull.sum(axis=1)[:, None] * seen - pull @ seen
        return loss, gradient.ravel()

    options = {"maxiter": _MOST_ITERATIONS}
    found = minimize(objective, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    return found.fun, found.x.reshape(-1, 3)


def _turned(places: Array, traits: Floats) -> Array:
    """The least extent lies along the line of sight."""
    places = places - places.mean(axis=0)
    wide, tall, deep = np.linalg.svd(places)[2]
    front = places @ np.column_stack([wide, tall])
    left, _, right = np.linalg.svd(front.T @ (traits - traits.mean(axis=0)))
    across, up = (front @ left @ right).T
    return np.column_stack([across, places @ deep, up])


def _distances(first: Array, second: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(first, second)
