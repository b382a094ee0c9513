"""Makes the C library's allocator suit work that goes through recordings in blocks."""

import ctypes
import sys

# From glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8

_LARGEST_REUSED_BYTES = 16 << 20
_MOST_IDLE_BYTES = 48 << 20


def reuse_freed_memory() -> None:
    """For our own programs to call before they start threads. It only affects glibc.

    By default each block's arrays go back to the system and are faulted in again for the next, and
    each thread keeps what it has freed to itself.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        mallopt(_TRIM_THRESHOLD, _MOST_IDLE_BYTES)
        mallopt(_ARENA_MAX, 1)
