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
_OGG_PAGE = b"OggS\0"
_LONGEST_OGG_PAGE = 65_307
_OGG_END_OF_STREAM = 4
# Programs that write to a pipe cannot go back, and leave a length near 2 or 4 GB.
_UNSET_LENGTHS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 0x100000000))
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


def is_cut_off(file: BinaryIO) -> bool:
    """Whether a WAV, AIFF, CAF or Ogg file ends before its sound does."""
    magic = _bytes_at(file, 0, 4)
    if magic == b"OggS":
        page = _last_ogg_page(file)
        if len(page) < 27 or not page[5] & _OGG_END_OF_STREAM:
            return True
        return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
    if magic == b"caff":
        return _is_chunk_cut(file, b"data", first=8, width=8, order="big")
    if magic in (b"RF64", b"BW64"):
        return int.from_bytes(_bytes_at(file, 20, 8), "little") > _size(file) + 8
    if magic in (b"RIFF", b"RIFX", b"FORM"):
        name = b"SSND" if magic == b"FORM" else b"data"
        order: Literal["big", "little"] = "little" if magic == b"RIFF" else "big"
        return _is_chunk_cut(file, name, first=12, width=4, order=order)
    return False


def mp3_states_length(file: BinaryIO) -> bool:
    """Whether the encoder wrote a frame count; without one, any duration is a guess."""
    head = _bytes_at(file, 0, 10)
    tag_bytes = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[:5:-1]))
    first_frame = _bytes_at(file, 10 + tag_bytes if head.startswith(b"ID3") else 0, 64)
    return bool(re.search(rb"Xing|Info|VBRI", first_frame))


def _is_chunk_cut(
    file: BinaryIO, name: bytes, *, first: int, width: int, order: Literal["big", "little"]
) -> bool:
    position, size = first, _size(file)
    for _ in range(_MOST_CHUNKS):
        if position >= size:
            break
        header = _bytes_at(file, position, 4 + width)
        length = int.from_bytes(header[4:], order)
        position += 4 + width + length
        if header[:4] == name:
            is_unset = length == 2**64 - 1 or any(length in each for each in _UNSET_LENGTHS)
            return position > size + 1 and not is_unset
        position += length % 2 if width == 4 else 0
    return False


def _last_ogg_page(file: BinaryIO) -> bytes:
    tail = _bytes_at(file, max(_size(file) - _LONGEST_OGG_PAGE, 0), _LONGEST_OGG_PAGE)
    return tail[tail.rfind(_OGG_PAGE) :]


def _size(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def _bytes_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)
