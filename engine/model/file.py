"""Saves and loads models. The format is described in docs/formats.md."""

from pathlib import Path

from engine.errors import ModelError
from engine.model.decoding import decode_model
from engine.model.encoding import encode_model
from engine.model.types import Model
from engine.resources import asset_path
from engine.storage.archive import read_archive, write_archive
from engine.storage.errors import StorageError

FORMAT_VERSION = 1
SUFFIX = ".timbre"

_KIND = "model"


def default_model_path() -> Path:
    """The model that ships with the program."""
    return asset_path(f"default{SUFFIX}")


def load_model(path: str | Path | None = None) -> Model:
    """Read a model file, by default the shipped one.

    Raises `ModelError`, naming the file and the cause, if it is missing, damaged or too new.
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
    """Write a model file. If that fails, with `ModelError`, an earlier file at `path` is intact."""
    meta, arrays = encode_model(model)
    try:
        # A file that could not be loaded again must never replace one that can.
        decode_model(meta, arrays)
        write_archive(path, _KIND, FORMAT_VERSION, meta, arrays, compress=False)
    except StorageError as error:
        raise ModelError(str(error)) from error
    except ModelError as error:
        raise ModelError(f"cannot save {path}: {error}") from error
