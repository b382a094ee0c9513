"""What can go wrong with the program's own files."""

from engine.errors import TimbreError


class StorageError(TimbreError):
    """A file cannot be saved or loaded. The message names the file and the cause."""


def cause_of(error: OSError) -> str:
    """The system's reason, without the error number and the path that `str` would add."""
    reason = error.strerror or str(error) or type(error).__name__
    return reason[0].lower() + reason[1:]
