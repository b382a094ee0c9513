"""Messages, progress and usage errors on stderr, so that stdout holds results alone."""

import argparse
import codecs
import io
import sys
import time
import unicodedata
from typing import Any, NoReturn

_QUIET_START_S = 0.5
_LOG_INTERVAL_S = 5.0
_SPELL_IN_ASCII = "timbre-spell-in-ascii"
# Signs that Unicode does not decompose into ASCII.
_ASCII_SPELLINGS = str.maketrans({
    "♭": "b", "♯": "#", "♮": "", "¢": "c", "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x",
    "·": "-", "•": "-", "→": "->", "←": "<-", "›": ">", "≈": "~", "≤": "<=", "≥": ">=", "“": '"',
    "”": '"', "‘": "'", "’": "'", "µ": "u", "ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe",
    "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "ı": "i",
})  # fmt: skip


def prepare_streams() -> None:
    """No name may fail to print, whatever the encoding of the console or the pipe."""
    codecs.register_error(_SPELL_IN_ASCII, _spell_in_ascii)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # Closed, or started by pythonw on Windows.
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_IN_ASCII)


def use_utf8_output() -> None:
    """For CSV, whose names must stay exact."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """E♭4 becomes Eb4 and ř becomes r. Other scripts are escaped, so that names stay distinct."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start]
    parts = unicodedata.normalize("NFKD", missing.translate(_ASCII_SPELLINGS))
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain if plain.isascii() else ascii(missing)[1:-1], error.start + 1


def printable(text: str) -> str:
    """Line breaks and terminal control codes in users' text, spelled out."""
    return "".join(
        c if c.isprintable() or c in "\u00a0\u202f\u3000" else ascii(c)[1:-1] for c in text
    )


def tell(message: str) -> None:
    """One line on stderr."""
    print(f"timbre: {printable(message)}", file=sys.stderr, flush=True)


class ProgressBar:
    """A `Progress` callback and context manager. Quick work shows nothing.

    A terminal gets a bar; a log file gets a line every few seconds.
    """

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._is_terminal = sys.stderr.isatty()
        self._due_s = time.monotonic() + (_QUIET_START_S if self._is_terminal else _LOG_INTERVAL_S)
        self._bar: Any = None

    def __call__(self, fraction: float, message: str) -> None:
        now_s = time.monotonic()
        if self._quiet or now_s < self._due_s:
            return
        self._due_s = now_s + (0.1 if self._is_terminal else _LOG_INTERVAL_S)
        if not self._is_terminal:
            tell(f"{message} ({fraction:.0%})")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(total=1.0, initial=fraction, bar_format=layout, leave=False)
        self._bar.n = min(fraction, 1.0)
        self._bar.set_description_str(printable(message))

    def clear(self) -> None:
        """Take the bar off the screen before printing; the next call draws it again."""
        if self._bar is not None:
            self._bar.clear()
            self._due_s = 0.0

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()


class UsageError(Exception):
    """Wrong usage that shows only after parsing."""


class Parser(argparse.ArgumentParser):
    """Options must be spelled out, so that new ones can be added without breaking scripts."""

    def __init__(self, prog: str, description: str, **options: Any) -> None:
        super().__init__(prog, description=description, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}\nSee '{self.prog} --help'.\n")
