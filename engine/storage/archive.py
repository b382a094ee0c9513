"""The container of models, sessions and caches: a zip of one JSON header and NumPy arrays."""

import io
import json
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from engine.core.arrays import Array, Arrays
from engine.core.errors import StorageError, cause_of
from engine.storage.files import atomic_write, open_regular

MOST_BYTES = 1 << 30
MOST_HEADER_BYTES = 64 << 20
MOST_ARRAYS = 200_000

_HEADER = "header.json"
_PLAIN_DTYPE_KINDS = "biufcU"
_CHUNK_BYTES = 1 << 22
# What zipfile, zlib, json and NumPy's header parser raise on damaged bytes.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, LookupError, OSError,
    OverflowError, RuntimeError, SyntaxError, TypeError, ValueError,
)  # fmt: skip


@dataclass(frozen=True)
class Archive:
    """What was stored. The container is checked; the meaning of its contents is not."""

    version: int
    meta: dict[str, Any]
    arrays: dict[str, Array]


class _Refusal(Exception):
    """A cause that is more precise than "damaged"."""


def write_archive(
    path: str | Path,
    kind: str,
    version: int,
    meta: Mapping[str, Any],
    arrays: Arrays,
    *,
    compress: bool = True,
    durable: bool = True,
) -> None:
    """Save atomically. `kind` is a noun for messages ("model"); equal contents give equal bytes.

    `meta` is finite JSON data, and `arrays` hold numbers, booleans or text.
    """
    header = {"kind": kind, "version": version, "arrays": len(arrays), "meta": dict(meta)}
    members = {_HEADER: json.dumps(header, allow_nan=False).encode()}
    for name, array in arrays.items():
        if np.asarray(array).dtype.kind not in _PLAIN_DTYPE_KINDS:
            raise TypeError(f"array {name!r} holds neither numbers nor text")
        buffer = io.BytesIO()
        npy.write_array(buffer, np.asarray(array), version=(1, 0), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    try:
        _check_limits({name: len(data) for name, data in members.items()}, kind)
    except _Refusal as refusal:
        raise StorageError(f"cannot save {path}: {refusal}") from None
    with atomic_write(path, durable=durable) as file, zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)


def read_archive(path: str | Path, kind: str, newest_version: int) -> Archive:
    """Load an archive of this `kind`. Raises `StorageError` for anything else, damaged or newer."""
    try:
        file = open_regular(path)
    except OSError as error:
        raise StorageError(f"{path}: {cause_of(error)}") from error
    with file:
        try:
            if file.read(2) != b"PK":
                raise _Refusal(f"not a Timbre Explorer {kind} file")
            with zipfile.ZipFile(file) as archive:
                return _read_members(archive, kind, newest_version)
        except _Refusal as refusal:
            raise StorageError(f"{path}: {refusal}") from None
        except _DAMAGE as error:
            raise StorageError(f"{path}: the {kind} file is damaged or cut off") from error


def _check_limits(sizes: Mapping[str, int], kind: str) -> None:
    if sum(sizes.values()) > MOST_BYTES:
        raise _Refusal(f"the {kind} is larger than the limit of {MOST_BYTES >> 20} MB")
    if sizes[_HEADER] > MOST_HEADER_BYTES:
        raise _Refusal(f"the {kind}'s header is over the limit of {MOST_HEADER_BYTES >> 20} MB")
    if len(sizes) > MOST_ARRAYS + 1:
        raise _Refusal(f"the {kind} has more than {MOST_ARRAYS:,} arrays")


def _read_members(archive: zipfile.ZipFile, kind: str, newest_version: int) -> Archive:
    entries = {entry.filename: entry for entry in archive.infolist()}
    if _HEADER not in entries:
        raise _Refusal(f"not a Timbre Explorer {kind} file")
    _check_limits({name: entry.file_size for name, entry in entries.items()}, kind)
    text = _unpack(archive, entries.pop(_HEADER))
    header = json.loads(text, parse_constant=_finite, parse_float=_finite)
    found, version, meta = header["kind"], header["version"], header["meta"]
    if found != kind:
        is_noun = isinstance(found, str) and found.isprintable() and len(found) < 30
        raise _Refusal(f"a {found if is_noun else 'foreign'} file, not a {kind} file")
    if type(version) is not int or version < 1 or not isinstance(meta, dict):
        raise ValueError("malformed header")
    if version > newest_version:
        raise _Refusal(
            f"this {kind} was saved by a newer Timbre Explorer (format {version}; this one reads "
            f"up to {newest_version}): update the program"
        )
    arrays = {}
    for name, entry in entries.items():
        if not name.endswith(".npy"):
            raise ValueError("unexpected member")
        arrays[name.removesuffix(".npy")] = _parse_array(_unpack(archive, entry))
    if len(arrays) != header["arrays"]:
        raise ValueError("missing arrays")
    return Archive(version, meta, arrays)


def _finite(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError("not a finite number")
    return value


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytearray:
    """Memory grows with the bytes really there, never with a declared size."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unexpected compression")
    data = bytearray()
    with archive.open(entry) as member:
        while chunk := member.read(_CHUNK_BYTES):
            data += chunk
    return data


def _parse_array(data: bytearray) -> Array:
    """Unlike `numpy.load`, this trusts no shape before it has seen that many bytes."""
    head = io.BytesIO(data[: 10 + int.from_bytes(data[8:10], "little")])
    if npy.read_magic(head) != (1, 0):
        raise ValueError("unexpected array format")
    with warnings.catch_warnings(action="ignore"):
        shape, is_fortran, dtype = npy.read_array_header_1_0(head)
    if dtype.kind not in _PLAIN_DTYPE_KINDS or not all(0 <= size <= MOST_BYTES for size in shape):
        raise ValueError("unexpected array type")
    values = np.frombuffer(data, dtype, offset=head.tell())
    values = values.astype(dtype.newbyteorder("="), copy=False)
    if dtype.kind == "U" and values.view(np.uint32).max(initial=0) > 0x10FFFF:
        raise ValueError("not text")
    return values.reshape(shape, order="F" if is_fortran else "C")
