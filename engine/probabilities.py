"""Turns any method's scores into probabilities."""

import numpy as np

from engine.arrays import Array


def log_softmax(scores: Array) -> Array:
    """Scores shifted so that their exponentials add up to 1 along the last axis."""
    return scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True)
