"""Saves and loads models as JSON data and arrays. The format is described in docs/formats.md.

Prototypes are stacked, one row each, so they load at once. Nothing that is read is trusted.
"""

import itertools
from collections.abc import Mapping
from dataclasses import asdict, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.arrays import Array, Arrays
from engine.core.errors import ModelError, StorageError
from engine.core.instruments import (
    FAMILIES,
    OTHER_FAMILY,
    STORED_FIELDS,
    Instrument,
    instrument_named,
)
from engine.dsp.mel import MEL_BANDS
from engine.model import character, identity
from engine.model.types import MOST_INSTRUMENTS, Model
from engine.space.basis import Space
from engine.space.envelopes import INDEXED_PARTIALS
from engine.space.settings import Settings
from engine.space.types import CURVE_STEPS, RESIDUAL_PARTIALS, Cloud, Curve, Prototype, Prototypes
from engine.storage.archive import read_archive, write_archive
from engine.storage.locations import asset_path

# The format: changing these needs a new version.
FORMAT_VERSION = 2
SUFFIX = ".timbre"
_KIND = "model"
SPACE_ARRAYS = ("grid_hz", "mean_db", "basis", "spread_db")
WHOLE_NUMBERS = ("low_midi", "high_midi", "typical_midi", "note_count")
CURVE_FIELDS = ("mean", "variance", "gain_db", "duration_s")
CLOUD_FIELDS = ("mean", "covariance", "gain_db", "duration_s")
_PROTOTYPE_FIELDS = (
    *WHOLE_NUMBERS,
    "sustained_share",
    "harmonic_residual_db",
    *(f"{curve}.{name}" for curve in CURVE_STEPS for name in CURVE_FIELDS),
    *(f"sustain.{name}" for name in CLOUD_FIELDS),
)

# Limits beyond which a file counts as damaged; they lie well outside real use.
_MIDI = (0, 127)
_DECIBELS = (-500.0, 500.0)
_COORDINATES = (-1e5, 1e5)  # standard deviations
_VARIANCES = (1e-9, 1e10)
_DURATIONS_S = (1e-3, 1e6)
_MOST_REGISTERS = 16


def default_model_path() -> Path:
    """The model that ships with the program."""
    return asset_path(f"default{SUFFIX}")


def load_model(path: str | Path | None = None) -> Model:
    """Read a model file, by default the shipped one.

    Raises
    ------
    ModelError
        Naming the file and the cause, if it is missing, damaged or too new.
    """
    path = default_model_path() if path is None else path
    try:
        archive = read_archive(path, _KIND, FORMAT_VERSION)
        return decode_model(archive.meta, archive.arrays)
    except StorageError as error:
        raise ModelError(str(error)) from error
    except ModelError as error:
        raise ModelError(f"{path}: the model file is damaged ({error})") from error


def save_model(model: Model, path: str | Path) -> None:
    """Write a model file, atomically.

    Raises
    ------
    ModelError
        If that fails. An earlier file at `path` is then intact.
    """
    meta, arrays = encode_model(model)
    try:
        # A file that could not be loaded again must never replace one that can.
        decode_model(meta, arrays)
        write_archive(path, _KIND, FORMAT_VERSION, meta, arrays, compress=False)
    except StorageError as error:
        raise ModelError(str(error)) from error
    except ModelError as error:
        raise ModelError(f"cannot save {path}: {error}") from error


