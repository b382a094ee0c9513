"""The errors that users can meet. Each message is one line that names the cause."""


class TimbreError(Exception):
    """Base of every error caused by input rather than by a fault in the program."""


class AudioError(TimbreError):
    """A recording cannot be read or written."""


class ModelError(TimbreError):
    """A model cannot be read, trained or used as asked."""


class TableError(TimbreError):
    """A label table or a folder of labelled sounds cannot be understood."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


class StorageError(TimbreError):
    """A file cannot be saved or loaded. The message names the file and the cause."""


def cause_of(error: OSError) -> str:
    """The system's reason, without the error number and the path that `str` would add."""
    reason = error.strerror or str(error) or type(error).__name__
    return reason[0].lower() + reason[1:]
