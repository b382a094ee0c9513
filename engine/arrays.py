"""Array type names shared by the whole engine."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = Mapping[str, Array]
"""Named numeric or text arrays: the form in which features are cached and weights are stored."""
