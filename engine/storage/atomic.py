"""Saving that a full disk, an error or a kill cannot leave half done."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.storage.errors import StorageError, cause_of


@contextmanager
def atomic_write(path: str | Path, *, durable: bool = True) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only if the block ends without an exception.

    `durable=False` skips waiting for the disk, which only matters in a power cut: for caches.
    Raises `StorageError` if the system refuses.
    """
    # Saving through a link must update the file behind it, not replace the link.
    target = Path(os.path.realpath(path))
    draft = target.parent / f".timbre-{secrets.token_hex(6)}.part"
    try:
        check_writable(path)
        with draft.open("xb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise StorageError(f"cannot save {path}: {cause_of(error)}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | Path) -> None:
    """Raise `StorageError` now if saving to `path` is bound to fail after long work."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            cause = "its folder does not exist"
        elif target.exists() and not target.is_file():
            cause = "it is a folder" if target.is_dir() else "it is not a regular file"
        elif not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
            cause = "permission denied"
        else:
            return
    except OSError as error:
        cause = cause_of(error)
    raise StorageError(f"cannot save {path}: {cause}")


def write_text(path: str | Path, text: str) -> None:
    """Save `text` as UTF-8, atomically. Undecodable bytes of file names become escapes."""
    with atomic_write(path) as file:
        file.write(text.encode("utf-8", "backslashreplace"))
