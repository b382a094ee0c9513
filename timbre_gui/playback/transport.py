"""Playback of the selected sound, whole or one instrument alone, and of a region in a loop."""

from PySide6.QtCore import QObject, Signal

from engine.audio.types import Audio
from engine.detection.isolate import isolate_player
from engine.detection.types import Detection
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.state.comparer import Comparer
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry

_JOB = "isolate"
_END_S = 0.02
_LEAST_LEFT_S = 2.0  # of a compared sound, for it to take over in mid-phrase


class Transport(QObject):
    """`position_s` is the playhead; `heard` names the instrument that plays alone, if any.

    Sounds that are being compared play equally loud.
    """

    moved = Signal()
    changed = Signal()

    def __init__(
        self, session: Session, jobs: Jobs, loudspeaker: Loudspeaker, comparer: Comparer
    ) -> None:
        super().__init__(session)
        self._comparer = comparer
        self._offset_s = 0.0
        self._session, self._jobs, self._loudspeaker = session, jobs, loudspeaker
        self.position_s = 0.0
        self.playing = False
        self.heard: str | None = None
        self.isolated: Audio | None = None
        self._isolated_from: Detection | None = None
        session.audio_changed.connect(self._rewind)
        session.region_changed.connect(self._enter_region)
        session.sound_updated.connect(self._check_line_up)
        session.sounds_changed.connect(self._check_line_up)
        loudspeaker.position_changed.connect(self._advance)
        loudspeaker.stopped.connect(self._stopped)

    @property
    def marker_s(self) -> float | None:
        """The playhead, or None while it rests at the start."""
        return self.position_s if self.playing or self.position_s > 0 else None

    def toggle(self) -> None:
        """Play, or pause."""
        if self.playing:
            self._loudspeaker.stop()
        else:
            self.play()

    def play(self) -> None:
        """Play from the playhead; if there is a region, play just that, over and over."""
        audio, region = self.isolated or self._session.audio, self._session.region
        if audio is None:
            return
        if region and not region.start_s <= self.position_s < region.stop_s:
            self.position_s = region.start_s
        self._offset_s = region.start_s if region else 0.0
        # Replacing our own sound must not read as its end.
        self.playing = False
        self._loudspeaker.play(
            audio.samples[region.samples] if region else audio.samples,
            self.position_s - self._offset_s,
            owner=self,
            gain=self._comparer.gain(self._session.selected),
            loop=region is not None,
        )
        self.playing = True
        self.changed.emit()

    def play_compared(self, entry: SoundEntry) -> None:
        """Select and play one of the compared sounds. It takes over from one that is playing."""
        before, after = (self._comparer.measured(e) for e in (self._session.selected, entry))
        if after is None:
            return
        time_s = after.start_s
        if self.playing and before:
            time_s += max(self.position_s - before.start_s, 0.0)
        if time_s > after.audio.duration_s - _LEAST_LEFT_S:
            time_s = after.start_s
        self._session.select(entry, after.audio)
        self._session.set_audio(self._session.audio or after.audio)
        self.position_s = time_s
        self.play()

    def play_next_compared(self) -> None:
        """A/B: go on to the next of the compared sounds."""
        entries = [side.entry for side in self._comparer.sides if side.measured]
        selected = self._session.selected
        if entries:
            following = entries.index(selected) + 1 if selected in entries else 0
            self.play_compared(entries[following % len(entries)])

    def seek(self, time_s: float) -> None:
        """Move the playhead; playback goes on from there."""
        if audio := self._session.audio:
            self.position_s = min(max(time_s, 0.0), audio.duration_s)
            if self.playing:
                self.play()
            self.moved.emit()

    def step_note(self, step: int) -> None:
        """Choose the next (1) or the previous (-1) note, and move the playhead to it."""
        entry, chosen = self._session.selected, self._session.chosen_note
        if entry and (spans := entry.notes.spans):
            index = (chosen if chosen is not None else -1 if step > 0 else 0) + step
            self.seek(spans[index % len(spans)].onset_s)
            self._session.choose_note(index % len(spans))

    def hear(self, instrument: str | None) -> None:
        """Play one instrument of the ensemble alone, or with None all of them again."""
        entry, audio = self._session.selected, self._session.audio
        self._jobs.cancel(_JOB)
        was_isolated, self.heard, self.isolated = self.isolated is not None, None, None
        if instrument and entry and entry.detection and audio:
            self.heard, self._isolated_from = instrument, entry.detection
            notes = entry.detection.notes
            self._jobs.submit(
                lambda progress: isolate_player(audio, notes, instrument, progress=progress),
                self._play_isolated,
                on_cancel=self._give_up,
                on_error=self._isolation_failed,
                key=_JOB,
                title=f"Isolating the {instrument}",
            )
        if was_isolated and self.playing:
            self.play()
        self.changed.emit()

    def _play_isolated(self, audio: Audio) -> None:
        self.isolated = audio
        self.play()

    def _give_up(self) -> None:
        self.heard = None
        self.changed.emit()

    def _isolation_failed(self, cause: str) -> None:
        self._give_up()
        self._jobs.failed.emit(cause)

    def _check_line_up(self) -> None:
        entry = self._session.selected
        current = entry.detection if entry and entry.is_ensemble else None
        if self.heard and current is not self._isolated_from:
            self.hear(None)

    def _enter_region(self) -> None:
        if self.playing:
            self.play()

    def _rewind(self) -> None:
        if self.playing:
            self._loudspeaker.stop()
        self.position_s = 0.0
        self.hear(None)
        self.moved.emit()

    def _advance(self, position_s: float) -> None:
        if self._loudspeaker.owner is self:
            self.position_s = self._offset_s + position_s
            self.moved.emit()

    def _stopped(self) -> None:
        if not self.playing:
            return
        self.playing = False
        audio = self._session.audio
        if audio is None or self.position_s >= audio.duration_s - _END_S:
            self.position_s = 0.0
        self.changed.emit()
        self.moved.emit()
