"""Values frame by frame, and the one value that stands for them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """All arrays are (frames,). `values` are by descriptor, with NaN where there is none."""

    times_s: Floats
    weights: Floats
    values: Mapping[str, Floats]

    def medians(self) -> dict[str, float]:
        """Each descriptor's weighted median."""
        return {key: weighted_median(each, self.weights) for key, each in self.values.items()}


NO_FRAMES = Series(np.zeros(0), np.zeros(0), {})


def weighted_median(values: Floats, weights: Floats) -> float:
    """Of the values that are not NaN and have a weight; NaN if there are none."""
    is_known = ~np.isnan(values) & (weights > 0)
    if not is_known.any():
        return np.nan
    order = np.argsort(values[is_known])
    values, weights = values[is_known][order], weights[is_known][order].astype(float)
    reached = np.cumsum(weights)
    return float(values[np.searchsorted(reached, reached[-1] / 2)])
