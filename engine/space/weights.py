"""Keeps large collections and well-sampled instruments from drowning the others."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Float64

# A smaller collection gets a smaller say. Chosen, not fitted.
_FULL_SAY_NOTES = 12


def collection_weights(collections: Sequence[str]) -> Float64:
    """A weight per note, summing to 1; each collection has the same say unless it is tiny."""
    counts = Counter(collections)
    weights = np.array([min(_FULL_SAY_NOTES / counts[name], 1.0) for name in collections])
    weights /= weights.sum()
    return weights


def balanced_weights(instruments: Sequence[str], collections: Sequence[str]) -> Float64:
    """A weight per note: each instrument's notes sum to 1, shared as in `collection_weights`."""
    weights = np.empty(len(instruments))
    for name in set(instruments):
        own = [index for index, instrument in enumerate(instruments) if instrument == name]
        weights[own] = collection_weights([collections[index] for index in own])
    return weights
