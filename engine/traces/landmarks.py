"""Where the instruments lie, and how near a point is to them."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.model.types import Model

SAME = 1e-4
"""Coordinates that differ by less are equal."""


def instrument_points(model: Model, names: Sequence[str]) -> Array:
    """The most typical point of each instrument, (names, dimensions)."""
    centres = [model.prototypes[name].whole.sustain.mean for name in names]
    return np.array(centres, float).reshape(len(names), model.space.dimensions)


def instrument_at(model: Model, point: Array) -> str | None:
    """The instrument whose typical point this is, if any."""
    matches = np.abs(instrument_points(model, model.names) - point).max(axis=1) < SAME
    return model.names[int(matches.argmax())] if matches.any() else None


def nearness(points: Array, centres: Array, reach: float) -> Array:
    """Smooth weights (..., centres): 1 on a centre, summing to little beyond `reach` of all."""
    squares = np.square(points[..., None, :] - centres).sum(axis=-1)
    weights = 1 / (np.square(squares / reach**2) + 1e-12)
    return weights / (weights.sum(axis=-1, keepdims=True) + 1)
