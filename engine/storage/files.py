"""Opening that never hangs, and saving that a full disk or a kill cannot leave half done."""

import errno
import itertools
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.core.errors import StorageError, cause_of

# Windows refuses to replace a file that a virus scanner, an indexer or a sync client has open.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY)
_RETRY_WAITS_S = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5)


@contextmanager
def atomic_write(path: str | Path, *, durable: bool = True) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only if the block ends without an exception.

    Raises `StorageError` if the system refuses. A file that was written whole but cannot take
    the place of `path` is kept beside it, and the error names it.
    `durable=False` is for caches: it waits for neither the disk nor a held file, and keeps nothing.
    """
    # Saving through a link must update the file behind it, not replace the link.
    target = Path(os.path.realpath(path))
    draft = target.parent / f".timbre-{secrets.token_hex(6)}.part"
    is_worth_keeping = False
    try:
        check_writable(path)
        with draft.open("xb") as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        is_worth_keeping = durable
        with suppress(OSError):
            shutil.copymode(target, draft)
        _replace(draft, target, _RETRY_WAITS_S if durable else ())
    except OSError as error:
        message = f"cannot save {path}: {cause_of(error)}"
        if is_worth_keeping and os.path.lexists(draft):
            message += f"; the new version is kept as {_kept(draft, target)}"
        raise StorageError(message) from error
    finally:
        if not is_worth_keeping:
            with suppress(OSError):
                draft.unlink()


def _replace(draft: Path, target: Path, waits_s: Sequence[float]) -> None:
    for wait_s in waits_s:
        try:
            draft.replace(target)
            return
        except OSError as error:
            if error.errno not in _HELD:
                raise
        time.sleep(wait_s)
    draft.replace(target)


def _kept(draft: Path, target: Path) -> Path:
    """Gives the draft a name that file dialogs show, unless the draft is what is being held."""
    for number in itertools.count(2):
        visible = target.with_stem(f"{target.stem} ({number})")
        if not os.path.lexists(visible):
            break
    try:
        return draft.rename(visible)
    except OSError:
        return draft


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


def open_regular(path: str | Path) -> BinaryIO:
    """Open a regular file for reading; raises `OSError` for folders, pipes and devices.

    The file object carries no name, so that no library can go by its extension.
    """
    try:
        mode = Path(path).stat().st_mode
    except ValueError as error:
        raise OSError(errno.EINVAL, "not a valid file name") from error
    if stat.S_ISDIR(mode):
        os.scandir(path).close()  # An unreadable folder should say so.
        raise OSError(errno.EISDIR, "a folder, not a file")
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "not a regular file")
    return os.fdopen(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), "rb")
