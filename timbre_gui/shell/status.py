"""The status bar: one message, and the progress of long work with its Cancel button."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QStatusBar, QToolButton, QWidget

from timbre_gui.state.analyser import Analyser
from timbre_gui.state.jobs import Job, Jobs
from timbre_gui.widgets.controls import ElidedLabel
from timbre_gui.widgets.text import set_role

_MESSAGE_MS, _ERROR_MS = 6_000, 30_000
_PROGRESS_MS = 120
_STEPS = 1000


class ProgressStrip(QWidget):
    """A description, a bar and Cancel; hidden until there is something to show."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ElidedLabel("muted")
        self.text.setMaximumWidth(360)
        self.progress = QProgressBar()
        self.progress.setRange(0, _STEPS)
        self.progress.setTextVisible(False)
        self.progress.setFixedSize(110, 6)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.setToolTip("Stop this work")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.text, self.progress, self.cancel):
            layout.addWidget(part)
        self.hide()

    def show_progress(self, text: str, fraction: float) -> None:
        """Appear, with `fraction` from 0 to 1."""
        self.text.show_text(text)
        self.progress.setValue(round(fraction * _STEPS))
        self.show()


class StatusBar(QStatusBar):
    """`analysis` is the strip of the sound list; other titled jobs share the second strip."""

    def __init__(self, jobs: Jobs, analyser: Analyser) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self.setFixedHeight(28)
        self.setContentsMargins(8, 0, 4, 0)
        self._jobs, self._analyser = jobs, analyser
        self.message = ElidedLabel("muted")
        self.analysis = ProgressStrip()
        self.job_strip = ProgressStrip()
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.job_strip)
        self.addPermanentWidget(self.analysis)
        self._expiry = QTimer(self, singleShot=True)
        self._expiry.timeout.connect(self.message.clear)
        self.job_strip.cancel.clicked.connect(self._cancel_job)
        self.analysis.cancel.clicked.connect(analyser.cancel)
        # Quick work should not flash a progress bar, nor a long list repaint it for every file.
        self._pace = QTimer(self, singleShot=True, interval=_PROGRESS_MS)
        self._pace.timeout.connect(self._show_progress)
        jobs.changed.connect(self._progress_soon)
        analyser.progressed.connect(self._progress_soon)

    def notify(self, text: str, *, error: bool = False) -> None:
        """Show a message for a while, and an error for longer."""
        self.message.show_text(text)
        set_role(self.message, "error" if error else "muted")
        self._expiry.start(_ERROR_MS if error else _MESSAGE_MS)

    def _titled_job(self) -> Job | None:
        return next((job for job in reversed(self._jobs.active) if job.title), None)

    def _progress_soon(self) -> None:
        if not self._pace.isActive():
            self._pace.start()

    def _show_progress(self) -> None:
        if self._analyser.busy:
            self.analysis.show_progress(*self._analyser.status())
        else:
            self.analysis.hide()
        if job := self._titled_job():
            text = f"{job.title}: {job.message}" if job.message else job.title
            self.job_strip.show_progress(text, job.fraction)
        else:
            self.job_strip.hide()

    def _cancel_job(self) -> None:
        if job := self._titled_job():
            self._jobs.cancel(job.key)
