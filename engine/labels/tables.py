"""Reads a CSV table of paths and instruments."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.core.errors import TableError, cause_of
from engine.labels.conventions import labels_from_name
from engine.labels.encoding import decode_table
from engine.labels.grid import COLUMNS, DELIMITERS, TableRow, table_rows
from engine.labels.locating import Locator
from engine.labels.names import instrument_name, known_instrument, parse_pitch, tidy
from engine.labels.types import LabelledSound, LabelSet, Skipped
from engine.storage.files import open_regular

MOST_TABLE_BYTES = 200 << 20

_NO_VALUE = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null", "\\n"}


def read_table(table: Path, root: Path | None) -> LabelSet:
    """Paths are looked up in `root`, if given, and beside the table. Raises `TableError`."""
    locator = Locator(*([root] if root else []), table.parent)
    try:
        with open_regular(table) as file:
            if table.stat().st_size > MOST_TABLE_BYTES:
                raise TableError(f"larger than the limit of {MOST_TABLE_BYTES >> 20} MB")
            data = file.read()
        text, guess = decode_table(data, partial(_count_known, locator))
        labels = _read_rows(text, locator)
    except OSError as error:
        raise TableError(f"{table}: {cause_of(error)}") from error
    except TableError as error:
        raise TableError(f"{table}: {error}") from error
    warnings = [*labels.warnings, *([guess] if guess else [])]
    return replace(labels, warnings=tuple(f"{table}: {warning}" for warning in warnings))


def _count_known(locator: Locator, text: str) -> int:
    cells = (cell.strip(' "') for cell in re.split(f"[{DELIMITERS}\n]", text))
    return sum(bool(known_instrument(cell) or locator.find(cell)) for cell in cells)


def _read_rows(text: str, locator: Locator) -> LabelSet:
    sounds: dict[Path, LabelledSound] = {}
    skipped: list[Skipped] = []
    bad_pitches: list[str] = []
    for row in table_rows(text):
        cell = row.cells.get("path", "")
        path = locator.find(cell)
        if path is None and cell.startswith("#"):
            continue
        sound = _sound(path or locator.expected(cell), row)
        if problem := _problem(row, sound, path is not None, sounds.get(sound.path)):
            is_error = path is None or row.overflows
            skipped.append(Skipped(sound.path, f"line {row.line}: {problem}", is_error))
            continue
        sounds[sound.path] = sound
        if (pitch := _value(row, "midi")) and parse_pitch(pitch) is None:
            bad_pitches.append(f'line {row.line}: "{pitch[:30]}"')
    if not sounds:
        if not skipped:
            raise TableError("the table has a header but no rows")
        first = skipped[0]
        raise TableError(f"no row can be used; {first.reason} ({tidy(str(first.path))[:300]})")
    warnings = []
    if bad_pitches:
        others = f" (and {len(bad_pitches) - 1:,} more)" if len(bad_pitches) > 1 else ""
        warnings.append(
            f"{bad_pitches[0]}{others} is not a pitch such as C4, Db4 or 60, so it is estimated"
        )
    return LabelSet(tuple(sounds.values()), tuple(skipped), tuple(warnings))


def _problem(
    row: TableRow, sound: LabelledSound, exists: bool, earlier: LabelledSound | None
) -> str | None:
    if row.overflows:
        return "more cells than headings: put quotation marks around cells that hold the separator"
    if not row.cells.get("path"):
        return "no path"
    if not exists:
        return "no such file"
    if not sound.instrument:
        return "no instrument"
    if earlier:
        return f"already listed, as {earlier.instrument}"
    return None


def _sound(path: Path, row: TableRow) -> LabelledSound:
    text = {name: _value(row, name).lower() for name in COLUMNS}
    instrument, variant = instrument_name(text["instrument"])
    # Only a table without a pitch column leaves the pitch to the file's name.
    named = LabelledSound(path, "") if "midi" in row.cells else labels_from_name(path)
    return LabelledSound(
        path,
        instrument,
        variant=text["variant"] or variant,
        midi=parse_pitch(text["midi"]) if named.midi is None else named.midi,
        midi_range=named.midi_range,
        collection=text["collection"],
        source=text["source"],
        trimmed=text["attack"] == "trimmed",
        dynamic=text["dynamic"],
        technique=text["technique"],
        extra={name: cell for name, cell in row.cells.items() if name and name not in COLUMNS},
    )


def _value(row: TableRow, column: str) -> str:
    text = tidy(row.cells.get(column, ""))
    return "" if text.lower() in _NO_VALUE else text
