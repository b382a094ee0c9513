"""Makes the C library's allocator suit work that goes through recordings in blocks."""

import ctypes
import sys
from typing import Any

# From glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8

# The largest array whose memory is reused, and how much may lie idle, in bytes.
_QUICK, _SPARING = (16 << 20, 48 << 20), (2 << 20, 8 << 20)


def reuse_freed_memory(*, sparingly: bool = False) -> None:
    """For our own programs to call before they start threads. It only affects glibc.

    By default each block's arrays go back to the system and are faulted in again for the next, and
    each thread keeps what it has freed to itself. Reusing large arrays too is quicker, but leaves
    gaps in the heap of a program that runs several jobs at once.
    """
    if mallopt := _from_glibc("mallopt"):
        largest_bytes, idle_bytes = _SPARING if sparingly else _QUICK
        mallopt(_MMAP_THRESHOLD, largest_bytes)
        mallopt(_TRIM_THRESHOLD, idle_bytes)
        mallopt(_ARENA_MAX, 1)


def release_idle_memory() -> None:
    """Hand the gaps in the heap back to the system, after long work. It only affects glibc."""
    if trim := _from_glibc("malloc_trim"):
        trim(ctypes.c_size_t(0))


def _from_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
