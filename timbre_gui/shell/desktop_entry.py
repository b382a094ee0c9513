"""Puts the app into a Linux desktop's menu, with its icon and file types. Loads no Qt."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from engine.storage.files import atomic_write
from engine.storage.locations import asset_path

DESKTOP_ID = "timbre-explorer"
"""The name of the desktop entry and the icon. A window that gives another gets no icon."""


def add_to_menu() -> Path:
    """Write the entry, for this user and this copy of the program, and return its path.

    Raises
    ------
    StorageError
        If a file cannot be saved.
    """
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    entry = data / "applications" / f"{DESKTOP_ID}.desktop"
    command = " ".join(map(_quoted, _own_command()))
    text = asset_path(entry.name).read_text("utf-8").replace(f"={DESKTOP_ID} %F", f"={command} %F")
    icons, types = data / "icons" / "hicolor" / "scalable" / "apps", data / "mime" / "packages"
    contents = {
        entry: text.encode("utf-8", "surrogateescape"),
        icons / f"{DESKTOP_ID}.svg": asset_path("icon.svg").read_bytes(),
        types / f"{DESKTOP_ID}.xml": asset_path(f"{DESKTOP_ID}.xml").read_bytes(),
    }
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(content)
    indexes = {"update-mime-database": types.parent, "update-desktop-database": entry.parent}
    for tool, folder in indexes.items():
        if shutil.which(tool):
            subprocess.run([tool, folder], check=False, capture_output=True)
    return entry


def _own_command() -> list[str]:
    if getattr(sys, "frozen", False):
        return [str(Path(sys.executable).with_name(DESKTOP_ID))]
    return [sys.executable, "-P", "-m", "timbre_gui"]


def _quoted(word: str) -> str:
    """As one argument of an Exec key, whose backslashes are read twice."""
    escaped = re.sub(r'["`$\\]', lambda found: "\\" + found[0], word)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'
