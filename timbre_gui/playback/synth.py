"""The window's synthesiser: what is chosen to be heard, how, and where in the space it is now."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor

from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.progress import Progress
from engine.core.tuning import midi_to_hz, note_name
from engine.model.identity import instrument_places, map_prototype
from engine.model.types import Model
from engine.recognition.identity.paths import MapPath
from engine.space.traces import Trace
from engine.synthesis.drone import Drone
from engine.synthesis.points import point_levels_db, trace_levels_db
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.subjects import Subject, Tone, blend_subject
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Derived, Jobs
from timbre_gui.state.overlays import Comet, Overlays
from timbre_gui.state.session import Session
from timbre_gui.widgets import theme

_JOB = _OVERLAY = "synth"
_COURSE_STEP_S = 0.02
_TAIL_POINTS = 10


class Synth(QObject):
    """`point` is where the sound is, or None in silence; `levels_db` its harmonics, if known."""

    changed = Signal()

    def __init__(
        self, session: Session, jobs: Jobs, loudspeaker: Loudspeaker, overlays: Overlays
    ) -> None:
        super().__init__(loudspeaker)
        self.session, self.jobs, self._loudspeaker, self._overlays = (
            session,
            jobs,
            loudspeaker,
            overlays,
        )
        self.tone = Tone()
        self.subject: Subject | None = None
        self.sounds_on_drag = True
        self.point: Array | None = None
        self.levels_db: Array | None = None
        self._drone: Drone | None = None
        self._course: list[tuple[Array, Array | None]] | None = None
        self._tail: deque[Array] = deque(maxlen=_TAIL_POINTS)
        self._map_tail: deque[Array] = deque(maxlen=_TAIL_POINTS)
        self._map_path = Derived[MapPath | None](jobs, self._map_tail.clear, wait_s=0)
        loudspeaker.position_changed.connect(self._follow)
        loudspeaker.stopped.connect(self._stopped)
        session.model_changed.connect(self._reset)
        self._reset()

    @property
    def playing(self) -> bool:
        """Whether a rendered sound, as opposed to a held one, is being played."""
        return self._course is not None

    @property
    def name(self) -> str:
        """What the chosen sound is called in the list, or as a file."""
        title = self.subject.title if self.subject else ""
        return f"{title}, {note_name(self.tone.midi)} (synthesised)"

    def set_tone(self, **changes: Any) -> None:
        """Change fields of `tone`. What is playing starts again, so that the change is heard."""
        self.tone = replace(self.tone, **changes)
        if self.playing:
            self._loudspeaker.stop()
            self.play()
        self.changed.emit()

    def choose(self, subject: Subject | None) -> None:
        """Make `subject` what is played and exported."""
        self.subject = subject
        if subject is not None:
            self.tone = subject.suit(self.tone)
        self.changed.emit()

    def choose_first_instrument(self) -> None:
        """Fall back on something that can always be played."""
        session = self.session
        names = session.shown or session.model.names
        self.choose(blend_subject(session.model, {names[0]: 1.0}) if names else None)

    def play(self, subject: Subject | None = None) -> None:
        """Play `subject`, or the chosen one, with a comet that shows its way."""
        if subject is not None:
            self.choose(subject)
        if (subject := self.subject) is not None:
            self._render(partial(self._start, subject, self.tone), key=_JOB)

    def toggle(self) -> None:
        """Play, or stop what is playing."""
        if self.playing:
            self._loudspeaker.stop()
        else:
            self.play()

    def keep(self) -> None:
        """Add the chosen sound to the list, where it is analysed like any recording."""
        add = partial(self.session.add_audio, self.name, origin="synthesised")
        self._render(lambda samples: add(Audio(samples)))

    def hold(self, point: Array) -> None:
        """Sound `point` until `release`; call again to glide."""
        model, tone = self.session.model, self.tone
        self._hold(point, point_levels_db(model, point, tone.midi, traits=tone.traits))

    def hold_on(self, trace: Trace, fraction: float) -> None:
        """As `hold`, for the point at a fraction of a trace's length."""
        model, tone, fractions = self.session.model, self.tone, np.array([fraction])
        levels_db = trace_levels_db(model, trace, fractions, tone.midi, traits=tone.traits)
        self._hold(trace.at(fractions, model.space.dimensions)[0], levels_db[0])

    def release(self) -> None:
        """End what `hold` began."""
        drone, self._drone = self._drone, None
        if drone is not None and self._loudspeaker.owner is drone:
            self._loudspeaker.stop()
        if not self.playing:
            self._move(None)

    def _hold(self, point: Array, levels_db: Array) -> None:
        if self.sounds_on_drag:
            # One drone per gesture: a missing device is then reported once, not at every move.
            if self._drone is None:
                self.jobs.cancel(_JOB)
                self._drone = Drone()
                self._loudspeaker.hold(self._drone, owner=self._drone)
            self._drone.set(float(midi_to_hz(self.tone.midi)), levels_db)
        self._move(point, levels_db)

    def _render(self, on_done: Callable[[Array], object], *, key: str | None = None) -> None:
        if self.subject is not None:
            self.jobs.submit(partial(self.subject.render, self.tone), on_done, key=key)

    def _start(self, subject: Subject, tone: Tone, samples: Array) -> None:
        self._loudspeaker.play(samples, owner=self)
        steps = round(tone.duration_s / _COURSE_STEP_S) + 1
        times_s = np.linspace(0, tone.duration_s, steps)
        points = subject.course(tone, times_s)
        levels_db = subject.levels_db(tone, times_s) if subject.levels_db else [None] * steps
        self._course = list(zip(points, levels_db, strict=True))
        trace = partial(_map_path, self.session.model, subject, tone, samples)
        self._map_path.follow((subject, tone), trace, wanted=self.session.on_map)
        self.changed.emit()

    def _follow(self, position_s: float) -> None:
        if self._course is not None:
            step = min(round(position_s / _COURSE_STEP_S), len(self._course) - 1)
            if self._map_path.value:
                self._map_tail.append(self._map_path.value.at(position_s))
            self._move(*self._course[step])

    def _stopped(self) -> None:
        if self._course is not None:
            self._course = None
            self._map_path.drop()
            self._move(None)
            self.changed.emit()

    def _move(self, point: Array | None, levels_db: Array | None = None) -> None:
        self.point, self.levels_db = point, levels_db
        comet = None
        if point is None:
            self._tail.clear()
        else:
            self._tail.append(point)
            on_map = np.array(self._map_tail) if self._map_tail else None
            comet = Comet(np.array(self._tail), QColor(theme.palette().accent), map_points=on_map)
        self._overlays.set(_OVERLAY, comet)

    def _reset(self) -> None:
        self.jobs.cancel(_JOB)
        if self.playing:
            self._loudspeaker.stop()
        self.release()
        self.choose_first_instrument()


def _map_path(
    model: Model, subject: Subject, tone: Tone, samples: Array, progress: Progress
) -> MapPath | None:
    """An instrument's note runs along its own tube; any other sound is placed as it is heard."""
    if subject.instrument in instrument_places(model):
        points = map_prototype(model, subject.instrument).curve.mean.astype(float)
        return MapPath(np.linspace(0, tone.duration_s, len(points)), points)
    span = NoteSpan(0.0, tone.duration_s, float(midi_to_hz(tone.midi)))
    return analysis.map_path_of(Audio(samples), model, span)
