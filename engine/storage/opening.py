"""Opens a user's file without the risk of waiting for ever."""

import errno
import os
import stat
from pathlib import Path
from typing import BinaryIO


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
