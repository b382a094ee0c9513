"""Messages and progress on stderr, so that stdout holds results alone."""

import io
import sys
import time
from typing import Any

_QUIET_START_S = 0.5
_LOG_INTERVAL_S = 5.0


def prepare_streams() -> None:
    """No name may fail to print, whatever the console's encoding."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # Closed, or started by pythonw on Windows.
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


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
