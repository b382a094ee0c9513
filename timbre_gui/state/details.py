"""What is worked out about the selected sound after its verdict, and only while it is wanted."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from engine.analysis.descriptors.curves import Curves, descriptor_curves
from engine.analysis.descriptors.describe import describe_note, describe_sound
from engine.analysis.descriptors.table import Values
from engine.analysis.sound import Sound
from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.progress import Progress
from engine.model.identity import has_map
from engine.recognition.identity.paths import MapPath
from engine.recognition.mismatch import why_far
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Derived, Jobs
from timbre_gui.state.live_take import LiveTake
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Course, Focus, NotePath, SoloResult, SoundEntry


class Details(QObject):
    """Each attribute's `value` is None until it is known, and as soon as it is outdated.

    `descriptors` are the whole sound's, and `note_descriptors` those of the note on show. `far`
    says why that note lies far from its instrument, and `cloud` is where all the notes lie, both
    in Spectrum. A live take's `curves` are timed from its start. `path_changed` comes for what the
    3D view draws, and `changed` for the rest.
    """

    changed = Signal()
    path_changed = Signal()

    def __init__(self, session: Session, jobs: Jobs, live: LiveTake) -> None:
        super().__init__(session)
        self._session, self._live = session, live
        self._wants_curves = False
        self.descriptors = Derived[Values](jobs, self.changed.emit)
        self.note_descriptors = Derived[Values](jobs, self.changed.emit)
        self.curves = Derived[Curves](jobs, self.changed.emit, title="Measuring the curves")
        self.region = Derived[analysis.JudgedRegion](jobs, self._region_judged)
        self.far = Derived[str | None](jobs, self.path_changed.emit)
        self.cloud = Derived[Array](jobs, self.path_changed.emit)
        self._map_path = Derived[MapPath | None](jobs, self.path_changed.emit, wait_s=0)
        self._unpitched = Derived[NotePath | None](jobs, self.path_changed.emit, wait_s=0)
        for signal in (
            session.selection_changed, session.audio_changed, session.focus_changed,
            session.sounds_changed, session.space_changed, session.region_changed,
            session.model_changed,
        ):  # fmt: skip
            signal.connect(self._plan)
        session.sound_updated.connect(self._sound_updated)

    @property
    def course(self) -> Course | None:
        """The way of the note on show, or of a sound without notes, through both spaces."""
        entry, focus = self._session.selected, self._session.focus
        path = focus.path if focus else self._unpitched.value
        if entry is None or path is None:
            return None
        return Course.of(path, _stored_path(entry, focus) or self._map_path.value)

    @property
    def instrument(self) -> str | None:
        """Whose the note on show is, unless a correction names one that the model lacks."""
        entry, focus = self._session.selected, self._session.focus
        names = entry.notes.instruments if entry else []
        name = names[focus.index] if focus and focus.index < len(names) else None
        return name if name in self._session.model.names else None

    def want_curves(self, wanted: bool) -> None:
        """Curves are measured only while a view draws them."""
        self._wants_curves = wanted
        self._plan()

    def _region_judged(self) -> None:
        self.changed.emit()
        self.path_changed.emit()

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected:
            self._plan()

    def _plan(self) -> None:
        entry, audio = self._session.selected, self._session.audio
        if entry and entry.solo and audio is not None:
            self._plan_sound(entry, entry.solo, audio)
        else:
            for each in (self.descriptors, self.curves, self.region, self.cloud, self._unpitched):
                each.drop()
        focus = self._session.focus
        if entry and audio is not None and focus and focus.index < len(entry.notes.spans):
            self._plan_note(entry, focus, audio)
        else:
            for of_note in (self.note_descriptors, self.far, self._map_path):
                of_note.drop()

    def _plan_sound(self, entry: SoundEntry, solo: SoloResult, audio: Audio) -> None:
        session, notes = self._session, entry.notes
        model, region, method = session.model, session.region, session.methods.classifier
        # The line-up is a verdict too, and comes first.
        is_free, stream = not entry.needs_detection, entry if entry.is_live else None
        origin_s = self._live.origin_s if stream else 0.0

        def curves(progress: Progress) -> Curves:
            measured = descriptor_curves(solo.sound(audio), progress=progress)
            return replace(measured, times_s=measured.times_s + origin_s)

        self.descriptors.follow(
            (solo,),
            lambda progress: describe_sound(solo.sound(audio), progress=progress),
            wanted=is_free,
            stream=stream,
        )
        self.curves.follow((solo,), curves, wanted=is_free and self._wants_curves, stream=stream)
        self.cloud.follow(
            (notes,),
            partial(analysis.note_centres, audio, model, notes.spans),
            wanted=is_free and len(notes.spans) > 1 and not session.on_map and not stream,
        )
        self._unpitched.follow(
            (solo,),
            lambda _: analysis.unpitched_path(audio, model),
            wanted=not solo.spans and not stream,
        )
        if region:
            judge = partial(analysis.judge_region, audio, region, model, method)
            self.region.follow((solo, region), judge)
        else:
            self.region.drop()

    def _plan_note(self, entry: SoundEntry, focus: Focus, audio: Audio) -> None:
        session, spans, name = self._session, entry.notes.spans, self.instrument
        model, components = session.model, session.space.components
        stream = entry if entry.is_live else None  # Its path is the comet's.
        self._map_path.follow(
            (focus,),
            lambda _: analysis.map_path_of(audio, model, focus.note.span),
            wanted=has_map(model) and _stored_path(entry, focus) is None and not stream,
        )
        self.note_descriptors.follow(
            (focus,),
            lambda _: describe_note(Sound.from_spans(audio, spans), focus.index),
            wanted=len(spans) > 1,
            stream=stream,
        )
        self.far.follow(
            (focus, name, components),
            lambda _: why_far(model, focus.note, name or "", components=components, audio=audio),
            wanted=name is not None and not session.on_map and not stream,
        )


def _stored_path(entry: SoundEntry, focus: Focus | None) -> MapPath | None:
    """The way through Identity that came with the verdict. An ensemble's notes have none."""
    solo = entry.solo
    if solo is None or focus is None:
        return solo.map_path(0) if solo and not solo.spans else None
    is_solos = solo.spans[focus.index : focus.index + 1] == (focus.note.span,)
    return solo.map_path(focus.index) if is_solos else None
