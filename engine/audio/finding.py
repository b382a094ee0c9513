"""Finds the recordings in what a user names or drops."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from engine.audio.signatures import looks_like_audio
from engine.core.progress import Progress, no_progress
from engine.storage.files import open_regular

AUDIO_SUFFIXES = (
    ".3gp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".ape", ".au", ".avi", ".bwf", ".caf",
    ".flac", ".m4a", ".m4b", ".m4v", ".mka", ".mkv", ".mov", ".mp2", ".mp3", ".mp4", ".mpc",
    ".mpeg", ".mpg", ".oga", ".ogg", ".ogv", ".opus", ".rf64", ".tta", ".w64", ".wav", ".wave",
    ".webm", ".wma", ".wmv", ".wv",
)  # fmt: skip

_SYSTEM_FOLDERS = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information"}
_WINDOWS_HIDDEN = 2


def find_audio(paths: Iterable[str | Path], *, progress: Progress = no_progress) -> list[Path]:
    """The given files as they are, and each folder's recordings in natural order ("2" < "10").

    In a folder, a file counts if its name or its content is that of audio. Hidden files are left
    out, and a linked folder is entered once. What is missing or unreadable stays in the list, so
    that reading it reports the cause. `progress` is called for each folder, only to cancel.
    """
    found: list[Path] = []
    for path in map(Path, paths):
        is_folder = os.path.isdir(path)  # noqa: PTH112 (never raises)
        found.extend(_walk(path, progress) if is_folder else [path])
    return found


def _walk(root: Path, progress: Progress) -> Iterator[Path]:
    visited = set()
    pending = [(root, True)]
    linked: list[tuple[Path, bool]] = []
    while pending or linked:
        # Links come last, so that a folder that is reached both ways keeps its own name.
        path, is_folder = pending.pop() if pending else linked.pop(0)
        if not is_folder:
            if is_audio(path):
                yield path
            continue
        real = Path(os.path.realpath(path))
        is_ancestor = path != root and Path(os.path.realpath(root)).is_relative_to(real)
        if real in visited or is_ancestor:
            continue
        visited.add(real)
        progress(0.0, "Looking for sounds")
        try:
            with os.scandir(path) as listing:
                entries = sorted(filter(_is_visible, listing), key=_natural_order)
        except OSError:
            yield path
            continue
        children: list[tuple[Path, bool]] = []
        for entry in entries:
            is_folder = os.path.isdir(entry)  # noqa: PTH112
            is_link = is_folder and entry.is_symlink()
            (linked if is_link else children).append((path / entry.name, is_folder))
        pending.extend(reversed(children))


def _is_visible(entry: os.DirEntry[str]) -> bool:
    if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
        return False
    if os.name != "nt":
        return True
    status = entry.stat(follow_symlinks=False)
    return not getattr(status, "st_file_attributes", 0) & _WINDOWS_HIDDEN


def _natural_order(entry: os.DirEntry[str]) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", entry.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], entry.name


def is_audio(path: Path) -> bool:
    """Whether a file has the name or the first bytes of a recording."""
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    try:
        with open_regular(path) as file:
            return looks_like_audio(file)
    except OSError:
        return False
