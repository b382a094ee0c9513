"""Array types, and the arithmetic on scores that every method shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Float16 = NDArray[np.float16]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Floats = NDArray[np.floating[Any]]
"""Any precision: a result has that of its input, and stored arrays are narrower than fresh ones."""
Complex = NDArray[np.complexfloating[Any, Any]]
Int8 = NDArray[np.int8]
UInt8 = NDArray[np.uint8]
Ints = NDArray[np.integer[Any]]
"""Indices and counts."""
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]

Array = NDArray[Any]
"""For helpers that work on any dtype."""
Arrays = Mapping[str, Array]
"""Named numeric or text arrays: the form in which features are cached and weights are stored."""


def log_softmax(scores: Floats) -> Floats:
    """Scores shifted so that their exponentials add up to 1 along the last axis.

    Parameters
    ----------
    scores : ndarray, shape (..., classes)
        Log-weights in nats.

    Returns
    -------
    ndarray, shape (..., classes)
        Log-probabilities.
    """
    shifted = scores - scores.max(axis=-1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=-1, keepdims=True))


def sigmoid(log_odds: Any) -> Any:
    """The probability of some log-odds, or of an array of them."""
    return np.exp(-np.logaddexp(0, -log_odds))


def relu(values: Array) -> Array:
    """Sets what is negative to 0, in place. `np.maximum` takes three times as long."""
    return values.clip(0, np.inf, out=values)
