"""Works through the sound list: the selected sound first, and verdicts before line-ups."""

import os
import time
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.audio.types import Audio
from engine.core.progress import Progress, subtask
from engine.detection.detect import choose_detector
from engine.detection.lineup import is_ensemble
from engine.detection.types import Detection
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Job, Jobs
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry, State

CANCELLED = "cancelled"
_MOST_TASKS = 3
_HEAD_START_S = 0.7  # until the 3D view has come to rest


@dataclass(frozen=True)
class _Task:
    """`terms` is everything that the result depends on; when that changes, the task is stale."""

    job: Job
    is_detection: bool
    terms: tuple[object, ...]


class Analyser(QObject):
    """One sound at a time, but the selected one never waits behind a long file.

    Only the selected sound's samples are kept.
    """

    progressed = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._jobs = session, jobs
        self._tasks: dict[SoundEntry, _Task] = {}
        self._loading: SoundEntry | None = None
        self._finished = 0
        self._changed_at_s = 0.0
        session.sounds_changed.connect(self._views_busy)
        session.selection_changed.connect(self._selected)

    @property
    def busy(self) -> bool:
        """Whether any sound is being analysed."""
        return bool(self._tasks)

    def status(self) -> tuple[str, float]:
        """What is going on, and the fraction of it that is done."""
        sounds = self._session.sounds
        classifying = [entry for entry in sounds if entry.awaits_verdict]
        left = classifying or [entry for entry in sounds if entry.needs_detection]
        total = len(left) + self._finished
        done = self._finished + sum(entry.progress for entry in self._tasks if entry in left)
        doing = "Analysing" if classifying else "Listening for ensembles"
        count = f": {self._finished + 1:,} of {total:,}" if total > 1 else "…"
        return doing + count, done / max(total, 1)

    def cancel(self) -> None:
        """Stop, and keep what is finished. Selecting a cancelled sound takes it up again."""
        for entry in self._session.sounds:
            if entry.awaits_verdict:
                entry.state = State.CANCELLED
            elif entry.needs_detection:
                entry.detection_error = CANCELLED
        self._session.sounds_changed.emit()

    def _selected(self) -> None:
        if entry := self._session.selected:
            if entry.state is State.CANCELLED:
                entry.state = State.WAITING
            if entry.detection_error == CANCELLED:
                entry.detection_error = ""
        self._views_busy()

    def _views_busy(self) -> None:
        self._changed_at_s = time.monotonic()
        self._plan()

    def _terms(self, entry: SoundEntry, *, is_detection: bool) -> tuple[object, ...]:
        model, methods = self._session.model, self._session.methods
        if is_detection:
            wanted, given = entry.needs_detection, (entry.possible, entry.line_up)
            return model, methods.detector, methods.threshold, given, entry.solo, wanted
        return model, methods.classifier, entry.state

    def _plan(self) -> None:
        sounds, selected = self._session.sounds, self._session.selected
        for entry, task in list(self._tasks.items()):
            stale = task.terms != self._terms(entry, is_detection=task.is_detection)
            if stale or entry not in sounds:
                self._tasks.pop(entry).job.cancel()
                if entry.state is State.ANALYSING:
                    entry.state = State.WAITING
        self._load(selected)
        if selected and selected not in self._tasks and len(self._tasks) < _MOST_TASKS:
            if selected.state is State.WAITING:
                self._classify(selected)
            elif selected.needs_detection and self._session.audio is not None:
                self._detect(selected)
        background = [task for entry, task in self._tasks.items() if entry is not selected]
        if all(task.is_detection for task in background):
            in_turn = (*self._session.compared, *sounds)
            others = [e for e in in_turn if e is not selected and e not in self._tasks]
            if waiting := next((e for e in others if e.state is State.WAITING), None):
                self._classify(waiting)
            elif not background and (due := next((e for e in others if e.needs_detection), None)):
                self._detect(due)
        if not self._tasks:
            self._finished = 0
        self.progressed.emit()

    def _load(self, entry: SoundEntry | None) -> None:
        """Fetch the selected sound's samples, unless they are there or come with its verdict."""
        lacking = entry and entry.state is State.DONE and self._session.audio is None
        wanted = entry if lacking else None
        if wanted is self._loading:
            return
        self._loading = wanted
        self._jobs.cancel("load")
        if wanted:
            self._jobs.submit(
                partial(analysis.audio_of, wanted),
                partial(self._loaded, wanted),
                on_error=partial(self._fail, wanted),
                key="load",
            )

    def _loaded(self, entry: SoundEntry, audio: Audio) -> None:
        if entry.solo and abs(entry.solo.verdict.duration_s - audio.duration_s) > 0.01:
            self._session.retry([entry])  # The file has been edited since.
        else:
            self._offer_audio(entry, audio)
            self._plan()

    def _offer_audio(self, entry: SoundEntry, audio: Audio) -> None:
        if entry is self._session.selected and self._session.audio is None:
            self._session.set_audio(audio)

    def _give_way(self, entry: SoundEntry, progress: Progress) -> None:
        """On a worker: wait while the views take up a new list, selection or verdict."""
        while time.monotonic() - self._changed_at_s < _HEAD_START_S:
            time.sleep(0.003)  # Briefly: a dropped sound is listed just before it is selected.
            progress(0.0, "")
            if entry is self._session.selected:
                return

    def _classify(self, entry: SoundEntry) -> None:
        model, method = self._session.model, self._session.methods.classifier
        in_background = entry is not self._session.selected
        loaded = None if in_background else self._session.audio

        def run(progress: Progress) -> tuple[Audio, analysis.SoloAnalysis]:
            if in_background:
                self._give_way(entry, progress)
            audio = loaded or analysis.audio_of(entry, subtask(progress, 0.0, 0.15))
            if audio.duration_s > 20:
                # A long recording is worth seeing and hearing before its verdict is in.
                self._jobs.post(lambda: None if job.cancelled else self._offer_audio(entry, audio))
            finding, classifying = subtask(progress, 0.15, 0.7), subtask(progress, 0.7, 1.0)
            return audio, analysis.analyse_solo(audio, model, method, finding, classifying)

        entry.state, entry.error, entry.progress = State.ANALYSING, "", 0.0
        job = self._jobs.submit(
            run,
            lambda result: self._classified(entry, *result),
            on_error=partial(self._fail, entry),
            on_progress=partial(self._report, entry),
        )
        self._tasks[entry] = _Task(job, False, self._terms(entry, is_detection=False))
        self._session.sound_updated.emit(entry)

    def _classified(self, entry: SoundEntry, audio: Audio, solo: analysis.SoloAnalysis) -> None:
        session = self._session
        entry.state, entry.solo = State.DONE, solo.result
        if entry is session.selected:
            self._changed_at_s = time.monotonic()
        if entry is session.selected and not entry.has_roll and session.chosen_note is None:
            session.set_focus(solo.focus)
        self._offer_audio(entry, audio)
        self._finish(entry)

    def _detect(self, entry: SoundEntry) -> None:
        model, methods = self._session.model, self._session.methods
        possible, line_up = entry.possible_in(model), entry.line_up_in(model)
        loaded = self._session.audio if entry is self._session.selected else None
        plays_chords = entry.plays_chords

        def run(progress: Progress) -> tuple[Detection, Detection | None]:
            choose_detector(model, methods.detector)  # Refuses before the file is read in vain.
            self._jobs.wait_for_frame()
            audio = loaded or analysis.audio_of(entry, subtask(progress, 0.0, 0.1))
            detecting = subtask(progress, 0.1, 1.0)
            found = analysis.detect(audio, model, methods, possible, line_up, detecting)
            if not plays_chords or found.warnings == audio.warnings or is_ensemble(found):
                return found, None
            # Notes that were left out under a wrong name are the soloist's too.
            keep_all = replace(methods, threshold=0.0)
            return found, analysis.detect(audio, model, keep_all, possible, line_up, detecting)

        entry.progress = 0.0
        job = self._jobs.submit(
            run,
            lambda result: self._detected(entry, *result),
            on_error=partial(self._detection_failed, entry),
            on_progress=partial(self._report, entry),
        )
        self._tasks[entry] = _Task(job, True, self._terms(entry, is_detection=True))

    def _detected(self, entry: SoundEntry, found: Detection, whole: Detection | None) -> None:
        had_roll = entry.has_roll
        entry.set_detection(found, whole)
        if entry is self._session.selected and entry.has_roll != had_roll:
            self._session.choose_note(None)
        self._finish(entry)

    def _detection_failed(self, entry: SoundEntry, cause: str) -> None:
        entry.detection_error = cause
        self._finish(entry)

    def _fail(self, entry: SoundEntry, cause: str) -> None:
        missing = entry.path is not None and not os.path.lexists(entry.path)
        entry.state, entry.error = State.MISSING if missing else State.FAILED, cause
        entry.solo, entry.sounds_like_ensemble = None, False
        entry.set_detection(None)
        self._finish(entry)

    def _report(self, entry: SoundEntry, fraction: float, message: str) -> None:
        entry.progress = fraction
        self.progressed.emit()

    def _finish(self, entry: SoundEntry) -> None:
        task = self._tasks.pop(entry, None)
        sounds = self._session.sounds
        classifying = any(other.awaits_verdict for other in sounds)
        if task:
            task.job.cancel()
        if task and task.is_detection:
            self._finished += not classifying
        elif task:
            self._finished = self._finished + 1 if classifying else 0
        self._session.sound_updated.emit(entry)
        self._plan()
