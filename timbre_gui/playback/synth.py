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
from engine.synthesis.points import harmonic_levels_db
from engine.synthesis.timbre import Timbre, point_timbre
from engine.synthesis.voice import Voice
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.subjects import InstrumentSubject, Subject, Tone, instrument_subject
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Derived, Jobs
from timbre_gui.state.overlays import Comet, Overlays
from timbre_gui.state.session import Session
from timbre_gui.widgets import theme

_JOB = _OVERLAY = "synth"
_COURSE_STEP_S = 0.02
_TAIL_POINTS = 10
_POINTS_KEPT = 4


class Synth(QObject):
    """`point` is where the sound is, or None in silence; `levels_db` its harmonics, if known.

    `points` are the last few that were chosen, for morphing.
    """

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
        self.points: deque[Subject] = deque(maxlen=_POINTS_KEPT)
        self._held: Voice | None = None
        self._is_holding = False
        self._keys_at: tuple[Subject, float] | None = None
        self._course: Array | None = None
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
    def title(self) -> str:
        """What is chosen."""
        return self.subject.title_at(self.tone) if self.subject else ""

    @property
    def name(self) -> str:
        """What the chosen sound is called in the list, or as a file."""
        return f"{self.title}, {note_name(self.tone.midi)} (synthesised)"

    def set_tone(self, **changes: Any) -> None:
        """Change fields of `tone`. What is playing starts again, so that the change is heard."""
        self.tone = replace(self.tone, **changes)
        if self.playing:
            self._loudspeaker.stop()
            self.play()
        self.changed.emit()

    def set_position(self, position: float) -> None:
        """Move the modulation wheel, from 0 to 1."""
        self.tone = replace(self.tone, position=position)
        self.changed.emit()

    def set_sounds_on_drag(self, sounds: bool) -> None:
        """Whether `hold` is heard, or only seen."""
        self.sounds_on_drag = sounds
        self.changed.emit()

    def choose(self, subject: Subject | None) -> None:
        """Make `subject` what is played and exported."""
        self.subject = subject
        if subject is not None:
            self.tone = subject.suit(self.tone)
        self.changed.emit()

    def choose_point(self, subject: Subject) -> None:
        """Choose a point, and keep it among the `points`."""
        if all(subject.title != each.title for each in self.points):
            self.points.appendleft(subject)
        self.choose(subject)

    def choose_first_instrument(self) -> None:
        """Fall back on something that can always be played."""
        session = self.session
        names = session.shown or session.model.names
        self.choose(instrument_subject(session.model, names[0]) if names else None)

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
        self._hold(point, point_timbre(self.session.model, point, traits=self.tone.traits))

    def hold_on(self, subject: Subject, position: float) -> None:
        """Choose a trace or a morph, move the wheel, and `hold` what is there."""
        self.tone = replace(self.tone, position=position)
        self.choose(subject)
        if self._keys_at is None:  # Else the keys that are down are heard to move.
            point = subject.place(self.session.model, np.array([position]))[0]
            self._hold(point, subject.timbre(self.tone.traits).at(position))

    def release(self) -> None:
        """End what `hold` began."""
        voice, self._held, self._is_holding = self._held, None, False
        if voice is not None and self._loudspeaker.owner is voice:
            self._loudspeaker.stop()
        if not self.playing:
            self._move(None)

    def show_keys(self, sounding: bool) -> None:
        """While keys sound, the comet rests where the wheel is."""
        at = (self.subject, self.tone.position) if sounding and self.subject else None
        if at != self._keys_at:
            self._keys_at = at
            if not (self.playing or self._is_holding):
                self._move(at[0].place(self.session.model, np.array([at[1]]))[0] if at else None)

    def _hold(self, point: Array, timbre: Timbre) -> None:
        timbre, midi, self._is_holding = timbre.held(), self.tone.midi, True
        # This also works the character out, which the audio thread has no time for.
        levels_db = timbre.harmonics_db(midi)
        if self._held is not None:
            self._held.timbre = timbre
        elif self.sounds_on_drag:
            # One voice per gesture: a missing device is then reported once, not at every move.
            self.jobs.cancel(_JOB)
            self._held = Voice(timbre, midi)
            self._loudspeaker.hold(self._held, owner=self._held)
        envelope_db = harmonic_levels_db(self.session.model, point, midi)
        self._move(point, levels_db + _power_db(envelope_db) - _power_db(levels_db))

    def _render(self, on_done: Callable[[Array], object], *, key: str | None = None) -> None:
        if self.subject is not None:
            self.jobs.submit(partial(self.subject.render, self.tone), on_done, key=key)

    def _start(self, subject: Subject, tone: Tone, samples: Array) -> None:
        self._loudspeaker.play(samples, owner=self)
        steps = round(tone.duration_s / _COURSE_STEP_S) + 1
        times_s = np.linspace(0, tone.duration_s, steps)
        self._course = subject.course(self.session.model, tone, times_s)
        trace = partial(_map_path, self.session.model, subject, tone, samples)
        self._map_path.follow((subject, tone), trace, wanted=self.session.on_map)
        self.changed.emit()

    def _follow(self, position_s: float) -> None:
        if self._course is not None:
            step = min(round(position_s / _COURSE_STEP_S), len(self._course) - 1)
            if self._map_path.value:
                self._map_tail.append(self._map_path.value.at(position_s))
            self._move(self._course[step])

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
        self.points.clear()
        self.choose_first_instrument()


def _power_db(levels_db: Array) -> float:
    return float(10 * np.log10((10 ** (levels_db / 10)).sum()))


def _map_path(
    model: Model, subject: Subject, tone: Tone, samples: Array, progress: Progress
) -> MapPath | None:
    """An instrument's note runs along its own tube; any other sound is placed as it is heard."""
    if isinstance(subject, InstrumentSubject) and subject.name in instrument_places(model):
        points = map_prototype(model, subject.name).curve.mean.astype(float)
        return MapPath(np.linspace(0, tone.duration_s, len(points)), points)
    span = NoteSpan(0.0, tone.duration_s, float(midi_to_hz(tone.midi)))
    return analysis.map_path_of(Audio(samples), model, span)
