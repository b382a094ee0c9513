"""Turns a table's bytes into text, whichever program saved them."""

import codecs
import re
from collections.abc import Callable

from engine.core.errors import TableError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What Excel writes as plain "CSV" around the world, the most widespread first.
_CODE_PAGES = (
    "cp1252", "mac_roman", "cp1250", "cp1251", "cp850", "cp932", "gb18030", "cp949", "cp950",
    "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
)  # fmt: skip
_SAMPLE_LINES = 40
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode_table(data: bytes, count_known: Callable[[str], int]) -> tuple[str, str | None]:
    """The text, and a warning if its encoding had to be guessed. Raises `TableError`.

    `count_known` counts the existing files and known instruments that a piece of text names: a
    code page under which accented names come out right needs no guessing.
    """
    if data.startswith(_WORKBOOK_MARKS):
        raise TableError("this is a workbook or an archive: save the table as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if b"\0" in data:
            raise TableError("not a text table, or one with a damaged encoding") from None
        text = data.decode("utf-8-sig", "replace")
        if not encoding and _is_mostly_garbled(text):
            return _decode_legacy(data, count_known)
        line = data.count(b"\n", 0, error.start) + 1
        text = _STRAY_BYTE.sub(_as_western, data.decode("utf-8-sig", "surrogateescape"))
        return text, f"line {line} is not UTF-8 like the rest, and was read as cp1252"
    return text, None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("ascii", "surrogateescape").decode("cp1252", "replace")


def _is_mostly_garbled(text: str) -> bool:
    """East Asian code pages give valid UTF-8 by chance, but not for most characters."""
    return 3 * text.count("\ufffd") >= len(text) - len(text.encode("ascii", "ignore"))


def _decode_legacy(data: bytes, count_known: Callable[[str], int]) -> tuple[str, str | None]:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])
    scores = {
        page: count_known(sample.decode(page)) for page in _CODE_PAGES if _decodes(data, page)
    }
    # Latin-1 decodes anything; mangling every accent with it shows what counts regardless.
    baseline = count_known("".join(c if c.isascii() else "q" for c in sample.decode("latin-1")))
    best = max(scores, key=lambda page: scores[page])
    if scores[best] > baseline:
        return data.decode(best), None
    best = _likeliest(sample, list(scores))
    return data.decode(best), (
        f"the table is not Unicode and was read as {best}: if accents look wrong, save it as "
        '"CSV UTF-8"'
    )


def _likeliest(sample: bytes, pages: list[str]) -> str:
    """Statistics can tell scripts apart, but not one Latin code page from another."""
    from charset_normalizer import from_bytes

    has_foreign_words = b"\xff\xff\xff" in bytes(0xFF if byte > 127 else 0 for byte in sample)
    guess = from_bytes(sample, cp_isolation=pages).best() if has_foreign_words else None
    return guess.encoding if guess and guess.encoding in pages else pages[0]


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True
