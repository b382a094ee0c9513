"""Keeps the recovery folder in step with the session, and with a take being recorded."""

import math
import uuid
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from engine.audio.types import RATE_HZ, Audio
from engine.core.errors import StorageError
from engine.core.progress import Progress
from engine.live.estimators import STEP_S, Latest
from engine.live.stream import LONGEST_TAKE_S
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.recovery import RecoveryFolder
from timbre_gui.state.session import Session
from timbre_gui.state.session_file import Snapshot

_JOB = "autosave"
_DELAY_MS, _RETRY_MS = 500, 20_000
_PIECE_S = 1.0


class Autosave(QObject):
    """`failed` carries a warning, once for each run of failures; it then keeps trying."""

    failed = Signal(str)

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._jobs = session, jobs
        self.folder = RecoveryFolder()
        self._tidying: list[Callable[[], object]] = []
        self._failing = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._write)
        session.document_changed.connect(self._write_soon)

    def after_next_copy(self, tidy: Callable[[], object]) -> None:
        """Call `tidy`, which deletes an older copy, once the session as it is now is safe."""
        self._tidying.append(tidy)
        self._write_soon()

    def close(self) -> None:
        """On quitting, when the user has settled what to keep and the jobs have ended."""
        self._timer.stop()
        for tidy in self._tidying:
            tidy()
        self._tidying.clear()
        self.folder.delete()

    def warn(self, cause: str) -> None:
        """Say that a copy could not be written, unless that has just been said."""
        if not self._failing:
            self.failed.emit(f"Unsaved work is not safe from a crash, so save it soon: {cause}")
        self._failing = True

    def _write_soon(self) -> None:
        if not 0 <= self._timer.remainingTime() <= _DELAY_MS:
            self._timer.start(_DELAY_MS)

    def _write(self) -> None:
        session, tidying = self._session, list(self._tidying)
        write = self.folder.clear
        if session.dirty:
            write = partial(self.folder.write, Snapshot.of(session), session.path)

        def run(progress: Progress) -> None:
            write()
            for tidy in tidying:
                tidy()

        def done(result: None) -> None:
            self._failing = False
            self._tidying = [tidy for tidy in self._tidying if tidy not in tidying]

        self._jobs.submit(run, done, on_error=self._retry_later, key=_JOB)

    def _retry_later(self, cause: str) -> None:
        self.warn(cause)
        if not self._timer.isActive():
            self._timer.start(_RETRY_MS)


class TakeBackup:
    """Writes a take to the recovery folder piece by piece, on the thread that records it.

    `on_error` is called there with the cause of the first failure. Recording goes on.
    """

    def __init__(self, folder: RecoveryFolder, on_error: Callable[[str], object]) -> None:
        self._folder, self._on_error = folder, on_error
        self._name = uuid.uuid4().hex
        self._pieces = 0
        self._written_s = 0.0
        self._has_failed = False

    def follow(self, latest: Latest, time_s: float) -> None:
        """Write what is new in a stream that is now `time_s` long, if there is enough of it."""
        # Resampling disturbs both ends of a stretch, so a step is left over at each.
        until_s = time_s - STEP_S
        if until_s - self._written_s < _PIECE_S:
            return
        audio = latest(time_s - self._written_s + STEP_S)
        first = round(min(self._written_s, STEP_S) * RATE_HZ)
        piece = Audio(audio.samples[first : -round(STEP_S * RATE_HZ)], audio.source_rate_hz)
        most = math.ceil(LONGEST_TAKE_S / _PIECE_S)
        try:
            self._folder.write_piece(self._name, self._pieces, piece, most=most)
        except StorageError as error:
            if not self._has_failed:
                self._on_error(str(error))
            self._has_failed = True
        self._pieces, self._written_s = self._pieces + 1, until_s

    def delete(self) -> None:
        """Delete the pieces, once the whole take is safe or is not wanted."""
        self._folder.delete_pieces(self._name)
