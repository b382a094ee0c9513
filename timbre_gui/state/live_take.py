"""Makes the last seconds of a take that is being recorded a sound that every view can show."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.analysis.sound import SILENT, UNPITCHED, Sound
from engine.audio.types import Audio
from engine.core.progress import Progress
from engine.detection.types import Detection
from engine.model.types import Model
from engine.recognition.types import Verdict
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Focus, SoloResult, SoundEntry, State, Texture

WINDOW_S = 6.0
"""How much of the take is on show."""

_JOB = "live take"
_SHORTEST_NOTE_S = 0.3  # to be the one on show
# The listener's own thread must never want for processor time.
_EVERY_S, _RESTS = 0.3, 1.5


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The `audio` that ends `stop_s` into the take."""

    audio: Audio
    stop_s: float

    @property
    def start_s(self) -> float:
        return self.stop_s - self.audio.duration_s


@dataclass(frozen=True, eq=False)
class _Analysed:
    excerpt: Excerpt
    solo: SoloResult
    found: Detection | None
    focus: Focus | None


class LiveTake(QObject):
    """Keeps `session.live` up with the input.

    The entry's audio and results change together, a few times a second, and are timed from
    `origin_s` in the take. `latest` is newer, for the spectrogram; `scrolled` follows it.
    """

    scrolled = Signal()

    def __init__(self, session: Session, jobs: Jobs) -> None:
        super().__init__(session)
        self._session, self._jobs = session, jobs
        self.origin_s = 0.0
        self.latest: Excerpt | None = None
        self._due_at_s = 0.0

    def start(self, texture: Texture) -> None:
        """List and select a new take."""
        self.origin_s, self.latest = 0.0, None
        self.forget()
        self._session.set_live(
            SoundEntry("Live input", origin="live", texture=texture, state=State.ANALYSING)
        )

    def forget(self) -> None:
        """Drop the analysis under way, whose model or method no longer holds."""
        self._jobs.cancel(_JOB)
        self._due_at_s = 0.0

    def end(self) -> None:
        """Take it off the list."""
        self.forget()
        self.latest = None
        self._session.set_live(None)

    def follow(self, latest: Excerpt, running: Verdict | None) -> None:
        """Scroll on. A solo is analysed again when that is due; `running` is its steady verdict."""
        self.latest = latest
        self.scrolled.emit()
        session = self._session
        if session.live and not session.live.is_ensemble:
            work = partial(_as_solo, latest, running, session.model, session.methods.classifier)
            self._analyse(work)

    def follow_ensemble(self, heard: Excerpt, detection: Detection) -> None:
        """Show what the listener has detected in `heard`."""
        if self._session.live and self._session.live.is_ensemble:
            self._analyse(partial(_as_ensemble, heard, detection, self._session.model))

    def _analyse(self, work: Callable[[Progress], _Analysed]) -> None:
        session, started_s = self._session, time.monotonic()
        if started_s >= self._due_at_s and session.live in (session.selected, *session.compared):
            self._due_at_s = float("inf")
            self._jobs.submit(work, partial(self._show, started_s), key=_JOB)

    def _show(self, started_s: float, analysed: _Analysed) -> None:
        now_s = time.monotonic()
        self._due_at_s = now_s + max(_EVERY_S, _RESTS * (now_s - started_s))
        if entry := self._session.live:
            self.origin_s = analysed.excerpt.start_s
            entry.audio, entry.solo, entry.state = analysed.excerpt.audio, analysed.solo, State.DONE
            entry.set_detection(analysed.found)
            self._session.show_live(analysed.focus)


def _as_solo(
    excerpt: Excerpt, running: Verdict | None, model: Model, method: str | None, progress: Progress
) -> _Analysed:
    """The running verdict follows a change of instrument sooner, and outlasts a rest."""
    solo = analysis.sketch_solo(excerpt.audio, model, method, progress)
    own, spans = solo.verdict, solo.spans
    if running and (own.instrument or own.reason in (SILENT, UNPITCHED)):
        notes = own.notes if own.instrument else ()
        solo = replace(solo, verdict=replace(running, notes=notes, duration_s=own.duration_s))
    long = (index for index, span in enumerate(spans) if span.duration_s >= _SHORTEST_NOTE_S)
    index = max(long, default=solo.main_index)
    focus = analysis.focus_on(excerpt.audio, model, index, spans[index]) if spans else None
    return _Analysed(excerpt, replace(solo, main_index=index), None, focus)


def _as_ensemble(
    excerpt: Excerpt, detection: Detection, model: Model, progress: Progress
) -> _Analysed:
    """The line-up is steadier than one excerpt's notes, so those of a stray name are left out."""
    names = {player.name for player in detection.players}
    detection = replace(detection, notes=tuple(n for n in detection.notes if n.player in names))
    notes = SoundEntry("", texture="ensemble", found=detection).notes
    sound, index = Sound.from_spans(excerpt.audio, notes.spans), notes.main_index
    verdict = Verdict(detection.method, detection.duration_s, "")
    focus = (
        analysis.focus_on(sound.audio, model, index, notes.spans[index]) if sound.spans else None
    )
    return _Analysed(
        excerpt, SoloResult(verdict, sound.spans, index, None, None, sound), detection, focus
    )
