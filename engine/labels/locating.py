"""Finds the file that a table's cell names, even if the table was made on another system."""

import os
import re
import unicodedata
from pathlib import Path
from urllib.parse import unquote

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")


class Locator:
    """Resolves cells against some folders, forgiving backslashes, case and accents' encoding."""

    def __init__(self, *folders: Path) -> None:
        self._folders = folders
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def expected(self, cell: str) -> Path:
        """Where the file should have been."""
        return self._folders[0] / cell.replace("\\", "/")

    def find(self, cell: str) -> Path | None:
        """The existing file, or None."""
        for folder in self._folders:
            if _is_file(folder / cell):
                return folder / cell
        text = cell.replace("\\", "/")
        if text.startswith("file://"):
            text = re.sub(r"^file://(/(?=[A-Za-z]:))?", "", unquote(text))
        if text.startswith("~/"):
            text = os.path.expanduser(text)  # noqa: PTH111 (never raises)
        parts = [part for part in text.split("/") if part not in ("", ".")]
        tails = [parts]
        if _ABSOLUTE.match(text):
            if _is_file(Path(text)):
                return Path(text)
            # A path from another machine: its longest ending that exists here.
            tails = [parts[first:] for first in range(max(len(parts) - 16, 0), len(parts))]
        candidates = (self._descend(folder, tail) for tail in tails for folder in self._folders)
        return next((path for path in candidates if path and _is_file(path)), None)

    def _descend(self, path: Path, parts: list[str]) -> Path | None:
        for part in parts:
            names = [part] if part == ".." else self._listing(path).get(_folded(part), [])
            if part not in names and len(names) != 1:
                return None
            path /= part if part in names else names[0]
        return path

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            try:
                for child in folder.iterdir():
                    listing.setdefault(_folded(child.name), []).append(child.name)
            except OSError:
                listing.clear()
        return self._listings[folder]


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (`Path.is_file` raises on very long names)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