def encode_model(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    """The inverse of `decode_model`."""
    meta = {
        "settings": asdict(model.settings),
        "total_variance_db2": model.space.total_variance_db2,
        "instruments": [
            {name: getattr(each, name) for name in STORED_FIELDS}
            | {"registers": len(model.prototypes[each.name].registers)}
            for each in model.instruments
        ],
        "info": dict(model.info),
    }
    arrays = {f"space/{name}": getattr(model.space, name) for name in SPACE_ARRAYS}
    by_instrument = [model.prototypes[name] for name in model.names]
    rows = [row for each in by_instrument for row in (each.whole, *each.registers)]
    for name in _PROTOTYPE_FIELDS if rows else ():
        arrays[f"prototypes/{name}"] = np.array([attrgetter(name)(row) for row in rows])
    for part, contents in model.parts.items():
        arrays |= {f"parts/{part}/{name}": np.asarray(array) for name, array in contents.items()}
    return meta, arrays


def decode_model(meta: Mapping[str, Any], arrays: Arrays) -> Model:
    """The model, once every shape and value has been found plausible.

    Raises
    ------
    ModelError
        Saying what is wrong.
    """
    space = _space(meta, arrays)
    entries = _field(meta, "instruments", list)
    if len(entries) > MOST_INSTRUMENTS:
        raise ModelError(f"it has more than {MOST_INSTRUMENTS} instruments")
    instruments = tuple(_instrument(entry) for entry in entries)
    if len({each.name for each in instruments}) < len(instruments):
        raise ModelError("an instrument is listed twice")
    counts = [1 + _whole_number(entry, "registers", (0, _MOST_REGISTERS)) for entry in entries]
    rows = iter(_prototypes(arrays, sum(counts), space.dimensions) if counts else ())
    prototypes = {
        instrument.name: Prototypes(next(rows), tuple(itertools.islice(rows, count - 1)))
        for instrument, count in zip(instruments, counts, strict=True)
    }
    return Model(instruments, space, prototypes, _parts(arrays), _info(meta))


def _field(record: Any, name: str, kind: type) -> Any:
    if not isinstance(record, Mapping) or type(record.get(name)) is not kind:
        raise ModelError(f"{name} is missing or of the wrong type")
    return record[name]


def _whole_number(record: Any, name: str, limits: tuple[int, int]) -> int:
    value: int = _field(record, name, int)
    if not limits[0] <= value <= limits[1]:
        raise ModelError(f"{name} is out of range")
    return value


def _array(
    arrays: Arrays, name: str, shape: tuple[int, ...], limits: tuple[float, float], kind: str = "f"
) -> Array:
    array = arrays.get(name)
    if array is None or array.dtype.kind != kind or array.itemsize not in (4, 8):
        raise ModelError(f"{name} is missing or of the wrong type")
    if array.shape != shape:
        raise ModelError(f"{name} has the wrong shape")
    if not limits[0] <= array.min() <= array.max() <= limits[1]:
        raise ModelError(f"{name} is out of range")
    return array


def _space(meta: Mapping[str, Any], arrays: Arrays) -> Space:
    stored = _field(meta, "settings", dict)
    if set(stored) != {item.name for item in fields(Settings)}:
        raise ModelError("the settings are not those of this format")
    settings = Settings(**stored)
    fixed_bands = {"partials": INDEXED_PARTIALS, "mfcc": MEL_BANDS}
    bands = fixed_bands.get(settings.representation, settings.grid_points)
    dimensions = np.size(arrays.get("space/spread_db", ()))
    if not 1 <= dimensions <= bands:
        raise ModelError("the number of dimensions is out of range")
    space = Space(
        settings=settings,
        grid_hz=_array(arrays, "space/grid_hz", (bands,), (1, 1e6)),
        mean_db=_array(arrays, "space/mean_db", (bands,), _DECIBELS),
        basis=_array(arrays, "space/basis", (dimensions, bands), (-1.001, 1.001)),
        spread_db=_array(arrays, "space/spread_db", (dimensions,), (1e-3, 1e4)),
        total_variance_db2=_field(meta, "total_variance_db2", float),
    )
    if np.any(np.diff(space.grid_hz) <= 0):
        raise ModelError("the frequency grid does not rise")
    if not np.allclose(space.basis @ space.basis.T, np.eye(dimensions), atol=1e-3):
        raise ModelError("the basis is not orthonormal")
    if not 0.999 * float(np.square(space.spread_db).sum()) <= space.total_variance_db2 < 1e10:
        raise ModelError("total_variance_db2 is out of range")
    return space


def _instrument(entry: Any) -> Instrument:
    name, family = _field(entry, "name", str), _field(entry, "family", str)
    if not name.strip():
        raise ModelError("an instrument has no name")
    low = _whole_number(entry, "low_midi", _MIDI)
    high = _whole_number(entry, "high_midi", (low, _MIDI[1]))
    family = family if family in FAMILIES else OTHER_FAMILY
    return instrument_named(name, family=family, range_midi=(low, high))


def _prototypes(arrays: Arrays, count: int, dimensions: int) -> list[Prototype]:
    def column(name: str, limits: tuple[float, float], *shape: int, kind: str = "f") -> Any:
        array = _array(arrays, f"prototypes/{name}", (count, *shape), limits, kind)
        return array if shape else array.tolist()

    columns = {
        name: column(name, _MIDI if name.endswith("midi") else (1, 1e9), kind="i")
        for name in WHOLE_NUMBERS
    }
    pitches = np.array([columns[name] for name in ("low_midi", "typical_midi", "high_midi")])
    if np.any(np.diff(pitches, axis=0) < 0):
        raise ModelError("a prototype's pitches are out of order")
    columns["sustained_share"] = column("sustained_share", (0, 1))
    columns["harmonic_residual_db"] = column("harmonic_residual_db", _DECIBELS, RESIDUAL_PARTIALS)
    for name, steps in CURVE_STEPS.items():
        columns[name] = map(
            Curve,
            column(f"{name}.mean", _COORDINATES, steps, dimensions),
            column(f"{name}.variance", _VARIANCES, steps, dimensions),
            column(f"{name}.gain_db", _DECIBELS, steps),
            column(f"{name}.duration_s", _DURATIONS_S),
        )
    covariances = column("sustain.covariance", (-1e10, 1e10), dimensions, dimensions)
    is_symmetric = np.array_equal(covariances, covariances.transpose(0, 2, 1))
    if not is_symmetric or np.linalg.eigvalsh(covariances.astype(float)).min() < _VARIANCES[0]:
        raise ModelError("a sustain's covariance is not positive definite")
    columns["sustain"] = map(
        Cloud,
        column("sustain.mean", _COORDINATES, dimensions),
        covariances,
        column("sustain.gain_db", _DECIBELS),
        column("sustain.duration_s", _DURATIONS_S),
    )
    rows = zip(*columns.values(), strict=True)
    return [Prototype(**dict(zip(columns, row, strict=True))) for row in rows]


def _parts(arrays: Arrays) -> dict[str, Arrays]:
    parts: dict[str, dict[str, Array]] = {}
    for key, array in arrays.items():
        if key.startswith("parts/"):
            part, _, name = key.removeprefix("parts/").partition("/")
            if array.dtype.kind in "fc" and not np.isfinite(array).all():
                raise ModelError(f"{key!r} holds values that are not finite")
            parts.setdefault(part, {})[name] = array
    for part, contents in parts.items():
        names = contents.get("instruments")
        if names is None or names.dtype.kind != "U" or names.ndim != 1:
            raise ModelError(f"the part {part!r} does not list its instruments")
    if identity.PART in parts:
        identity.check_map(parts[identity.PART])
    if character.PART in parts:
        character.check_characters(parts[character.PART])
    return dict(parts)


def _info(meta: Mapping[str, Any]) -> dict[str, Any]:
    info: dict[str, Any] = _field(meta, "info", dict)
    if "notes" in info:
        _field(info, "notes", int)
    for name in {"collections", "credits"} & set(info):
        if not all(isinstance(line, str) for line in _field(info, name, list)):
            raise ModelError(f"{name} is not a list of text")
    return info
