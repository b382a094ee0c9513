"""Keeps the samples of long recordings in a temporary file, behind an ordinary array.

A short slice of such an array is read from the file, so work that goes through it in `blocks` or
excerpts needs little memory. Anything else works too, through a mapping, but makes the pages that
it touches resident.
"""

import mmap
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import RawIOBase
from typing import Any, cast

import numpy as np

from engine.core.arrays import Array, Float32, Floats
from engine.storage.locations import cache_folder

# Speed and memory only.
MOST_IN_MEMORY = 3 << 20  # samples: 71 s
BLOCK = 1 << 20  # samples

_WIDTH = np.dtype(np.float32).itemsize


class Spool:
    """Collects samples as float32: in memory while they are few, or if no disk has room."""

    def __init__(self) -> None:
        self._held = bytearray()
        self._file: _File | None = None
        self._has_room = True

    def append(self, block: Floats) -> None:
        """Add (samples,) to the end."""
        for piece in blocks(block):
            self._held += np.ascontiguousarray(piece, np.float32).data
            if self._has_room and (self._file or len(self._held) > _WIDTH * MOST_IN_MEMORY):
                try:
                    self._file = self._file or _File()
                    self._file.append(self._held)
                    self._held = bytearray()
                except OSError:
                    self._take_back()

    def finish(self) -> Float32:
        """All the samples; read-only if they are in a file."""
        if self._file:
            try:
                return _Spooled.of(self._file, self._file.mapped(), 0)
            except OSError:  # Some file systems cannot be mapped.
                self._take_back()
        return np.frombuffer(self._held, np.float32)

    def _take_back(self) -> None:
        if self._file:
            self._held[:0] = self._file.read(0, self._file.count).data
        self._file, self._has_room = None, False


def joined(pieces: Iterable[Floats]) -> Float32:
    """`np.concatenate` for what may be a long recording."""
    spool = Spool()
    for piece in pieces:
        spool.append(piece)
    return spool.finish()


def blocks(samples: Array) -> Iterator[Array]:
    """Consecutive slices of a recording, each in memory."""
    return (samples[start : start + BLOCK] for start in range(0, len(samples), BLOCK))


def extremes(samples: Float32) -> tuple[float, float]:
    """The lowest and the highest sample; zeros if there is none."""
    found = [(float(block.min()), float(block.max())) for block in blocks(samples)] or [(0.0, 0.0)]
    return min(low for low, _ in found), max(high for _, high in found)


def peak_of(samples: Float32) -> float:
    """The greatest magnitude among the samples."""
    return max(map(abs, extremes(samples)))


def mean_of(samples: Float32) -> float:
    """The samples' offset; 0 if there are none."""
    return sum(float(each.mean()) * len(each) for each in blocks(samples)) / max(len(samples), 1)


class _File:
    """Has no name, or on Windows is deleted on closing, so that not even a crash leaves it."""

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._raw = _temporary_file()
        weakref.finalize(self, self._raw.close)

    def append(self, data: bytearray) -> None:
        # Written through a mapping, a full disk would kill the process instead of raising.
        written = 0
        while written < len(data):
            written += self._raw.write(memoryview(data)[written:]) or 0
        self.count += len(data) // _WIDTH

    def read(self, start: int, count: int) -> Float32:
        samples = np.empty(count, np.float32)
        unread = samples.view(np.uint8).data
        with self._lock:
            self._raw.seek(start * _WIDTH)
            while len(unread):
                if not (size := self._raw.readinto(unread)):
                    raise OSError("a temporary file was cut short")
                unread = unread[size:]
        return samples

    def mapped(self) -> Float32:
        return np.frombuffer(mmap.mmap(self._raw.fileno(), 0, access=mmap.ACCESS_READ), np.float32)


def _temporary_file() -> RawIOBase:
    # The system's temporary folder is the second choice, as on Linux it is often held in memory.
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        return cast(RawIOBase, tempfile.TemporaryFile(buffering=0, dir=cache_folder()))
    return cast(RawIOBase, tempfile.TemporaryFile(buffering=0))


class _Spooled(np.ndarray[Any, np.dtype[np.float32]]):
    """The samples of a `_File` from `_start` on. What NumPy derives from it has no file."""

    _file: _File | None = None
    _start = 0

    @classmethod
    def of(cls, file: _File, mapped: Float32, start: int) -> Float32:
        samples = mapped.view(cls)
        samples._file, samples._start = file, start
        return samples

    def __getitem__(self, key: Any) -> Any:
        found = np.asarray(self)[key]
        if self._file is None or not isinstance(key, slice) or key.step not in (None, 1):
            return found
        start = self._start + key.indices(len(self))[0]
        if len(found) > MOST_IN_MEMORY:
            return self.of(self._file, found, start)
        excerpt = self._file.read(start, len(found))
        excerpt.flags.writeable = False  # A write would not reach the recording.
        return excerpt

    def __array_wrap__(self, array: Array, context: Any = None, scalar: bool = False, /) -> Any:
        return array[()] if scalar else np.asarray(array)
