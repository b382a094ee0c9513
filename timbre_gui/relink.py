"""Finds audio files that have moved together."""

import os
from collections.abc import Iterable
from pathlib import Path


def find_moved(old: Path, new: Path, others: Iterable[Path]) -> dict[Path, Path]:
    """Where those of `others` that are missing now lie, given that `old` has become `new`.

    Each is looked for at the same place relative to it, from the nearest shared folder outwards.
    """
    found = {}
    for path in others:
        if os.path.lexists(path):
            continue
        for before, after in zip(old.parents, new.parents, strict=False):
            if path.is_relative_to(before):
                candidate = after / path.relative_to(before)
                if os.path.lexists(candidate):
                    found[path] = candidate
                    break
    return found
