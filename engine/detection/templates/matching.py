"""Compares a group of tracks with time-frequency templates, over every gain and stretch."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.detection.templates.grouping import TrackGroup

MEASURES = ("likelihood", "euclidean")

_STRETCHES = (0.4, 0.55, 0.7, 0.85, 1.0)
"""The parts of a template's length that a group may cover."""
_MOST_POINTS = 500


@dataclass(frozen=True)
class Templates:
    """Prototype envelopes: `mean_db` and `variance_db2` are (templates, frames, grid points).

    `owners` (templates,) holds each one's instrument; an instrument may have one per register.
    """

    grid_hz: Array
    mean_db: Array
    variance_db2: Array
    owners: Array


def match_costs(group: TrackGroup, templates: Templates, measure: str) -> Array:
    """Each template's lowest mean cost per track point, (templates,).

    The "euclidean" cost is the distance between levels in dB (equation 15); the "likelihood"
    cost is the negative log-density under the template's mean and variance.
    """
    if measure not in MEASURES:
        raise ValueError(f"no template measure is called {measure!r}")
    # Above the grid a template says nothing, unless the group has nothing else to show.
    covered = np.flatnonzero(group.freqs_hz <= max(templates.grid_hz[-1], group.freqs_hz.min()))
    points = covered[:: -(-len(covered) // _MOST_POINTS)]
    _, frame_count, grid_count = templates.mean_db.shape
    column = np.interp(group.freqs_hz[points], templates.grid_hz, np.arange(grid_count))
    left = np.minimum(column.astype(np.intp), grid_count - 2)
    right_share = (column - left).astype(np.float32)
    frame = np.rint(np.outer(_STRETCHES, group.position[points]) * (frame_count - 1))
    cell = frame.astype(np.intp) * grid_count + left

    def sample(surfaces: Array) -> Array:
        """(templates, stretches, points): nearest in time, linear in frequency."""
        flat = surfaces.reshape(len(surfaces), -1)
        lower: Array = flat.take(cell, axis=1)
        return np.asarray(lower + (flat.take(cell + 1, axis=1) - lower) * right_share)

    # Both best gains have a closed form: the median, and the precision-weighted mean.
    error_db = group.levels_db[points] - sample(templates.mean_db)
    if measure == "euclidean":
        costs = np.abs(error_db - np.median(error_db, axis=2, keepdims=True))
    else:
        precision = 1 / sample(templates.variance_db2)
        error_db -= np.average(error_db, axis=2, weights=precision, keepdims=True)
        costs = 0.5 * (error_db**2 * precision - np.log(precision / np.float32(2 * np.pi)))
    return np.asarray(costs.mean(axis=2).min(axis=1))


def instrument_costs(
    group: TrackGroup, templates: Templates, measure: str, instrument_count: int
) -> Array:
    """The cost of each instrument's best template; infinite for one that has none."""
    costs = np.full(instrument_count, np.inf)
    np.minimum.at(costs, templates.owners, match_costs(group, templates, measure))
    return costs
