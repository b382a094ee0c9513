"""Keeps the focus on the right note: clicked, sounding, or the region's or sound's main."""

from PySide6.QtCore import QObject

from timbre_gui.playback.transport import Transport
from timbre_gui.state import analysis
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry

_JOB = "focus"


class NoteFollower(QObject):
    """During playback of an ensemble it stays with one player."""

    def __init__(self, session: Session, jobs: Jobs, transport: Transport) -> None:
        super().__init__(session)
        self._session, self._jobs, self._transport = session, jobs, transport
        self._sounding: int | None = None
        self._asked: object = None
        session.selection_changed.connect(self._restart)
        session.model_changed.connect(self._restart)
        session.note_chosen.connect(self._note_chosen)
        session.region_changed.connect(self._note_chosen)
        session.audio_changed.connect(self._update)
        session.sound_updated.connect(self._sound_updated)
        session.sounds_changed.connect(self._update)
        transport.moved.connect(self._follow)

    def _restart(self) -> None:
        self._sounding = self._asked = None
        self._jobs.cancel(_JOB)

    def _note_chosen(self) -> None:
        self._sounding = None
        self._update()

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected:
            self._sounding = None
            self._update()

    def _follow(self) -> None:
        session, transport = self._session, self._transport
        entry, focus, time_s = session.selected, session.focus, transport.marker_s
        if entry is None or time_s is None:
            self._sounding = None
        elif transport.playing:
            if focus and focus.note.span.onset_s - 0.05 <= time_s < focus.note.span.offset_s:
                return
            notes = entry.notes
            player = transport.heard
            if entry.is_ensemble and not player and focus and focus.index < len(notes.spans):
                player = notes.names[focus.index]
            sounding = notes.at(time_s, player)
            if sounding is None:
                return
            if session.chosen_note is not None:
                session.choose_note(sounding)
            self._sounding = sounding
        self._update()

    def _update(self) -> None:
        session = self._session
        entry, audio, model = session.selected, session.audio, session.model
        if entry is None or not entry.notes.spans:
            self._restart()
            if session.focus:
                session.set_focus(None)
            return
        choices = [session.chosen_note, self._sounding]
        if session.region and (inside_s := entry.notes.seconds_in(session.region)).any():
            choices.append(int(inside_s.argmax()))
        count = len(entry.notes.spans)
        index = next((i for i in choices if i is not None and i < count), entry.notes.main_index)
        span = entry.notes.spans[index]
        if session.focus and (session.focus.index, session.focus.note.span) == (index, span):
            self._asked = None
            self._jobs.cancel(_JOB)
        elif audio is not None and self._asked != (index, span):
            self._asked = (index, span)
            self._jobs.submit(
                lambda progress: analysis.focus_on(audio, model, index, span),
                session.set_focus,
                key=_JOB,
            )
