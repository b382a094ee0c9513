"""Finds the files within a file: Ogg streams and MP3s are often joined end to end.

Decoders stop at the join or take it for damage, so each part is decoded as a file of its own.
"""

import io
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, BinaryIO

from engine.audio.signatures import bytes_at, id3_length, mp3_stated_bytes, ogg_page_length, size_of

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_FIRST_OGG_PAGE = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)
_MP3_SYNC = rb"\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd]"
_MP3_OR_TAG = re.compile(_MP3_SYNC + rb"|ID3")
_OPENING_TAG = re.compile(rb"ID3[\x02-\x04]\0[\0-\xf0][\0-\x7f]{4}")
_CLOSING_TAGS = (
    re.compile(rb"TAG[\0\x20-\xff]{90}.{35}(?=%b)" % _MP3_SYNC, re.DOTALL),
    re.compile(rb"APETAGEX.{16}\0{8}(?=%b)" % _MP3_SYNC, re.DOTALL),
)
# The silent frame in which an encoder states the length.
_LENGTH_FRAME = re.compile(_MP3_SYNC + rb"....\0{7,32}(Xing|Info|VBRI)", re.DOTALL)
# Two frames at their longest: less cannot be recognised as an MP3.
_SHORTEST_MP3 = 2 * 1441
_BLOCK_BYTES = 1 << 20
_LONGEST_MATCH = 256
_LONGEST_PADDING = 1 << 16


def joined_parts(file: BinaryIO) -> list[BinaryIO]:
    """The files that were joined to make this one; just the file itself if there is no join."""
    spans = _ogg_spans(file) if bytes_at(file, 0, 4) == b"OggS" else _mp3_spans(file)
    if len(spans) < 2:
        return [file]
    return [io.BufferedReader(_Span(file, start, end), _LONGEST_MATCH) for start, end in spans]


def _ogg_spans(file: BinaryIO) -> list[tuple[int, int]]:
    """Serial numbers may repeat. Tracks that play together have their first pages in a row."""
    starts, previous_end = [0], 0
    for start, _ in _matches(file, _FIRST_OGG_PAGE):
        if start != previous_end:
            starts.append(start)
        previous_end = start + ogg_page_length(bytes_at(file, start, 27 + 255))
    return list(pairwise([*starts, size_of(file)]))


def _mp3_spans(file: BinaryIO) -> list[tuple[int, int]]:
    """What lies between the opening tags, cut wherever a file ends or begins."""
    start = _after_tags(file, 0)
    if start is None:
        return []
    joins = [(at, _after_tags(file, at)) for at, _ in _matches(file, _OPENING_TAG)]
    joins += [(at, at) for at, _ in _matches(file, _LENGTH_FRAME)]
    joins += [(at, at) for tag in _CLOSING_TAGS for _, at in _matches(file, tag)]
    # A tool that mends a joined file counts all of it in the first frame, which the first part
    # would seem to fall short of.
    head = bytes_at(file, start, _SHORTEST_MP3)
    if abs(start + mp3_stated_bytes(head) - size_of(file)) < _SHORTEST_MP3:
        start += max(head.find(head[:2], 4), 0)
    spans = []
    for end, next_start in sorted(joins, key=lambda join: join[0]):
        if next_start is not None and end >= start + _SHORTEST_MP3:
            spans.append((start, end))
            start = next_start
    return [*spans, (start, size_of(file))]


def _after_tags(file: BinaryIO, position: int) -> int | None:
    """The MP3 frame behind any tags and padding at `position`; None if there is none."""
    while True:
        ahead = bytes_at(file, position, _LONGEST_PADDING)
        content = ahead.lstrip(b"\0")
        position += len(ahead) - len(content)
        if not _MP3_OR_TAG.match(content):
            return None
        if not content.startswith(b"ID3"):
            return position
        position += id3_length(content)


def _matches(file: BinaryIO, pattern: re.Pattern[bytes]) -> Iterator[tuple[int, int]]:
    for first in range(0, size_of(file), _BLOCK_BYTES):
        for match in pattern.finditer(bytes_at(file, first, _BLOCK_BYTES + _LONGEST_MATCH)):
            if match.start() < _BLOCK_BYTES:
                yield first + match.start(), first + match.end()


class _Span(io.RawIOBase):
    """A stretch of a file, read as if it were the whole."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._start, self._size = file, start, end - start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_CUR: self._position, os.SEEK_END: self._size}.get(whence, 0)
        if origin + offset < 0:
            raise ValueError("negative position")
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        count = min(len(view), self._size - self._position)
        data = bytes_at(self._file, self._start + self._position, count) if count > 0 else b""
        view[: len(data)] = data
        self._position += len(data)
        return len(data)
