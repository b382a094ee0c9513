"""Runs one function over many items on all cores, in order, and stops at once when cancelled.

The standard pools cannot do this: one cannot end a running task, the other hangs when a worker
dies.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

from engine.core.allocator import reuse_freed_memory
from engine.core.errors import TimbreError
from engine.core.progress import Progress, no_progress
from engine.core.threads import prefer_one_maths_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

WORKER_STOPPED = "the process working on it stopped (out of memory?)"

# Speed and memory only.
_WORTH_A_POOL_S = 2.5  # of work left
_POLL_S = 0.1
# Results wait for their turn in memory, so workers may not run ahead without bound.
_MOST_AHEAD = 1024  # items


def available_cores() -> int:
    """The cores that this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    # Windows can wait on 63 handles at a time.
    return min(os.cpu_count() or 1, 60)


def map_in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    progress: Progress = no_progress,
    message: str = "Analysing",
    on_crash: Callable[[Item], Result] | None = None,
) -> list[Result]:
    """`[function(item) for item in items]`, computed as `iter_in_order` describes."""
    return list(
        iter_in_order(
            function, items, workers=workers, progress=progress, message=message, on_crash=on_crash
        )
    )


def iter_in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    progress: Progress = no_progress,
    message: str = "Analysing",
    on_crash: Callable[[Item], Result] | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item, in order, as soon as it is known.

    An exception, from `function` or `progress`, ends the workers.

    Parameters
    ----------
    function : Callable[[Item], Result]
        Must be picklable; it is sent to each worker once.
    workers : int, optional
        With 1 the work stays in this process. By default it starts here, and moves to all cores
        once the rest looks long enough to repay starting them.
    on_crash : Callable[[Item], Result], optional
        Gives the stand-in result for an item whose worker died.

    Raises
    ------
    TimbreError
        If a worker dies and there is no `on_crash`.
    """
    work = list(items)

    def report(done: int) -> None:
        progress(done / len(work), f"{message} {min(done + 1, len(work)):,} of {len(work):,}")

    count = min(workers or available_cores(), len(work))
    done, expected_s, spent_s = 0, 0.0, 0.0
    while done < len(work):
        left = len(work) - done
        if count > 1 and left > 1 and (workers or expected_s * left > _WORTH_A_POOL_S):
            yield from _Pool(function, work, on_crash).run(done, min(count, left), report)
            break
        report(done)
        started = time.perf_counter()
        result = function(work[done])
        took_s = time.perf_counter() - started
        # The first item also pays for imports and caches.
        spent_s += took_s if done else max(took_s - 1.0, 0.0)
        done += 1
        expected_s = spent_s / done
        yield result
    if work:
        report(len(work))


class _Pool:
    """Spawned workers, each with a pipe of its own and one item at a time."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        work: Sequence[Any],
        on_crash: Callable[[Any], Any] | None,
    ) -> None:
        self._pickled_function = pickle.dumps(function)
        self._work, self._on_crash = work, on_crash
        self._processes: dict[Any, Any] = {}
        # Workers by their pipes: those that owe an answer (None while they start), and the rest.
        self._busy: dict[Any, int | None] = {}
        self._idle: list[Any] = []
        self._finished: dict[int, Any] = {}

    def run(self, first: int, workers: int, report: Callable[[int], None]) -> Iterator[Any]:
        """The results from item `first` on. No worker outlives this generator."""
        next_in = next_out = first
        try:
            for _ in range(workers):
                self._start()
            while next_out < len(self._work):
                report(next_out + len(self._finished))
                for pipe in wait(list(self._busy), _POLL_S) if self._busy else ():
                    self._receive(pipe)
                while self._idle and next_in < min(len(self._work), next_out + _MOST_AHEAD):
                    self._busy[pipe := self._idle.pop()] = next_in
                    _send(pipe, pickle.dumps(self._work[next_in]))
                    next_in += 1
                while next_out in self._finished:
                    yield self._finished.pop(next_out)
                    next_out += 1
        finally:
            for pipe in list(self._processes):
                self._stop(pipe)

    def _receive(self, pipe: Any) -> None:
        index = self._busy.pop(pipe)
        try:
            succeeded, value = pipe.recv()
        except (EOFError, OSError):
            self._replace(pipe, index)
            return
        if not succeeded:
            raise value
        if index is None:
            _send(pipe, self._pickled_function)
        else:
            self._finished[index] = value
        self._idle.append(pipe)

    def _replace(self, pipe: Any, index: int | None) -> None:
        if index is None:
            raise TimbreError(
                "a worker process could not start; a script must keep its work under "
                '`if __name__ == "__main__":`'
            )
        if self._on_crash is None:
            raise TimbreError(f"item {index + 1}: {WORKER_STOPPED}")
        self._finished[index] = self._on_crash(self._work[index])
        self._stop(pipe)
        self._start()

    def _start(self) -> None:
        # Forking a process that has Qt or BLAS threads is unsafe, and Windows cannot.
        context = multiprocessing.get_context("spawn")
        pipe, workers_end = context.Pipe()
        process = context.Process(target=_serve, args=(workers_end,), daemon=True)
        with _interrupts_held():
            process.start()
            self._processes[pipe] = process
        workers_end.close()
        self._busy[pipe] = None

    def _stop(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


def _send(pipe: Any, data: bytes) -> None:
    """A worker that has died is noticed when its answer is read."""
    with suppress(OSError):
        pipe.send_bytes(data)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the mask, so Ctrl-C cannot make it print a traceback while it starts."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    """A worker's life. It ends when the parent's end of the pipe closes."""
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables hold for libraries loaded from now on, the call for those already loaded.
    prefer_one_maths_thread()
    threadpool_limits(1)
    reuse_freed_memory()
    with suppress(EOFError, OSError):
        pipe.send((True, None))
        function = pipe.recv()
        while True:
            item = pipe.recv()
            try:
                answer = pickle.dumps((True, function(item)))
            except Exception as error:
                error.add_note(traceback.format_exc())
                answer = pickle.dumps((False, error))
            pipe.send_bytes(answer)
