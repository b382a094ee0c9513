"""Keeps the maths libraries to one thread each, and spreads one recording's blocks over threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
_MOST_THREADS = 4  # each holds a block in memory, and all share the interpreter lock

_threads = ContextVar("threads", default=1)


def prefer_one_maths_thread() -> None:
    """Call before NumPy is imported; a user's own setting stands.

    Our matrices are small, and on a busy machine threads that spin while waiting for each other
    make their products many times slower. Files are spread over processes instead, and the
    blocks of a single one over threads.
    """
    for library in _LIBRARIES:
        os.environ.setdefault(f"{library}_THREADS", "1")


@contextmanager
def block_threads(count: int) -> Iterator[None]:
    """Let `map_blocks` use up to `count` threads, for a caller that has the cores to itself."""
    token = _threads.set(min(count, _MOST_THREADS))
    try:
        yield
    finally:
        _threads.reset(token)


def map_blocks(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, on the threads that `block_threads` allows; otherwise on none but the caller's.

    `items` is advanced on the caller's thread and only a little ahead of the results, so it may
    report progress.
    """
    if (count := _threads.get()) < 2:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(count) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
