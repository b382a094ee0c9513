"""What moving along an axis does to the spectrum, in words worked out from its basis vector."""

import itertools
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array
from engine.space.basis import Space

# Where words change. Chosen, not fitted.
_CLEAR = 0.7  # cosine between an axis and a named pattern
_LOBE_SHARE = 0.4  # of the largest change
_LOBES_NAMED = 3
# The words of mixing engineers, by the top of their band in Hz.
_BAND_WORDS = (
    (250, "deep"), (500, "warm"), (900, "round"), (2000, "nasal"), (4500, "edgy"), (np.inf, "airy"),
)  # fmt: skip


@dataclass(frozen=True)
class AxisWords:
    """`low` and `high` name the two ends; `effect` says what one step towards `high` does."""

    low: str
    high: str
    effect: str


def describe_axis(space: Space, component: int) -> AxisWords:
    """Words for one component, counted from 0."""
    change_db = space.axes_db[component].astype(float)
    lobes = _lobes(change_db)
    low, high = _ends(space, change_db, lobes)
    moves = []
    for lobe in sorted(lobes[:_LOBES_NAMED], key=lambda lobe: lobe[0]):
        peak_db = change_db[lobe[np.abs(change_db[lobe]).argmax()]]
        digits = 0 if abs(peak_db) >= 3 else 1
        moves.append(f"{peak_db:+.{digits}f} dB at {_band(space, lobe)}".replace("-", "−"))
    return AxisWords(low, high, ", ".join(moves))


def frequency_text(frequency_hz: float) -> str:
    """A frequency to two figures: "440 Hz", "1.2 kHz"."""
    rounded_hz = float(f"{frequency_hz:.2g}")
    return f"{rounded_hz:g} Hz" if rounded_hz < 1000 else f"{rounded_hz / 1000:g} kHz"


def _lobes(change_db: Array) -> list[Array]:
    """Runs of bands that clearly move the same way, the weightiest first."""
    directions = np.sign(change_db) * (np.abs(change_db) >= _LOBE_SHARE * np.abs(change_db).max())
    runs = itertools.groupby(range(len(change_db)), key=lambda band: directions[band])
    lobes = [np.array(list(bands)) for direction, bands in runs if direction]
    return sorted(lobes, key=lambda lobe: -np.square(change_db[lobe]).sum())


def _ends(space: Space, change_db: Array, lobes: list[Array]) -> tuple[str, str]:
    bands = np.arange(len(change_db))
    patterns: list[tuple[Array, tuple[str, str]]] = [(np.ones(len(bands)), ("softer", "fuller"))]
    if _is_one_way(change_db):
        patterns.append((bands - bands.mean(), ("darker", "brighter")))
    if space.settings.representation == "partials":
        patterns.append(((-1.0) ** bands, ("even harmonics", "odd harmonics")))
    for pattern, ends in patterns:
        likeness = pattern @ change_db / np.linalg.norm(pattern) / np.linalg.norm(change_db)
        if abs(likeness) > _CLEAR:
            return ends if likeness > 0 else (ends[1], ends[0])
    # Each end is named after the weightiest band that grows towards it.
    words = {}
    for lobe in reversed(lobes):
        centre_hz = np.average(space.grid_hz[lobe], weights=np.square(change_db[lobe]))
        words[change_db[lobe[0]] > 0] = next(word for top, word in _BAND_WORDS if centre_hz < top)
    if len(set(words.values())) == 2:
        return words[False], words[True]
    rises = change_db[lobes[0][0]] > 0
    less, more = f"less {words[rises]}", f"more {words[rises]}"
    return (less, more) if rises else (more, less)


def _is_one_way(change_db: Array) -> bool:
    """Whether the change only rises, or only falls, with frequency. A scoop is no tilt."""
    steps_db = np.diff([part.mean() for part in np.array_split(change_db, 5)])
    return bool(min(steps_db.max(), -steps_db.min()) < _LOBE_SHARE * np.abs(change_db).max())


def _band(space: Space, lobe: Array) -> str:
    if space.settings.representation == "partials":
        first, last = lobe[0] + 1, lobe[-1] + 1
        return f"partial {first}" if first == last else f"partials {first}–{last}"
    low, high = (frequency_text(space.grid_hz[band]) for band in (lobe[0], lobe[-1]))
    if low == high:
        return low
    number, unit = low.split()
    return f"{number if high.split()[1] == unit else low}–{high}"
