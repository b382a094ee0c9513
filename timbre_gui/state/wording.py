"""Names, numbers and times as the app words them."""

import itertools
from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path

PRESET_TITLES = {"default": "Recommended", "papers": "As in the papers"}


def capitalised(text: str) -> str:
    """`text` with a capital first letter and the rest untouched."""
    return text[:1].upper() + text[1:]


def numbered_name(stem: str, taken: Container[str]) -> str:
    """The first of "Take 1", "Take 2"... that is not in use."""
    return next(name for n in itertools.count(1) if (name := f"{stem} {n}") not in taken)


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with its folder's in front where the name alone is not unique."""
    counts = Counter(path.name for path in paths)
    return [f"{p.parent.name}/{p.name}" if counts[p.name] > 1 else p.name for p in paths]


def percent(fraction: float) -> str:
    """A probability or share, never rounded up to certainty."""
    if 0 < fraction < 0.005:
        return "<1\u202f%"
    return f"{min(round(100 * fraction), 100 if fraction >= 1 else 99)}\u202f%"


def clock(time_s: float, *, decimals: int = 1) -> str:
    """A time as "0:03.2" or "1:02:03.2"."""
    minutes, seconds = divmod(round(time_s, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{tail}" if hours else f"{minutes}:{tail}"
