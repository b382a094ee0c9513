"""Runs the listener as a job, moves the comet, and keeps each take as a sound."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor

from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.errors import TimbreError
from engine.detection.types import Detection
from engine.live.estimators import (
    EnsembleEstimator,
    Estimate,
    Estimator,
    Latest,
    SoloEstimator,
    pitch_text,
)
from engine.live.listener import DEAD_INPUT, Listener, Take
from engine.live.stream import LONGEST_TAKE_S, Reading
from engine.recognition.types import Verdict
from timbre_gui.state.autosave import TakeBackup
from timbre_gui.state.live_take import WINDOW_S, Excerpt
from timbre_gui.state.overlays import Comet
from timbre_gui.state.sounds import SoundEntry, Texture
from timbre_gui.state.wording import numbered_name
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme

_OVERLAY = "live"
_SCROLL_S = 0.12
_TAIL_POINTS = 36
_TAIL_FADE_POINTS = 9
_FOLLOWING = 0.4
"""The comet covers this share of the way to each new point, which takes out the jitter."""


class _Tapped:
    """A judge that also backs the take up, and passes on what the views need of it.

    Only a judge is shown the stream while it runs.
    """

    def __init__(self, estimator: Estimator, backup: TakeBackup, tap: "_Tap") -> None:
        self._estimator, self._backup, self._tap = estimator, backup, tap
        self._scrolled_s = 0.0
        self._detection: Detection | None = None

    def step(self, latest: Latest, time_s: float, *, audible: bool) -> Estimate:
        self._backup.follow(latest, time_s)
        estimate = self._estimator.step(latest, time_s, audible=audible)
        result = estimate.result
        if isinstance(result, Detection) and result is not self._detection:
            self._detection = result
            self._tap(self, Excerpt(latest(result.duration_s), time_s), result)
        if time_s - self._scrolled_s >= _SCROLL_S:
            self._scrolled_s, running = time_s, result if isinstance(result, Verdict) else None
            self._tap(self, Excerpt(latest(WINDOW_S), time_s), running)
        return estimate

    def conclude(self, take: Audio) -> Verdict | Detection | None:
        return self._estimator.conclude(take)


_Tap = Callable[[_Tapped, Excerpt, Verdict | Detection | None], object]


class Recorder(QObject):
    """`heard` carries each `Reading`; `said` a message and its role ("muted", "warning"...).

    `reference` is the sound that takes are compared with.
    """

    changed = Signal()
    heard = Signal(object)
    said = Signal(str, str)
    ready_to_close = Signal()

    def __init__(self, parent: QObject, context: Context) -> None:
        super().__init__(parent)
        self._context, self._session = context, context.session
        self.device: str | None = None
        self.ensemble = False
        self.reference: SoundEntry | None = None
        self._before: SoundEntry | None = None
        self._unfinished: dict[Listener, TakeBackup] = {}
        self._listener: Listener | None = None
        self._tail: deque[Array] = deque(maxlen=_TAIL_POINTS)
        self._map_tail: deque[Array] = deque(maxlen=_TAIL_POINTS)
        self._on_map = False
        self._session.space_changed.connect(self._follow_space)
        self._session.model_changed.connect(self._renew_judge)
        self._session.methods_changed.connect(self._renew_judge)
        self._session.sound_updated.connect(self._follow_texture)
        self._closing = False

    @property
    def listening(self) -> bool:
        """Whether a take is being recorded."""
        return self._listener is not None

    def start(self) -> None:
        """Begin a take on `device`."""
        if self._listener is None and (estimator := self._make_estimator()):
            autosave, post = self._context.autosave, self._context.jobs.post
            backup = TakeBackup(autosave.folder, lambda cause: post(partial(autosave.warn, cause)))
            self._listener = listener = Listener(
                self._tapped(estimator, backup), device=self.device
            )
            self._unfinished[listener] = backup

            def report(reading: Reading, warning: str) -> None:
                post(partial(self._show, listener, reading, warning))

            self._context.jobs.submit(
                lambda _progress: listener.run(report),
                partial(self._keep, listener),
                on_error=partial(self._fail, listener),
            )
            self._before = self._session.selected
            self._context.live.start("ensemble" if self.ensemble else "solo")
            self.pin(self.reference)
            self.said.emit("Opening the input…", "muted")
        self.changed.emit()

    def stop(self) -> None:
        """End the take; it appears among the sounds a moment later."""
        if self._listener is not None:
            self._listener.stop()
            self._listener = None
            self._clear_comet()
            self._context.live.end()
            if self._session.selected is None and self._before in self._session.sounds:
                self._session.select(self._before)
            self.changed.emit()

    def set_device(self, device: str | None) -> None:
        """Changing the device while listening starts a new take."""
        was_listening, self.device = self.listening and device != self.device, device
        if was_listening:
            self.stop()
            self.start()

    def pin(self, reference: SoundEntry | None) -> None:
        """Compare this take, and later ones, with one of the sounds; or with None stop."""
        session = self._session
        self.reference = reference if reference in session.sounds else None
        if session.live:
            session.compare([self.reference, session.live] if self.reference else ())
            session.select(session.live)

    def may_close(self) -> bool:
        """A take under way is ended and listed first, so that the user is asked about it.

        After a refusal, `ready_to_close` follows.
        """
        self._closing = bool(self._unfinished)
        self.stop()
        return not self._closing

    def _finish(self, listener: Listener) -> None:
        del self._unfinished[listener]
        if self._closing and not self._unfinished:
            self._closing = False
            self.ready_to_close.emit()

    def _tapped(self, estimator: Estimator, backup: TakeBackup) -> _Tapped:
        post = self._context.jobs.post
        return _Tapped(estimator, backup, lambda *heard: post(partial(self._pass_on, *heard)))

    def _pass_on(self, judge: _Tapped, heard: Excerpt, result: Verdict | Detection | None) -> None:
        if self._listener is None or self._listener.estimator is not judge:
            return
        if isinstance(result, Detection):
            self._context.live.follow_ensemble(heard, result)
        else:
            self._context.live.follow(heard, result)

    def _follow_texture(self, entry: SoundEntry) -> None:
        """Switching between one instrument and several does not interrupt the take."""
        if entry.is_live and entry.is_ensemble != self.ensemble:
            self.ensemble = entry.is_ensemble
            self._renew_judge()

    def _make_estimator(self) -> Estimator | None:
        model, methods = self._session.model, self._session.methods
        self._on_map = self._session.on_map
        try:
            if self.ensemble:
                return EnsembleEstimator(
                    model, method=methods.detector, threshold=methods.threshold
                )
            return SoloEstimator(model, method=methods.classifier, on_map=self._on_map)
        except TimbreError as error:
            self.said.emit(f"Cannot listen: {error}", "error")
            return None

    def _follow_space(self) -> None:
        """The way through Identity costs a run of the networks, so it is found only on demand."""
        if self._session.on_map != self._on_map:
            self._renew_judge()

    def _renew_judge(self) -> None:
        self._clear_comet()
        self._context.live.forget()
        if self._listener is not None:
            if estimator := self._make_estimator():
                self._listener.estimator = self._tapped(estimator, self._unfinished[self._listener])
            else:
                self.stop()

    def _show(self, listener: Listener, reading: Reading, warning: str) -> None:
        if listener is self._listener:
            self._move_comet(reading)
            self.heard.emit(reading)
            self.said.emit(warning, "warning")

    def _move_comet(self, reading: Reading) -> None:
        points, result = reading.estimate.points, reading.estimate.result
        # A reading already on its way may stem from the previous model.
        fits = points is not None and points.shape[1] == self._session.model.space.dimensions
        _extend(self._tail, points if fits else None)
        _extend(self._map_tail, reading.estimate.map_points if fits else None)
        comet = None
        if self._tail:
            name = result.instrument if isinstance(result, Verdict) else None
            colour = theme.instrument_colour(name) if name else QColor(theme.palette().sound)
            estimate = reading.estimate
            note = pitch_text(estimate.pitches_hz, estimate.tuning_hz).partition(" ")[0]
            on_map = np.array(self._map_tail) if self._map_tail else None
            comet = Comet(np.array(self._tail), colour, f"Live {note}".strip(), on_map)
        self._context.overlays.set(_OVERLAY, comet)

    def _clear_comet(self) -> None:
        self._tail.clear()
        self._map_tail.clear()
        self._context.overlays.set(_OVERLAY, None)

    def _fail(self, listener: Listener, message: str) -> None:
        if listener is self._listener:
            self.stop()
            self.said.emit(message, "error")
        self._finish(listener)

    def _keep(self, listener: Listener, take: Take) -> None:
        if listener is self._listener:
            self.stop()
        message, role = "Nothing was recorded.", "muted"
        if take.audio.samples.any():
            name = numbered_name("Take", {entry.name for entry in self._session.sounds})
            texture: Texture = "ensemble" if self.ensemble else "auto"
            kept = self._session.add_audio(name, take.audio, origin="recorded", texture=texture)
            if self.listening:  # On another device, by now.
                self.pin(self.reference)
            elif self.reference and self.reference in self._session.sounds:
                self._session.compare([self.reference, kept])
            part = f" (the last {LONGEST_TAKE_S / 60:.0f} minutes)" if take.shortened else ""
            message = f"Kept as {name}{part}."
        elif take.audio.duration_s > 1:
            message, role = DEAD_INPUT, "warning"
        if take.error:
            message, role = f"{take.error} {message} Press Listen to go on.", "error"
        self.said.emit(message, role)
        self.changed.emit()
        self._context.autosave.after_next_copy(self._unfinished[listener].delete)
        self._finish(listener)


def _extend(tail: deque[Array], points: Array | None) -> None:
    """Follow new points; without any, the tail fades."""
    if points is None:
        for _ in range(min(_TAIL_FADE_POINTS, len(tail))):
            tail.popleft()
        return
    for point in points:
        last = tail[-1] if tail else point
        tail.append(last + _FOLLOWING * (point - last))
