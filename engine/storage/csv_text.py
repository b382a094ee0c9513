"""CSV that a spreadsheet opens as the text and numbers that were meant."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from engine.storage.files import write_text

Row = Iterable[object]

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def csv_text(rows: Iterable[Row]) -> str:
    """The rows as CSV lines. Pass numbers as numbers: text that looks like a formula is quoted."""
    return "".join(map(_line, rows))


def write_csv(path: str | Path, rows: Iterable[Row]) -> None:
    """Save the rows, header first, atomically. The byte-order mark tells Excel it is UTF-8."""
    write_text(path, "\ufeff" + csv_text(rows))


def unprotected(cell: str) -> str:
    """A cell as it was before `csv_text` put an apostrophe in front."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _line(row: Row) -> str:
    buffer = io.StringIO()
    # With its default line ending, the writer quotes cells holding either kind of line break.
    csv.writer(buffer).writerow(
        f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
    )
    return buffer.getvalue().removesuffix("\r\n") + "\n"
