"""The part of a model that holds each instrument's character, one row per register."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.analysis.character.types import (
    KNOTS_S,
    MODES,
    NOISE_HZ,
    NUMBERS,
    WAVER_SHAPE,
    Character,
)
from engine.core.arrays import Arrays
from engine.core.errors import ModelError

PART = "character"

# The shape of each row, and the limits beyond which a file counts as damaged.
_COLUMNS: dict[str, tuple[tuple[int, ...], float, float]] = {
    "midi": ((), 0, 140),
    "ratios": ((MODES + len(NUMBERS),), 0.125, 1e5),
    "levels_db": ((len(KNOTS_S), MODES + len(NUMBERS)), -200, 60),
    "noise_db": ((len(KNOTS_S), len(NOISE_HZ)), -200, 60),
    "glide_cents": ((len(KNOTS_S),), -1200, 1200),
    "waver": (WAVER_SHAPE, 0, 100),
    "vibrato_hz": ((), 0.125, 50),
    "vibrato_rise_s": ((), 2**-10, 60),
    "release_s": ((), 2**-10, 60),
}


def pack_characters(characters: Sequence[Character]) -> Arrays:
    """One array for each field. Half precision resolves levels to 0.06 dB."""
    return {
        name: np.clip([getattr(each, name) for each in characters], low, high).astype(
            np.float16 if name.endswith("_db") else np.float32
        )
        for name, (_, low, high) in _COLUMNS.items()
    }


def unpack_character(packed: Arrays, row: int) -> Character:
    """The inverse of `pack_characters`, for one row."""
    values = {name: packed[name][row].astype(float) for name in _COLUMNS}
    return Character(**values)


def character_part(registers: Mapping[str, Sequence[Character]]) -> Arrays:
    """The part for some instruments' registers."""
    return {
        "instruments": np.array(list(registers)),
        "owner": np.repeat(np.arange(len(registers)), [len(each) for each in registers.values()]),
        **pack_characters([row for rows in registers.values() for row in rows]),
    }


def registers_of(part: Arrays, name: str) -> list[Character]:
    """An instrument's registers from low to high; none if the part does not know it."""
    rows = np.flatnonzero(part["instruments"][part["owner"]] == name)
    return [unpack_character(part, row) for row in rows.tolist()]


def register_at(part: Arrays, name: str, midi: float) -> Character | None:
    """The instrument's register that is nearest to a pitch, if the part knows the instrument."""
    rows = np.flatnonzero((part["instruments"] == name)[part["owner"]])
    if not len(rows):
        return None
    return unpack_character(part, rows[np.abs(part["midi"][rows] - midi).argmin()])


def check_characters(part: Arrays) -> None:
    """Raise `ModelError` unless every shape and value is plausible."""
    owner = part.get("owner")
    if owner is None or owner.dtype.kind != "i" or owner.ndim != 1 or not len(owner):
        raise ModelError("the characters have no owners")
    if not 0 <= owner.min() <= owner.max() < len(part["instruments"]):
        raise ModelError("a character's owner is out of range")
    for name, (shape, low, high) in _COLUMNS.items():
        array = part.get(name)
        if array is None or array.dtype.kind != "f" or array.shape != (len(owner), *shape):
            raise ModelError(f"the characters' {name} is missing or has the wrong shape")
        if not low <= float(array.min()) <= float(array.max()) <= high:
            raise ModelError(f"the characters' {name} is out of range")
