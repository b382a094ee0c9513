"""The form in which an experiment reports figures that depend on one variable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Curves:
    """Each series has one value per `x`, NaN where there is none.

    The labels end with the unit in brackets, if there is one. `protocol` says what was trained
    and tested, and whether the figures are within-collection.
    """

    title: str
    x_label: str
    y_label: str
    x: Sequence[float | str]
    series: Mapping[str, Sequence[float]]
    protocol: str = ""

    def rows(self) -> list[list[float | str]]:
        """A header that carries the units, then one row per `x`; a gap is an empty cell."""
        header: list[float | str] = [self.x_label]
        header += [f"{name}: {self.y_label}" for name in self.series]
        columns = [["" if math.isnan(y) else float(y) for y in ys] for ys in self.series.values()]
        return [header, *map(list, zip(self.x, *columns, strict=True))]
