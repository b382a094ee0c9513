"""The timbre distance: a weighted sum of the Euclidean distances in each group of features.

It is a metric, and depends on nothing but the two sounds. Two different instruments on the same
note typically lie 1 apart.
"""

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array, Float32, Float64, Floats
from engine.library.features import timbre_features
from engine.library.scales import SCALES, SIZES

# Tuned, in coarse steps, with the listening studies of docs/describing.md in view.
WEIGHTS = {
    "texture": 1.0,
    "summary": 1.0,
    "band_modulation": 1.0,
    "fine_texture": 0.5,
    "onset": 0.5,
    "joint_modulation": 0.5,
    "contour": 0.25,
}

PROFILE_SIZE = sum(SIZES.values())
_STARTS = np.cumsum([0, *(SIZES[name] for name in WEIGHTS)])[:-1]


def timbre_profile(audio: Audio) -> Float32:
    """All that the distance needs of a recording, (`PROFILE_SIZE`,).

    Raises
    ------
    AudioError
        If the recording is silent.
    """
    features, total = timbre_features(audio), sum(WEIGHTS.values())
    return np.concatenate([features[k] * (w / total / SCALES[k]) for k, w in WEIGHTS.items()])


def distances_to(profile: Floats, profiles: Floats) -> Float64:
    """The distance from one profile to each row of `profiles`, (sounds,)."""
    squares = np.add.reduceat(np.square(profiles - profile), _STARTS, axis=1)
    distances: Array = np.sqrt(squares, dtype=float).sum(axis=1)
    return distances


def distance_matrix(profiles: Floats) -> Float64:
    """The distances between all rows of `profiles`, (sounds, sounds)."""
    matrix = np.zeros((len(profiles), len(profiles)))
    for row, profile in enumerate(profiles):
        matrix[row, :row] = distances_to(profile, profiles[:row])
    return matrix + matrix.T
