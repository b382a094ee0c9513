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
_ASF = b"\x30\x26\xb2\x75"
_ASF_FILE_PROPERTIES = b"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11"
_OGG_PAGE = b"OggS\0"
_LONGEST_OGG_PAGE = 65_307
_OGG_END_OF_STREAM = 4
# Programs that write to a pipe cannot go back, and leave a length near 2 or 4 GB.
_UNSET_LENGTHS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 0x100000000))
_UNSET_LONG_LENGTH = 2**63 - 1
_MOST_CHUNKS = 1000


def suits_sndfile(file: BinaryIO) -> bool:
    """MP3 is left out: libsndfile stops at its guess of the length, and chatters on stderr."""
    return bool(_SNDFILE.match(_bytes_at(file, 0, 16)))


def looks_like_audio(file: BinaryIO) -> bool:
    """Whether the file starts as a known audio or video format does."""
    head = _bytes_at(file, 0, 16)
    is_other_iff = head.startswith(b"FORM") and head[8:11] != b"AIF"
    return not is_other_iff and bool(_SNDFILE.match(head) or _OTHER_MEDIA.match(head))


def is_chained_ogg(file: BinaryIO) -> bool:
    """Whether streams follow one another, of which libsndfile would read only the first."""
    head = _bytes_at(file, 0, 18)
    return head.startswith(_OGG_PAGE) and _last_ogg_page(file)[14:18] != head[14:18]


def length_warnings(file: BinaryIO) -> list[str]:
    """What to tell if the container's stated length and the file's real one disagree."""
    if _is_cut_off(file):
        return [CUT_OFF]
    if _bytes_at(file, 0, 4) == b"RIFF":
        end = _chunk_end(file, b"data", first=12, width=4, order="little")
        # A recorder that lost power leaves sound after the length it last wrote down.
        if end and _size(file) > end + 1024 and not _TRAILER.match(_bytes_at(file, end, 1024)):
            return ["the file is longer than its header says: the rest was left out"]
    return []


def mp3_states_length(file: BinaryIO) -> bool:
    """Whether the encoder wrote a frame count; without one, any duration is a guess."""
    head = _bytes_at(file, 0, 10)
    tag_bytes = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[:5:-1]))
    first_frame = _bytes_at(file, 10 + tag_bytes if head.startswith(b"ID3") else 0, 64)
    return bool(re.search(rb"Xing|Info|VBRI", first_frame))


def _is_cut_off(file: BinaryIO) -> bool:
    head = _bytes_at(file, 0, 4096)
    magic = head[:4]
    if magic == b"OggS":
        page = _last_ogg_page(file)
        if len(page) < 27 or not page[5] & _OGG_END_OF_STREAM:
            return True
        return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
    if magic == b"caff":
        return _chunk_end(file, b"data", first=8, width=8, order="big") > _size(file)
    if magic in (b"RF64", b"BW64"):
        return _size(file) + 8 < int.from_bytes(head[20:28], "little") < _UNSET_LONG_LENGTH
    if magic == b"riff":
        return _size(file) + 8 < int.from_bytes(head[16:24], "little") < _UNSET_LONG_LENGTH
    if magic == b".snd":
        return _size(file) < int.from_bytes(head[8:12], "big") < _UNSET_LENGTHS[0].start
    if magic == _ASF and (place := head.find(_ASF_FILE_PROPERTIES)) > 0:
        return _size(file) < int.from_bytes(head[place + 40 : place + 48], "little")
    if magic in (b"RIFF", b"RIFX", b"FORM"):
        name = b"SSND" if magic == b"FORM" else b"data"
        order: Literal["big", "little"] = "little" if magic == b"RIFF" else "big"
        return _chunk_end(file, name, first=12, width=4, order=order) > _size(file) + 1
    return False


def _chunk_end(
    file: BinaryIO, name: bytes, *, first: int, width: int, order: Literal["big", "little"]
) -> int:
    """Where the chunk claims to end; 0 if it is absent or its length is unset."""
    position, size = first, _size(file)
    for _ in range(_MOST_CHUNKS):
        if position >= size:
            break
        header = _bytes_at(file, position, 4 + width)
        length = int.from_bytes(header[4:], order)
        position += 4 + width + length
        if header[:4] == name:
            is_unset = length >= _UNSET_LONG_LENGTH or any(
                length in each for each in _UNSET_LENGTHS
            )
            return 0 if is_unset or length == 0 else position
        position += length % 2 if width == 4 else 0
    return 0


def _last_ogg_page(file: BinaryIO) -> bytes:
    tail = _bytes_at(file, max(_size(file) - _LONGEST_OGG_PAGE, 0), _LONGEST_OGG_PAGE)
    return tail[tail.rfind(_OGG_PAGE) :]


def _size(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def _bytes_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)
