"""Keeps each file's analysis on disk, so that training again takes seconds.

An entry is a list of named arrays, one set per note. The cache is only ever a shortcut: an entry
that cannot be read or written is computed again.
"""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.core.arrays import Array, Arrays
from engine.core.errors import StorageError
from engine.labels.types import LabelledSound
from engine.storage.archive import read_archive, write_archive

ANALYSIS_VERSION = 6
"""Raise this when a change to decoding, analysis or note sketches alters their results."""

MOST_CACHE_BYTES = 4 << 30

_KIND = "analysis cache"
_SUFFIX = ".analysis"


@dataclass(frozen=True)
class AnalysisCache:
    """Entries in `folder`, by sound and by `section` (what was computed, and its version)."""

    folder: Path

    def key(self, sound: LabelledSound) -> str | None:
        """Changes with the file and with the labels that steer its analysis; None if it is gone."""
        try:
            status = sound.path.stat()
        except (OSError, ValueError):
            return None
        file = (str(sound.path.absolute()), status.st_size, status.st_mtime_ns)
        identity = (ANALYSIS_VERSION, *file, sound.midi, sound.midi_range)
        return hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]

    def read(self, key: str, section: str) -> list[Arrays] | None:
        """The entry, or None if there is no usable one."""
        try:
            archive = read_archive(self._path(key, section), _KIND, 1)
            return _unpacked(archive.meta["layout"], archive.arrays["bytes"])
        except (StorageError, LookupError, TypeError, ValueError):
            return None

    def write(self, key: str, section: str, notes: Sequence[Arrays]) -> None:
        """Store an entry as one block of bytes, which loads ten times faster than many arrays."""
        arrays = [[(name, np.asarray(array)) for name, array in note.items()] for note in notes]
        layout = [[(name, array.dtype.str, array.shape) for name, array in note] for note in arrays]
        data = b"".join(array.tobytes() for note in arrays for _, array in note)
        path = self._path(key, section)
        with suppress(OSError, StorageError):
            path.parent.mkdir(parents=True, exist_ok=True)
            block = {"bytes": np.frombuffer(data, np.uint8)}
            write_archive(path, _KIND, 1, {"layout": layout}, block, compress=False, durable=False)

    def prune(self, most_bytes: int = MOST_CACHE_BYTES) -> None:
        """Delete the oldest entries until the rest fit."""
        with suppress(OSError):
            found = [(path.stat(), path) for path in self.folder.glob(f"??/*{_SUFFIX}")]
            excess = sum(status.st_size for status, _ in found) - most_bytes
            for status, path in sorted(found, key=lambda entry: entry[0].st_mtime_ns):
                if excess <= 0:
                    break
                path.unlink()
                excess -= status.st_size

    def _path(self, key: str, section: str) -> Path:
        return self.folder / key[:2] / f"{key}.{section}{_SUFFIX}"


def _unpacked(layout: Sequence[Sequence[tuple[str, str, list[int]]]], data: Array) -> list[Arrays]:
    notes: list[Arrays] = []
    offset = 0
    for entries in layout:
        note = {}
        for name, dtype, shape in entries:
            values = np.frombuffer(data, dtype, math.prod(shape), offset)
            note[name] = values.reshape(shape).copy()
            offset += values.nbytes
        notes.append(note)
    return notes
