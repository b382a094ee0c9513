"""What a file's first and last bytes tell, where the decoders keep quiet."""

import os
import re
from typing import BinaryIO, Literal

CUT_OFF = "the file is cut off: only the readable part was used"

_SNDFILE = re.compile(rb"RIF[FX]....WAVE|RF64|riff|FORM|caff|fLaC|OggS|\.snd|NIST_1A", re.DOTALL)
_OTHER_MEDIA = re.compile(
    rb"ID3|\xff[\xe2\xe3\xf0-\xf3\xf8-\xfb\xfc\xfd]|....(ftyp(?!hei|avif|mif1|crx)|moov|mdat)"
    rb"|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|RIFF....AVI |BW64|MAC |wvpk|TTA1|MPCK|#!AMR|FLV\x01|DSD ",
    re.DOTALL,
)
_TRAILER = re.compile(rb"\0?([ -~]{4}|ID3|TAG)|\0+$")
_MP3_COUNTS = re.compile(rb"(?:Xing|Info)...[\x03\x07\x0b\x0f]....(....)", re.DOTALL)
_ASF = b"\x30\x26\xb2\x75"
_ASF_FILE_PROPERTIES = b"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11"
_MATROSKA = b"\x1a\x45\xdf\xa3"
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_OGG_PAGE = b"OggS\0"
_LONGEST_OGG_PAGE = 65_307
_OGG_END_OF_STREAM = 4
# Programs that write to a pipe cannot go back, and leave a length near 2 or 4 GB.
_UNSET_LENGTHS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 0x100000000))
_UNSET_LONG_LENGTH = 2**63 - 1
_MOST_CHUNKS = 1000


def suits_sndfile(file: BinaryIO) -> bool:
    """MP3 is left out: libsndfile stops at its guess of the length, and chatters on stderr."""
    return bool(_SNDFILE.match(bytes_at(file, 0, 16)))


def looks_like_audio(file: BinaryIO) -> bool:
    """Whether the file starts as a known audio or video format does."""
    head = bytes_at(file, 0, 16)
    is_other_iff = head.startswith(b"FORM") and head[8:11] != b"AIF"
    return not is_other_iff and bool(_SNDFILE.match(head) or _OTHER_MEDIA.match(head))


def length_warnings(file: BinaryIO) -> list[str]:
    """What to tell if the container's stated length and the file's real one disagree."""
    if _is_cut_off(file):
        return [CUT_OFF]
    if bytes_at(file, 0, 4) == b"RIFF":
        end = _chunk_end(file, b"data", first=12, width=4, order="little")
        # A recorder that lost power leaves sound after the length it last wrote down.
        if end and size_of(file) > end + 1024 and not _TRAILER.match(bytes_at(file, end, 1024)):
            return ["the file is longer than its header says: the rest was left out"]
    return []


def mp3_states_length(file: BinaryIO) -> bool:
    """Whether the encoder wrote a frame count for all of it; if not, any duration is a guess."""
    start = id3_length(bytes_at(file, 0, 10))
    first_frame = bytes_at(file, start, 64)
    # FFmpeg discards the count of a file that has grown by a sixteenth.
    if 0 < mp3_stated_bytes(first_frame) * 17 / 16 < size_of(file) - start:
        return False
    return bool(re.search(rb"Xing|Info|VBRI", first_frame))


def mp3_stated_bytes(first_frame: bytes) -> int:
    """The length of the sound, from this frame on, as the encoder wrote it; 0 if it did not."""
    counts = _MP3_COUNTS.search(first_frame[:64])
    return int.from_bytes(counts[1], "big") if counts else 0


def id3_length(head: bytes) -> int:
    """The length of the ID3v2 tag that starts with these bytes; 0 if they start none."""
    if not head.startswith(b"ID3"):
        return 0
    has_footer = head[3:4] == b"\x04" and any(flags & 0x10 for flags in head[5:6])
    body = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
    return 10 + body + 10 * has_footer


def ogg_page_length(head: bytes) -> int:
    """The length of the Ogg page that starts with these bytes."""
    segments = sum(head[26:27])
    return 27 + segments + sum(head[27 : 27 + segments])


def _is_cut_off(file: BinaryIO) -> bool:
    head = bytes_at(file, 0, 4096)
    magic = head[:4]
    if magic == b"OggS":
        page = _last_ogg_page(file)
        return len(page) < ogg_page_length(page) or not page[5] & _OGG_END_OF_STREAM
    if magic == _MATROSKA:
        return size_of(file) < _matroska_end(head)
    if magic == b"caff":
        return _chunk_end(file, b"data", first=8, width=8, order="big") > size_of(file)
    if magic in (b"RF64", b"BW64"):
        return size_of(file) + 8 < int.from_bytes(head[20:28], "little") < _UNSET_LONG_LENGTH
    if magic == b"riff":
        return size_of(file) + 8 < int.from_bytes(head[16:24], "little") < _UNSET_LONG_LENGTH
    if magic == b".snd":
        return size_of(file) < int.from_bytes(head[8:12], "big") < _UNSET_LENGTHS[0].start
    if magic == _ASF and (place := head.find(_ASF_FILE_PROPERTIES)) > 0:
        return size_of(file) < int.from_bytes(head[place + 40 : place + 48], "little")
    if magic == b"RIFF" and head[8:12] == b"AVI ":
        return size_of(file) < int.from_bytes(head[4:8], "little") < _UNSET_LENGTHS[0].start
    if magic in (b"RIFF", b"RIFX", b"FORM"):
        name = b"SSND" if magic == b"FORM" else b"data"
        order: Literal["big", "little"] = "little" if magic == b"RIFF" else "big"
        return _chunk_end(file, name, first=12, width=4, order=order) > size_of(file) + 1
    return False


def _chunk_end(
    file: BinaryIO, name: bytes, *, first: int, width: int, order: Literal["big", "little"]
) -> int:
    """Where the chunk claims to end; 0 if it is absent or its length is unset."""
    position, size = first, size_of(file)
    for _ in range(_MOST_CHUNKS):
        if position >= size:
            break
        header = bytes_at(file, position, 4 + width)
        length = int.from_bytes(header[4:], order)
        position += 4 + width + length
        if header[:4] == name:
            is_unset = length >= _UNSET_LONG_LENGTH or any(
                length in each for each in _UNSET_LENGTHS
            )
            return 0 if is_unset or length == 0 else position
        position += length % 2 if width == 4 else 0
    return 0


def _matroska_end(head: bytes) -> int:
    """Where the segment claims to end; 0 if it was streamed, and so does not say."""
    before, _, segment = head.partition(_MATROSKA_SEGMENT)
    # The leading zeros of a length count its further bytes; all ones stand for "unknown".
    width = 9 - sum(segment[:1]).bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(segment[:width], "big") & unknown
    return 0 if width > 8 or length == unknown else len(before) + 4 + width + length


def _last_ogg_page(file: BinaryIO) -> bytes:
    tail = bytes_at(file, max(size_of(file) - _LONGEST_OGG_PAGE, 0), _LONGEST_OGG_PAGE)
    return tail[tail.rfind(_OGG_PAGE) :]


def size_of(file: BinaryIO) -> int:
    """The file's length in bytes; this moves its position."""
    return file.seek(0, os.SEEK_END)


def bytes_at(file: BinaryIO, position: int, count: int) -> bytes:
    """Up to `count` bytes from `position` on."""
    file.seek(position)
    return file.read(count)
