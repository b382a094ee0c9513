"""Finds the files that a session links to, also after they have moved."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath


def relative_path(path: Path, folder: Path) -> str | None:
    """The way from `folder` to `path`, with forward slashes; None on another Windows drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return None


def find_linked(absolute: str, relative: str | None, folder: Path) -> Path:
    """Where a file was; else the same way from the session, if that moved; else beside it.

    Raises `ValueError` for text that cannot be a path.
    """
    for text in (absolute, relative or ""):
        if "\0" in text:
            raise ValueError("bad path")
        os.fsencode(text)
    # The session may come from another system.
    was = PureWindowsPath(absolute) if PureWindowsPath(absolute).drive else PurePosixPath(absolute)
    places = [Path(was.as_posix()), folder / (relative or was.name), folder / was.name]
    found = next((place for place in places if os.path.exists(place)), places[0])  # noqa: PTH110
    return Path(os.path.normpath(found))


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
