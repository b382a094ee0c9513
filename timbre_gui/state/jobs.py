"""Runs slow work off the GUI thread and hands the results back on it."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal

from engine.core.allocator import release_idle_memory
from engine.core.errors import Cancelled, TimbreError
from engine.core.progress import Progress

T = TypeVar("T")

_REPORT_EVERY_S = 0.05
_WAIT_S = 0.04
_LONG_S = 5.0
_LONGEST_FRAME_S = 0.25
_ASK_AGAIN_MS = 5
_AFTER_PAINTING = Qt.EventPriority.LowEventPriority.value - 1
_log = logging.getLogger(__name__)


def describe_failure(error: Exception) -> str:
    """One line for the user. A fault of the program is also logged with its traceback."""
    if isinstance(error, TimbreError):
        return str(error)
    if isinstance(error, OSError):
        return error.strerror or str(error)
    if isinstance(error, MemoryError):
        return "not enough memory"
    _log.error("Unexpected failure", exc_info=error)
    return f"internal error ({type(error).__name__}: {error})"


@dataclass(eq=False)
class Job:
    """One piece of work. Once cancelled, it calls back nothing but `on_cancel`."""

    work: Callable[[Progress], Any] = field(repr=False)
    on_done: Callable[[Any], object] | None
    on_error: Callable[[str], object] | None
    on_progress: Progress | None
    on_cancel: Callable[[], object] | None
    key: object
    title: str
    fraction: float = 0.0
    message: str = ""
    cancelled: bool = False
    thread: threading.Thread | None = field(default=None, repr=False)

    def cancel(self) -> None:
        """Stop the work at its next progress report and drop its result."""
        if not self.cancelled:
            self.cancelled = True
            if self.on_cancel:
                self.on_cancel()


class Jobs(QObject):
    """A thread per job. Jobs that share a key run one at a time, and only the newest counts.

    A view that takes several turns over a picture adds a test to `still_drawing`.
    """

    changed = Signal()
    failed = Signal(str)
    saved = Signal(object)
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[object, Job] = {}
        self._waiting: dict[object, Job] = {}
        self._closed = False
        self._awaiting_frame: deque[threading.Event] = deque()
        self.still_drawing: list[Callable[[], bool]] = []
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def submit(
        self,
        work: Callable[[Progress], T],
        on_done: Callable[[T], object] | None = None,
        *,
        on_error: Callable[[str], object] | None = None,
        on_progress: Progress | None = None,
        on_cancel: Callable[[], object] | None = None,
        key: str | None = None,
        title: str = "",
    ) -> Job:
        """Run `work(progress)` in a thread; every callback comes on the GUI thread.

        A job with a `title` shows in the status bar with progress and Cancel. Without
        `on_error`, a failure is announced through `failed`.
        """
        job = Job(work, on_done, on_error, on_progress, on_cancel, key or object(), title)
        if self._closed:
            job.cancelled = True
            return job
        self.cancel(job.key)
        if job.key in self._running:
            self._waiting[job.key] = job
        else:
            self._start(job)
        self.changed.emit()
        return job

    def save(self, path: Path, write: Callable[[Progress], object]) -> None:
        """Run `write`, which makes the file at `path`; `saved` then carries the path."""
        self.submit(write, lambda _: self.saved.emit(path), title="Saving")

    def cancel(self, key: object) -> None:
        """Cancel whatever runs or waits under `key`."""
        for job in (self._running.get(key), self._waiting.pop(key, None)):
            if job:
                job.cancel()
        self.changed.emit()

    def post(self, callback: Callable[[], object]) -> None:
        """From any thread: run `callback` soon on the GUI thread."""
        self._posted.emit(callback)

    def wait_for_frame(self) -> None:
        """On a worker: let the window paint what has changed, which a busy thread would slow."""
        painted = threading.Event()
        self._awaiting_frame.append(painted)
        self._queue_after_painting()
        painted.wait(0 if self._closed else _LONGEST_FRAME_S)

    def customEvent(self, event: QEvent) -> None:
        if any(test() for test in self.still_drawing):
            QTimer.singleShot(_ASK_AGAIN_MS, self, self._queue_after_painting)
        elif self._awaiting_frame:
            self._awaiting_frame.popleft().set()

    @property
    def active(self) -> list[Job]:
        """The jobs whose results are still wanted, oldest first."""
        jobs = [*self._running.values(), *self._waiting.values()]
        return [job for job in jobs if not job.cancelled]

    @property
    def idle(self) -> bool:
        """Whether no thread is left, not even a cancelled one."""
        return not self._running

    def shut_down(self) -> None:
        """Cancel everything, without callbacks, and wait for the threads to end."""
        self._closed = True
        self._waiting.clear()
        for job in self._running.values():
            job.cancelled = True
        while self._awaiting_frame:
            self._awaiting_frame.popleft().set()
        for job in self._running.values():
            if job.thread:
                job.thread.join()
        self._running.clear()

    def _queue_after_painting(self) -> None:
        QCoreApplication.postEvent(self, QEvent(QEvent.Type.User), _AFTER_PAINTING)

    def _call(self, callback: Callable[[], object]) -> None:
        if not self._closed:
            callback()

    def _start(self, job: Job) -> None:
        self._running[job.key] = job
        job.thread = threading.Thread(target=self._run, args=(job,), name="timbre-job")
        job.thread.start()

    def _run(self, job: Job) -> None:
        started_at, reported_at = time.monotonic(), 0.0

        def progress(fraction: float, message: str) -> None:
            nonlocal reported_at
            if job.cancelled:
                raise Cancelled
            if time.monotonic() - reported_at >= _REPORT_EVERY_S:
                reported_at = time.monotonic()
                self.post(partial(self._report, job, fraction, message))

        result, failure = None, None
        try:
            result = job.work(progress)
        except Cancelled:
            self.post(job.cancel)
        except Exception as error:
            failure = describe_failure(error)
        # Work often holds a long recording, and its job: a cycle that is collected too late.
        del job.work
        if time.monotonic() - started_at > _LONG_S:
            release_idle_memory()
        self.post(partial(self._finish, job, result, failure))

    def _report(self, job: Job, fraction: float, message: str) -> None:
        if not job.cancelled:
            job.fraction, job.message = fraction, message
            if job.on_progress:
                job.on_progress(fraction, message)
            self.changed.emit()

    def _finish(self, job: Job, result: object, failure: str | None) -> None:
        if job.thread:
            job.thread.join()
        del self._running[job.key]
        if job.key in self._waiting:
            self._start(self._waiting.pop(job.key))
        # A finished job has nothing left to cancel, whoever still holds it.
        job.on_cancel = None
        if job.cancelled:
            pass
        elif failure is not None:
            (job.on_error or self.failed.emit)(failure)
        elif job.on_done:
            job.on_done(result)
        self.changed.emit()


class Derived(Generic[T]):
    """A `value` that a job works out from some `terms`, and that is dropped when they change.

    The job first waits `wait_s`, and for the views to draw what has changed. After a failure,
    `error` says why there is no value. `on_change` follows every change of either.
    """

    def __init__(
        self,
        jobs: Jobs,
        on_change: Callable[[], object],
        *,
        wait_s: float = _WAIT_S,
        title: str = "",
    ) -> None:
        self._jobs, self._on_change, self._wait_s, self._title = jobs, on_change, wait_s, title
        self._key = f"derived {id(self)}"
        self.terms: tuple[object, ...] = ()
        self.value: T | None = None
        self.error = ""
        self._stream: object = None
        self._is_working = False

    def follow(
        self,
        terms: tuple[object, ...],
        work: Callable[[Progress], T],
        *,
        wanted: bool = True,
        stream: object = None,
    ) -> None:
        """Start `work` if the terms are new and the value is `wanted`. One that is known stays.

        The terms of a `stream` keep changing. While it is the same one, the last value stays
        until the next is there, and work under way is finished first.
        """
        goes_on = wanted and stream is not None and stream is self._stream
        is_known = terms == self.terms and (wanted or self.value is not None)
        if is_known or (goes_on and self._is_working):
            return
        if not goes_on:
            self.drop()
        if not wanted:
            return

        def run(progress: Progress) -> T:
            time.sleep(self._wait_s)
            self._jobs.wait_for_frame()
            progress(0.0, "")
            return work(progress)

        self.terms, self._stream, self._is_working = terms, stream, True
        self._jobs.submit(
            run, self._set, on_error=partial(self._set, None), key=self._key, title=self._title
        )

    def drop(self) -> None:
        """Forget the value, and stop working on it."""
        if self.terms:
            self.terms, self._stream = (), None
            self._jobs.cancel(self._key)
            if self.value is not None or self.error:
                self._set(None)

    def _set(self, value: T | None, error: str = "") -> None:
        self.value, self.error, self._is_working = value, error, False
        self._on_change()
