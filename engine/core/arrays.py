"""Array types, and the arithmetic on scores that every method shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = Mapping[str, Array]
"""Named numeric or text arrays: the form in which features are cached and weights are stored."""


def log_softmax(scores: Array) -> Array:
    """Scores shifted so that their exponentials add up to 1 along the last axis."""
    return scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True)
