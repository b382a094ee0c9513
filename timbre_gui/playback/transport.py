"""Playback of the selected sound, whole or without some players, and of a region in a loop."""

from PySide6.QtCore import QObject, Signal

from engine.audio.spool import joined
from engine.audio.types import Audio
from engine.core.progress import Progress, subtask
from engine.detection.isolate import Stems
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
    """`position_s` is the playhead; `heard` names the player that plays alone, if any.

    While one does, or some are `muted`, `isolated` is played in place of the recording. Sounds
    that are being compared play equally loud.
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
        self.muted: frozenset[str] = frozenset()
        self._mixed_from: Detection | None = None
        self._stems: Stems | None = None
        self._request: object = None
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
        if audio is None or self._session.is_live:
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

    def hear(self, player: str | None) -> None:
        """Play one player alone, or with None all that are not muted again."""
        self.heard = player
        self._mix(start=player is not None)

    def mute(self, player: str, muted: bool) -> None:
        """Take a player out of the recording, or put it back. That ends hearing one alone."""
        self.heard, self.muted = None, self.muted | {player} if muted else self.muted - {player}
        self._mix()

    def is_audible(self, player: str) -> bool:
        """Whether a player is in what is played."""
        return player == self.heard if self.heard else player not in self.muted

    def _mix(self, *, start: bool = False) -> None:
        entry, audio = self._session.selected, self._session.audio
        detection = entry.detection if entry and audio else None
        if detection is not self._mixed_from:
            self._mixed_from, self._stems = detection, None
        players = detection.players if detection else ()
        names = {player.name for player in players}
        self.heard, self.muted = self.heard if self.heard in names else None, self.muted & names
        self._request = request = object()
        self._jobs.cancel(_JOB)
        if detection and audio and (self.heard or self.muted):
            # Drums have no notes: they are in whatever the other players leave.
            drums = [self.is_audible(each.name) for each in players if not each.has_notes]
            with_rest = all(drums) if drums else not self.heard
            parts = [
                p.name for p in players if p.has_notes and self.is_audible(p.name) != with_rest
            ]
            known, notes = self._stems, detection.notes

            def run(progress: Progress) -> tuple[Stems, Audio]:
                stems = known or Stems(audio, notes, progress=subtask(progress, 0.0, 0.4))
                blocks = stems.blocks([parts], progress=subtask(progress, 0 if known else 0.4, 1))
                mix = joined(whole - own[0] if with_rest else own[0] for whole, own in blocks)
                return stems, Audio(mix, audio.source_rate_hz)

            self._jobs.submit(
                run,
                lambda result: self._play_mix(*result, start=start),
                on_cancel=lambda: self._give_up() if request is self._request else None,
                on_error=self._mixing_failed,
                key=_JOB,
                title=f"Isolating the {self.heard}" if self.heard else "Muting",
            )
        elif self.isolated is not None:
            self.isolated = None
            if self.playing:
                self.play()
        self.changed.emit()

    def _play_mix(self, stems: Stems, audio: Audio, *, start: bool) -> None:
        self._stems, self.isolated = stems, audio
        if start or self.playing:
            self.play()
        else:
            self.changed.emit()

    def _give_up(self) -> None:
        self.heard, self.muted = None, frozenset()
        self._mix()

    def _mixing_failed(self, cause: str) -> None:
        self._give_up()
        self._jobs.failed.emit(cause)

    def _check_line_up(self) -> None:
        """What is heard follows the corrections."""
        entry = self._session.selected
        current = entry.detection if entry else None
        if (self.heard or self.muted) and current is not self._mixed_from:
            self._mix()

    def _enter_region(self) -> None:
        if self.playing:
            self.play()

    def _rewind(self) -> None:
        if self.playing:
            self._loudspeaker.stop()
        self.position_s = 0.0
        self._give_up()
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
