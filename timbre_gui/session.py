"""The one state that every view draws. It holds no widgets and does no slow work."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.audio.types import Audio
from engine.instruments import FIRST_LAUNCH
from engine.model.types import Model
from engine.traces.types import Trace
from timbre_gui import theme
from timbre_gui.sounds import Focus, Origin, SoundEntry, State, Texture
from timbre_gui.space.camera import Camera

_MOST_SHOWN_AT_FIRST = 8


@dataclass(frozen=True)
class SpaceSettings:
    """What the 3D view draws: three components (from 0), "sst" or "gp", and the tubes' width."""

    components: tuple[int, int, int] = (0, 1, 2)
    prototypes: str = "sst"
    tube_scale: float = 1.0


@dataclass(frozen=True)
class Methods:
    """The chosen classifier and detector (None for the default), and the presence threshold."""

    classifier: str | None = None
    detector: str | None = None
    threshold: float = 0.05


class Session(QObject):
    """Read the attributes; change them only through the methods, which emit the signals.

    `audio` (the selected sound's samples) and `focus` (its note on show) arrive a little after
    the selection. `chosen_note` is the note that the user clicked, or None for the whole sound.
    `model_path` is None for the built-in model and for one that `model_unsaved` marks.
    `library` holds the folders and files that are open in the Library.
    """

    model_changed = Signal()
    shown_changed = Signal()
    space_changed = Signal()
    camera_changed = Signal()
    traces_changed = Signal()
    methods_changed = Signal()
    library_changed = Signal()
    sounds_changed = Signal()
    sound_updated = Signal(object)
    sound_revised = Signal()
    selection_changed = Signal()
    audio_changed = Signal()
    note_chosen = Signal()
    focus_changed = Signal()
    document_changed = Signal()
    replaced = Signal()

    def __init__(self, model: Model, parent: QObject | None = None) -> None:
        super().__init__(parent)
        theme.reserve_colours(model.names)
        self.model = model
        self.model_path: Path | None = None
        self.model_unsaved = False
        self.shown = _first_shown(model)
        self.space = SpaceSettings()
        self.camera = Camera()
        self.traces: tuple[Trace, ...] = ()
        self.methods = Methods()
        self.library: tuple[Path, ...] = ()
        self.sounds: list[SoundEntry] = []
        self.selected: SoundEntry | None = None
        self.audio: Audio | None = None
        self.chosen_note: int | None = None
        self.focus: Focus | None = None
        self.path: Path | None = None
        self.dirty = False
        self.revision = 0

    def set_model(
        self, model: Model, *, path: Path | None = None, unsaved: bool = False, afresh: bool = False
    ) -> None:
        """Use another model, and analyse every sound again. Pass `unsaved` for one just trained.

        A model that only adds a few instruments leaves the rest on show, unless taken `afresh`.
        """
        added = [name for name in model.names if name not in self.model.names]
        extends = (
            not afresh and len(added) <= 3 and set() < set(self.model.names) <= set(model.names)
        )
        theme.reserve_colours(model.names)
        self.model, self.model_path, self.model_unsaved = model, path, unsaved
        wanted = {*self.shown, *added} if extends else _first_shown(model)
        self.shown = tuple(name for name in model.names if name in wanted)
        if max(self.space.components) >= model.space.dimensions:
            self.space = replace(self.space, components=SpaceSettings().components)
        self.methods = Methods(threshold=self.methods.threshold)
        self.chosen_note, self.focus = None, None
        for entry in self.sounds:
            entry.possible, entry.solo, entry.sounds_like_ensemble = None, None, False
            entry.set_detection(None)
            entry.state = State.WAITING
            # Without instruments there is no line-up, and no switch to take the choice back.
            entry.texture = entry.texture if model.names else "auto"
        for signal in (
            self.model_changed, self.shown_changed, self.space_changed, self.methods_changed,
            self.focus_changed, self.sounds_changed,
        ):  # fmt: skip
            signal.emit()
        self.touch()

    @property
    def model_is_built_in(self) -> bool:
        return self.model_path is None and not self.model_unsaved

    def model_saved(self, path: Path) -> None:
        """Record that the current model now lies at `path`."""
        self.model_path, self.model_unsaved = path, False
        self.touch()

    def set_shown(self, names: Iterable[str]) -> None:
        """Choose the instruments that the views draw; they keep the model's order."""
        wanted = set(names)
        shown = tuple(name for name in self.model.names if name in wanted)
        if shown != self.shown:
            self.shown = shown
            self.shown_changed.emit()

    def set_space(self, **changes: Any) -> None:
        """Change fields of `space`."""
        if (space := replace(self.space, **changes)) != self.space:
            self.space = space
            self.space_changed.emit()

    def set_camera(self, camera: Camera) -> None:
        if camera != self.camera:
            self.camera = camera
            self.camera_changed.emit()

    def set_traces(self, traces: Iterable[Trace]) -> None:
        self.traces = tuple(traces)
        self.traces_changed.emit()
        self.touch()

    def set_library(self, paths: Iterable[Path]) -> None:
        """Giving the same paths again looks for new files in them."""
        before, self.library = self.library, tuple(paths)
        self.library_changed.emit()
        if self.library != before:
            self.touch()

    def set_methods(self, **changes: Any) -> None:
        """Change fields of `methods`, and judge again whatever they decide."""
        old, self.methods = self.methods, replace(self.methods, **changes)
        if old == self.methods:
            return
        for entry in self.sounds:
            if old.classifier != self.methods.classifier and entry.solo:
                entry.state = State.WAITING
            if (old.detector, old.threshold) != (self.methods.detector, self.methods.threshold):
                self._forget_detection(entry)
        self.methods_changed.emit()
        self.sounds_changed.emit()

    def add_files(self, paths: Sequence[Path]) -> list[SoundEntry]:
        """A row for each audio file not yet listed; the first of `paths` is selected."""
        known = {entry.path: entry for entry in self.sounds}
        entries = []
        for path in paths:
            entry = known.get(path)
            if entry is None:
                entry = known[path] = SoundEntry(path.name or str(path), path)
                self.sounds.append(entry)
            else:
                # The file may have been edited since.
                self._reset(entry)
            entries.append(entry)
        if entries:
            self._show_added(entries[0])
        return entries

    def add_audio(self, name: str, audio: Audio, *, origin: Origin) -> SoundEntry:
        """List and select a sound made in the app. Saved sessions hold its samples."""
        entry = SoundEntry(name, audio=audio, origin=origin)
        self.sounds.append(entry)
        self._show_added(entry)
        return entry

    def remove(self, entries: Iterable[SoundEntry]) -> None:
        """Take sounds off the list; the selection moves to the next that stays."""
        gone = set(entries)
        kept = [entry for entry in self.sounds if entry not in gone]
        if self.selected is not None and self.selected in gone:
            later = self.sounds[self.sounds.index(self.selected) :]
            self.select(next((e for e in later if e not in gone), kept[-1] if kept else None))
        self.sounds = kept
        self.sounds_changed.emit()
        self.touch()

    def replace_sounds(self, entries: Sequence[SoundEntry], selected: SoundEntry | None) -> None:
        self.select(None)
        self.sounds = list(entries)
        self.sounds_changed.emit()
        self.select(selected)

    def relink(self, moves: Mapping[SoundEntry, Path]) -> None:
        """Point sounds at the places that their files have moved to."""
        for entry, path in moves.items():
            entry.path, entry.name = path, path.name
        self.retry(moves)
        self.touch()

    def retry(self, entries: Iterable[SoundEntry]) -> None:
        """Read and analyse sounds afresh."""
        for entry in entries:
            self._reset(entry)
        self.sounds_changed.emit()

    def select(self, entry: SoundEntry | None) -> None:
        if entry is not self.selected:
            self.selected, self.chosen_note, self.focus = entry, None, None
            self.audio = entry.audio if entry else None
            self.selection_changed.emit()
            self.audio_changed.emit()
            self.focus_changed.emit()

    def set_audio(self, audio: Audio | None) -> None:
        if audio is not self.audio:
            self.audio = audio
            self.audio_changed.emit()

    def choose_note(self, index: int | None) -> None:
        """Show one note of the selected sound, or with None the sound as a whole."""
        if index != self.chosen_note:
            self.chosen_note = index
            self.note_chosen.emit()

    def set_focus(self, focus: Focus | None) -> None:
        self.focus = focus
        self.focus_changed.emit()

    def set_texture(self, entry: SoundEntry, texture: Texture) -> None:
        """Overrule, or with "auto" trust, the choice between solo and ensemble."""
        if entry is self.selected:
            self.choose_note(None)
        entry.texture, entry.detection_error = texture, ""
        self.sound_revised.emit()
        self.sound_updated.emit(entry)
        self.touch()

    def set_possible(self, entry: SoundEntry, names: Sequence[str] | None) -> None:
        """Say which instruments may be playing in an ensemble; None allows all."""
        entry.possible = tuple(names) if names else None
        self._forget_detection(entry)
        self.set_texture(entry, "ensemble")

    def touch(self) -> None:
        """Mark the session as changed since it was saved."""
        self.dirty = True
        self.revision += 1
        self.document_changed.emit()

    def mark_saved(self, path: Path | None, revision: int) -> None:
        """Record that the session, as it was at `revision`, lies at `path`."""
        self.path, self.dirty = path, revision != self.revision
        self.document_changed.emit()

    @property
    def has_unsaved_work(self) -> bool:
        """Whether closing would lose more than a list of files that can be dropped again."""
        made_here = any(entry.origin == "recorded" for entry in self.sounds)
        return self.dirty and bool(self.path or self.traces or self.model_unsaved or made_here)

    def _show_added(self, entry: SoundEntry) -> None:
        self.sounds_changed.emit()
        self.select(entry)
        self.touch()

    def _reset(self, entry: SoundEntry) -> None:
        entry.state, entry.error, entry.solo = State.WAITING, "", None
        entry.set_detection(None)
        if entry is self.selected:
            self.set_audio(entry.audio)
            self.choose_note(None)
            self.set_focus(None)

    def _forget_detection(self, entry: SoundEntry) -> None:
        if entry is self.selected and entry.is_ensemble:
            self.choose_note(None)
        entry.set_detection(None)


def _first_shown(model: Model) -> tuple[str, ...]:
    """Few enough to read: the papers' five where a large model has them."""
    if len(model.names) > _MOST_SHOWN_AT_FIRST and set(FIRST_LAUNCH) <= set(model.names):
        return tuple(name for name in model.names if name in FIRST_LAUNCH)
    return tuple(model.names[:_MOST_SHOWN_AT_FIRST])
