"""Finds the header and the rows in a table's text, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from engine.core.errors import TableError
from engine.labels.names import spelling_key, tidy
from engine.storage.csv_text import unprotected

DELIMITERS = ",;\t|"

# Each column's accepted headings, the preferred one first.
COLUMNS = {
    "path": ("path", "filepath", "file", "filename", "audiopath", "audiofile", "audio"),
    "instrument": ("instrument", "instrumentinfull", "instrumentname", "label", "class"),
    "midi": ("midi", "midinote", "midinumber", "midipitch", "pitch", "pitchid", "note", "notename"),
    "collection": ("collection", "dataset"),
    "variant": ("variant",),
    "source": ("source",),
    "attack": ("attack",),
    "dynamic": ("dynamic", "dynamics"),
    "technique": ("technique",),
}
_MOST_TITLE_LINES = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))
_WRAPPED = re.compile(r"""="(.*)"|"(.*)"|“(.*)”""", re.DOTALL)


@dataclass(frozen=True)
class TableRow:
    """Trimmed cells by column name. `overflows` if there are more cells than headings."""

    line: int
    cells: dict[str, str]
    overflows: bool


def table_rows(text: str) -> Iterator[TableRow]:
    """The rows under the header, without empty rows and repeated headers. Raises `TableError`."""
    lines = io.StringIO(text.translate(_INVISIBLE), newline=None).readlines()
    header_index, delimiter, headings = _find_header(lines)
    columns = _column_names(headings)
    reader = csv.reader(lines[header_index + 1 :], delimiter=delimiter, skipinitialspace=True)
    line = header_index + 2
    try:
        for raw_cells in reader:
            cells = dict(zip(columns, map(_clean, raw_cells), strict=False))
            if any("\n" in cell and delimiter in cell for cell in _single_line(cells, raw_cells)):
                raise TableError(f"line {line}: a quotation mark is not closed")
            is_header = spelling_key("".join(raw_cells)) == spelling_key("".join(headings))
            if any(cells.values()) and not is_header:
                yield TableRow(line, cells, any(map(_clean, raw_cells[len(columns) :])))
            line = header_index + 2 + reader.line_num
    except csv.Error as error:
        raise TableError(f"line {line}: a quotation mark is not closed") from error


def _single_line(cells: dict[str, str], raw_cells: list[str]) -> list[str]:
    """The cells that span lines only when an open quote has swallowed the next rows."""
    unfinished = [cell for cell in raw_cells[-1:] if cell.endswith("\n")]
    return [cell for name, cell in cells.items() if name in COLUMNS] + unfinished


def _clean(cell: str) -> str:
    cell = cell.strip()
    if wrapped := _WRAPPED.fullmatch(cell):
        cell = "".join(wrapped.groups("")).strip()
    return unprotected(cell)


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    nearest: list[str] = []
    filled = ((index, line) for index, line in enumerate(lines) if line.strip())
    for index, line in islice(filled, _MOST_TITLE_LINES):
        for delimiter in DELIMITERS:
            try:
                headings = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            columns = _column_names(headings)
            if "path" in columns and "instrument" in columns:
                return index, delimiter, headings
            if ("path" in columns or "instrument" in columns) and len(columns) > len(nearest):
                nearest = columns
    if nearest:
        missing = "instrument" if "path" in nearest else "path"
        raise TableError(f'no "{missing}" column; the header has: {", ".join(nearest)[:200]}')
    if not any(line.strip() for line in lines):
        raise TableError("the table is empty")
    raise TableError('no header found: the first row should name "path" and "instrument" columns')


def _column_names(headings: list[str]) -> list[str]:
    """Known columns get their standard names; of two alike, the first counts."""
    keys = [spelling_key(heading) for heading in headings]
    names = [tidy(heading).lower() for heading in headings]
    names = [f"other {name}" if name in COLUMNS else name for name in names]
    for name, accepted in COLUMNS.items():
        if found := [key for key in accepted if key in keys]:
            names[keys.index(found[0])] = name
    return names
