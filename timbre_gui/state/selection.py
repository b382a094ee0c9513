"""The one selection that all views share. None of it is saved, and none is a step to undo."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

from engine.audio.types import Audio
from timbre_gui.state.sounds import Focus, Region, SoundEntry


class Selection(QObject):
    """The part of the `Session` that says what is on show.

    `audio` (the selected sound's samples) and `focus` (its note on show) arrive a little after
    the selection. `chosen_note` is the note that the user clicked, or None for the whole sound.
    `region` is the stretch of it that the user has marked. `compared` is empty, or the two or more
    sounds that are selected together, the reference first; `selected` is then one of them.
    `live` is the take that is being recorded; it can be selected and compared, but not edited.
    """

    selection_changed = Signal()
    compared_changed = Signal()
    region_changed = Signal()
    audio_changed = Signal()
    note_chosen = Signal()
    focus_changed = Signal()
    live_changed = Signal()
    sound_updated = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.selected: SoundEntry | None = None
        self.compared: tuple[SoundEntry, ...] = ()
        self.region: Region | None = None
        self.audio: Audio | None = None
        self.chosen_note: int | None = None
        self.focus: Focus | None = None
        self.live: SoundEntry | None = None

    @property
    def is_live(self) -> bool:
        """Whether the selected sound is the live one."""
        return self.live is not None and self.selected is self.live

    def set_live(self, entry: SoundEntry | None) -> None:
        """Select a new live take, or with None let it go."""
        old, self.live = self.live, entry
        self.compare([each for each in self.compared if each is not old])
        if entry or self.selected is old:
            self.select(entry)
        self.live_changed.emit()

    def show_live(self, focus: Focus | None) -> None:
        """Tell the views that the live take has new audio and results, with this note on show."""
        if self.live and self.is_live:
            self.audio, self.focus, self.chosen_note = self.live.audio, focus, None
            self.audio_changed.emit()
            self.focus_changed.emit()
        self.sound_updated.emit(self.live)

    def select(self, entry: SoundEntry | None, audio: Audio | None = None) -> None:
        """Make every view show this sound, or none. Pass its `audio` if that is at hand."""
        if entry not in self.compared:
            self.compare(())
        if entry is not self.selected:
            self.set_region(None)
            self.selected, self.chosen_note, self.focus = entry, None, None
            self.audio = audio or (entry.audio if entry else None)
            self.selection_changed.emit()
            self.audio_changed.emit()
            self.focus_changed.emit()

    def compare(self, entries: Sequence[SoundEntry]) -> None:
        """Select sounds together, the reference first. Fewer than two end the comparison."""
        if (compared := tuple(entries) if len(entries) > 1 else ()) != self.compared:
            self.compared = compared
            if compared and self.selected not in compared:
                self.select(compared[-1])
            self.compared_changed.emit()

    def set_region(self, region: Region | None) -> None:
        """Mark a stretch of the selected sound, or with None all of it."""
        if region != self.region:
            self.region = region
            self.choose_note(None)
            self.region_changed.emit()

    def set_audio(self, audio: Audio | None) -> None:
        """Hand over the selected sound's samples."""
        if audio is not self.audio:
            self.audio = audio
            self.audio_changed.emit()

    def choose_note(self, index: int | None) -> None:
        """Show one note of the selected sound, or with None the sound as a whole."""
        if index != self.chosen_note:
            self.chosen_note = index
            self.note_chosen.emit()

    def set_focus(self, focus: Focus | None) -> None:
        """Hand over the analysed note that the views are to show."""
        self.focus = focus
        self.focus_changed.emit()
