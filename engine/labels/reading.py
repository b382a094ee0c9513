"""Reads labelled sounds from a folder or a table."""

import os
from pathlib import Path

from engine.audio.finding import AUDIO_SUFFIXES
from engine.errors import TableError
from engine.labels.folders import read_folder
from engine.labels.tables import read_table
from engine.labels.types import LabelSet


def read_labels(folder_or_table: str | Path, *, root: str | Path | None = None) -> LabelSet:
    """The sounds of a folder with a subfolder per instrument, or of a CSV table; paths absolute.

    A table's paths are looked up in `root`, if given, and beside the table. Rows that cannot be
    used are listed as skipped; `TableError` is raised if nothing can be. No audio is decoded.
    """
    path = Path(os.path.abspath(folder_or_table))  # noqa: PTH100 (links keep their names)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return read_folder(path)
    if path.suffix.lower() in AUDIO_SUFFIXES:
        raise TableError(f"{path}: this is one recording; give a folder of them, or a table")
    return read_table(path, Path(root).absolute() if root else None)
