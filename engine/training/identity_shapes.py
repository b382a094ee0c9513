"""An instrument's tubes and sustain ellipsoid in the map, from its training notes' paths."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Array, Arrays, Bools, Floats
from engine.recognition.identity.paths import MapPath
from engine.space.types import CURVE_STEPS
from engine.training.examples import Example

# Our choices, in the map's units.
_FARTHEST = 0.5  # from the place; further out, a note passes for another instrument
_LEAST_VARIANCE = 0.04**2
_FEWEST_NOTES = 3
_SUSTAIN_STEPS = 8


def fit_shape(
    place: Floats, notes: Sequence[Example], paths: Sequence[MapPath], weights: Floats
) -> Arrays:
    """One instrument's rows of the map part. Each path is timed from its note's onset."""
    bounds = [_bounds(note, path) for note, path in zip(notes, paths, strict=True)]

    def offsets(stretch: str, steps: int) -> Array:
        found = [p.at(np.linspace(*b[stretch], steps)) for p, b in zip(paths, bounds, strict=True)]
        lengths = np.linalg.norm(found - place, axis=2, keepdims=True)
        return (found - place) / np.maximum(lengths / _FARTHEST, 1)

    held = offsets("sustain", _SUSTAIN_STEPS)
    centres = held.mean(axis=1)
    weights = _among(weights, np.linalg.norm(centres, axis=1) < 0.95 * _FARTHEST)
    held -= weights @ centres
    covariance = np.einsum("n,nsi,nsj->ij", weights, held, held) / _SUSTAIN_STEPS
    shape = {"sustain.covariance": covariance + _LEAST_VARIANCE * np.eye(3)}
    # Notes that were cut, or heard only in part, say where it lies but not how it starts or ends.
    is_whole = np.array([not note.label.trimmed for note in notes])
    is_released = is_whole & [
        start_s < stop_s for start_s, stop_s in (b["release"] for b in bounds)
    ]
    for tube, steps in CURVE_STEPS.items():
        own = _among(weights, {"curve": weights > 0, "release": is_released}.get(tube, is_whole))
        points = offsets(tube, steps)
        mean = np.average(points, axis=0, weights=own)
        variance = np.average(np.square(points - mean), axis=0, weights=own)
        shape[f"{tube}.mean"] = place + mean - own @ centres
        shape[f"{tube}.variance"] = variance + _LEAST_VARIANCE
    return {key: array.astype(np.float32) for key, array in shape.items()}


def _among(weights: Floats, admitted: Bools) -> Floats:
    """The weights of the admitted notes alone, if those are enough, adding up to 1."""
    own = weights * admitted
    return own / own.sum() if np.count_nonzero(own) >= _FEWEST_NOTES else weights


def _bounds(note: Example, path: MapPath) -> dict[str, tuple[float, float]]:
    """When each stretch of a note starts and stops, within its path."""
    sketch, (first_s, last_s) = note.sketch, path.times_s[[0, -1]]
    turns_s = sketch.spectra.times_s[[sketch.attack_end, sketch.release_start]] - note.span.onset_s
    attack_end_s, release_start_s = np.clip(turns_s, first_s, last_s)
    return {
        "curve": (first_s, last_s),
        "attack": (first_s, attack_end_s),
        "sustain": (attack_end_s, release_start_s),
        "release": (release_start_s, last_s),
        "decay": (attack_end_s, last_s),
    }
