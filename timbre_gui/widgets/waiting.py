"""A page that runs one long job in view, with its progress and Cancel."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar, QPushButton

from engine.core.progress import Progress
from timbre_gui.state.jobs import Jobs
from timbre_gui.widgets.controls import EmptyState

T = TypeVar("T")

_STEPS = 1000


class WaitingPage(EmptyState):
    """`stopped` comes if the job fails, with the cause, or is cancelled, with ""."""

    stopped = Signal(str)

    def __init__(self, jobs: Jobs, key: str) -> None:
        super().__init__("", "")
        self._jobs, self._key = jobs, key
        self.running = False
        self.bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self.bar.setFixedSize(320, 6)
        self.cancel_button = QPushButton("Cancel", autoDefault=False)
        self.cancel_button.clicked.connect(self.cancel)
        self.add(self.bar)
        self.add(self.cancel_button)

    def run(self, title: str, work: Callable[[Progress], T], on_done: Callable[[T], None]) -> None:
        """Start `work`, cancelling whatever this page was running."""

        def finish(result: T) -> None:
            self.running = False
            on_done(result)

        self.cancel()
        self.running = True
        self.title.setText(title)
        self._report(0.0, "Starting")
        self._jobs.submit(
            work, finish, on_error=self._stop, on_progress=self._report, on_cancel=self._stop,
            key=self._key, title=title,
        )  # fmt: skip

    def cancel(self) -> None:
        """Stop the job, if one runs."""
        self._jobs.cancel(self._key)

    def _report(self, fraction: float, message: str) -> None:
        self.bar.setValue(round(fraction * _STEPS))
        self.advice.setText(message)

    def _stop(self, cause: str = "") -> None:
        self.running = False
        self.stopped.emit(cause)
