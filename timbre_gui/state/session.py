"""The one state that every view draws. It holds no widgets and does no slow work."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from engine.audio.types import Audio
from engine.core.wording import counted
from engine.detection.corrections import Corrections
from engine.model.identity import has_map
from engine.model.types import Model
from engine.space.traces import Trace
from timbre_gui.state.camera import MAP_CAMERA, Camera
from timbre_gui.state.contents import (
    Contents,
    Methods,
    ModelInUse,
    SpaceSettings,
    first_shown,
    in_order,
    moved_traces,
)
from timbre_gui.state.history import History
from timbre_gui.state.selection import Selection
from timbre_gui.state.sounds import Choices, Origin, SoundEntry, State, Texture

_SPACE_STEPS = {
    "components": "Change Axes", "prototypes": "Change Shapes", "tube_scale": "Change Width",
    "view": "Switch Space", "library": "Show or Hide Library Points",
}  # fmt: skip
_METHOD_STEPS = {
    "classifier": "Change Solo Method", "detector": "Change Ensemble Method",
    "threshold": "Change Presence Threshold",
}  # fmt: skip
_TEXTURE_STEPS = {
    "auto": "Back to Auto", "solo": "Treat as Solo", "ensemble": "Treat as Ensemble",
}  # fmt: skip


class Session(Selection):
    """Read the attributes; change them only through the methods, which emit the signals.

    Every change of `Contents` is a step of `history`; the camera and the selection are not. To
    make something new undoable, give `Contents` or `Choices` a field, and call `edit` or `revise`.
    `revision` grows with every edit, undo and redo.
    """

    model_changed = Signal()
    shown_changed = Signal()
    space_changed = Signal()
    camera_changed = Signal()
    traces_changed = Signal()
    methods_changed = Signal()
    library_changed = Signal()
    sounds_changed = Signal()
    document_changed = Signal()
    replaced = Signal()

    def __init__(self, model: Model, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._contents = Contents(ModelInUse(model), first_shown(model))
        self.history = History(self)
        self.cameras = Camera(), MAP_CAMERA
        self.sounds: list[SoundEntry] = []
        self.path: Path | None = None
        self.revision = 0
        self.history.indexChanged.connect(self._count_revision)

    @property
    def model(self) -> Model:
        """The model in use."""
        return self._contents.in_use.model

    @property
    def model_path(self) -> Path | None:
        """None for the built-in model, and for an unsaved one."""
        return self._contents.in_use.path

    @property
    def model_unsaved(self) -> bool:
        """Whether the model was trained here, or came in a session, and is in no model file."""
        return self._contents.in_use.unsaved

    @property
    def model_is_built_in(self) -> bool:
        """Whether the model is the one that comes with the app."""
        return self.model_path is None and not self.model_unsaved

    @property
    def shown(self) -> tuple[str, ...]:
        """The instruments that the views draw, in the model's order."""
        return self._contents.shown

    @property
    def space(self) -> SpaceSettings:
        """What the 3D view draws."""
        return self._contents.space

    @property
    def on_map(self) -> bool:
        """Whether the 3D view shows Identity, rather than Spectrum."""
        return self.space.view == "identity" and has_map(self.model)

    @property
    def camera(self) -> Camera:
        """That of the space on show; `cameras` are Spectrum's and Identity's."""
        return self.cameras[self.on_map]

    @property
    def methods(self) -> Methods:
        """How sounds are classified and ensembles detected."""
        return self._contents.methods

    @property
    def traces(self) -> tuple[Trace, ...]:
        """The user's traces, in the model's space."""
        return self._contents.traces

    @property
    def library(self) -> tuple[Path, ...]:
        """The folders and files that are open in the Library."""
        return self._contents.library

    @property
    def dirty(self) -> bool:
        """Whether the contents differ from those last saved or opened."""
        return not self.history.isClean()

    @property
    def has_unsaved_work(self) -> bool:
        """Whether closing would lose more than a list of files that can be dropped again."""
        return self.dirty and bool(
            self.path
            or self.traces
            or self.model_unsaved
            or any(e.audio is not None or e.has_choices for e in self.sounds)
        )

    def edit(self, text: str, *, merge: bool = False, **changes: Any) -> None:
        """Change fields of the contents, as one step of the history named `text`."""
        self._record(text, replace(self._contents, **changes), self.selected, merge=merge)

    def revise(self, text: str, entry: SoundEntry, **changes: Any) -> None:
        """Change fields of a sound's `Choices`, as one step of the history named `text`."""
        if entry in (sounds := self._contents.sounds):
            self.edit(text, sounds={**sounds, entry: replace(sounds[entry], **changes)})

    def set_model(self, model: Model, *, path: Path | None = None, unsaved: bool = False) -> None:
        """Use another model, and analyse every sound again. Pass `unsaved` for one just trained.

        A model that only adds a few instruments leaves the rest on show.
        """
        added = [name for name in model.names if name not in self.model.names]
        extends = len(added) <= 3 and set() < set(self.model.names) <= set(model.names)
        sounds = self._contents.sounds
        if not model.names:
            # Without instruments there is no line-up, and no switch to take the choice back.
            sounds = {entry: replace(each, texture="auto") for entry, each in sounds.items()}
        self.edit(
            "Switch Model",
            in_use=ModelInUse(model, path, unsaved),
            shown=in_order(model, {*self.shown, *added}) if extends else first_shown(model),
            space=self.space.fitted_to(model),
            methods=Methods(threshold=self.methods.threshold),
            traces=moved_traces(self.traces, model),
            sounds=sounds,
        )

    def model_saved(self, path: Path) -> None:
        """Record that the current model now lies at `path`."""
        self._contents.in_use.path, self._contents.in_use.unsaved = path, False
        self.document_changed.emit()

    def set_shown(self, names: Iterable[str]) -> None:
        """Choose the instruments that the views draw."""
        shown = in_order(self.model, names)
        added, hidden = set(shown) - set(self.shown), set(self.shown) - set(shown)
        verb, named = ("Show Only", shown) if added and hidden else ("Show", added or hidden)
        what = next(iter(named)).title() if len(named) == 1 else counted(len(named), "Instrument")
        self.edit(f"{verb if added else 'Hide'} {what}", shown=shown)

    def set_space(self, **changes: Any) -> None:
        """Change fields of `space`."""
        name = next(iter(changes))
        space = replace(self.space, **changes)
        self.edit(_SPACE_STEPS[name], merge=name == "tube_scale", space=space)

    def set_methods(self, **changes: Any) -> None:
        """Change fields of `methods`, and judge again whatever they decide."""
        self.edit(_METHOD_STEPS[next(iter(changes))], methods=replace(self.methods, **changes))

    def set_traces(self, traces: Iterable[Trace], text: str = "Edit Traces") -> None:
        """Replace the traces, as a step of the history named `text`."""
        self.edit(text, traces=tuple(traces))

    def set_library(self, paths: Iterable[Path]) -> None:
        """Giving the same paths again looks for new files in them."""
        if (library := tuple(paths)) == self.library:
            self.library_changed.emit()
        self.edit("Open Library" if library else "Close Library", library=library)

    def add_files(self, paths: Sequence[Path]) -> list[SoundEntry]:
        """A row for each audio file not yet listed; the first of `paths` is selected."""
        known = {entry.path: entry for entry in self.sounds if entry.region is None}
        # The files may have been edited since.
        if listed := [known[path] for path in paths if path in known]:
            self.retry(listed)
        fresh = {p: SoundEntry(p.name or str(p), p) for p in paths if p not in known}
        entries = [known.get(path) or fresh[path] for path in paths]
        if entries:
            self._add(f"Add {_named(list(fresh.values()))}", fresh.values(), entries[0])
        return entries

    def add_audio(
        self, name: str, audio: Audio, *, origin: Origin, texture: Texture = "auto"
    ) -> SoundEntry:
        """List and select a sound made in the app. Saved sessions hold its samples."""
        entry = SoundEntry(name, audio=audio, origin=origin, texture=texture)
        self._add(f"{'Record' if origin == 'recorded' else 'Add'} {name}", [entry], entry)
        return entry

    def add_region(self, *, compare: bool = False) -> None:
        """List the region as a sound of its own.

        With `compare`, it takes its recording's place among the compared sounds; if there are
        none, it is compared with the whole recording.
        """
        if (whole := self.selected) is None or self.region is None:
            return
        entry, before = whole.excerpt(self.region), self.compared
        self.set_region(None)
        self._add(f"Add {entry.name}", [entry], whole)
        if compare:
            self.compare([entry if each is whole else each for each in before] or [entry, whole])

    def remove(self, entries: Iterable[SoundEntry]) -> None:
        """Take sounds off the list; the selection moves to the next that stays."""
        gone, selected = set(entries) - {self.live}, self.selected
        kept = {entry: each for entry, each in self._contents.sounds.items() if entry not in gone}
        if selected is not None and selected in gone:
            later = self.sounds[self.sounds.index(selected) :]
            selected = next((e for e in later if e in kept), next(reversed(kept), None))
        what = _named(list(gone)) if kept or len(gone) == 1 else "All Sounds"
        self._record(f"Remove {what}", replace(self._contents, sounds=kept), selected)

    def relink(self, moves: Mapping[SoundEntry, Path]) -> None:
        """Point sounds at the places that their files have moved to."""
        sounds = {
            entry: replace(each, path=moves[entry], name=entry.name_at(moves[entry]))
            if entry in moves
            else each
            for entry, each in self._contents.sounds.items()
        }
        self.edit(f"Locate {_named(list(moves))}", sounds=sounds)
        self.retry(moves)  # A file may also have come back to its old place.

    def set_texture(self, entry: SoundEntry, texture: Texture) -> None:
        """Overrule, or with "auto" trust, the choice between solo and ensemble."""
        if entry is self.live:
            entry.texture = texture
            self._restart_live()
            self.show_live(None)
        else:
            self.revise(_TEXTURE_STEPS[texture], entry, texture=texture)

    def set_possible(self, entry: SoundEntry, names: Sequence[str] | None) -> None:
        """Say which instruments may be playing in an ensemble; None allows all."""
        possible = tuple(names) if names else None
        self.revise("Change Instruments to Search", entry, possible=possible, texture="ensemble")

    def set_line_up(self, entry: SoundEntry, names: Sequence[str]) -> None:
        """Say who is playing, once for each player; with no names the detector decides."""
        texture = "ensemble" if names else entry.texture
        self.revise("Change Line-up", entry, line_up=tuple(names), texture=texture)

    def correct(self, text: str, entry: SoundEntry, corrections: Corrections) -> None:
        """Replace a sound's corrections. An ensemble then stays one under any model."""
        if corrections != entry.corrections:
            texture = "ensemble" if entry.is_ensemble else entry.texture
            self.revise(text, entry, corrections=corrections, texture=texture)

    def start_over(
        self, contents: Contents, cameras: tuple[Camera, Camera], selected: SoundEntry | None
    ) -> None:
        """Replace everything, as when a session is opened, and empty the history."""
        self.select(None)
        self._apply(contents, selected)
        self.cameras = cameras
        self.camera_changed.emit()
        self.history.clear()
        self.replaced.emit()

    def mark_saved(self, path: Path | None, revision: int | None) -> None:
        """Record that the session lies at `path` as it was at `revision` (None: long ago)."""
        self.path = path
        if revision == self.revision:
            self.history.setClean()
        else:
            self.history.resetClean()
        self.document_changed.emit()

    def retry(self, entries: Iterable[SoundEntry]) -> None:
        """Read and analyse sounds afresh."""
        for entry in entries:
            if entry is not self.live:
                self._reset(entry)
        self.sounds_changed.emit()

    def set_camera(self, camera: Camera) -> None:
        """Move the 3D view's viewpoint."""
        if camera != self.camera:
            self.cameras = (self.cameras[0], camera) if self.on_map else (camera, self.cameras[1])
            self.camera_changed.emit()

    def _add(self, text: str, entries: Iterable[SoundEntry], selected: SoundEntry) -> None:
        sounds = {**self._contents.sounds, **{entry: entry.choices for entry in entries}}
        self._record(text, replace(self._contents, sounds=sounds), selected)
        self.select(selected)

    def _record(
        self, text: str, after: Contents, selected: SoundEntry | None, *, merge: bool = False
    ) -> None:
        if after != self._contents:
            undo = partial(self._apply, self._contents, self.selected)
            self.history.record(text, partial(self._apply, after, selected), undo, merge=merge)

    def _apply(self, new: Contents, selected: SoundEntry | None) -> None:
        """Go to `new`: drop the results that it outdates, then tell the views.

        A step that touches the sounds also restores the selection, so that it can be seen.
        """
        old = self._contents
        listed = {*new.sounds, self.live}
        selected = selected if selected in listed else None  # It may be a take that has ended.
        self.compare([entry for entry in self.compared if entry in listed])
        if self.selected is not None and self.selected not in listed:
            self.select(selected if selected in old.sounds else None)
        self._contents, new_model = new, new.in_use is not old.in_use
        new_sounds = new.sounds is not old.sounds and new.sounds != old.sounds
        revised = []
        if new_model:
            self.chosen_note, self.focus = None, None
            self._restart_live()
        if new_model or new.methods != old.methods:
            # A sound that leaves now may come back by a later step.
            for entry in {*old.sounds, *new.sounds}:
                self._outdate(entry, old.methods, new_model=new_model)
        if new_sounds:
            self.sounds = list(new.sounds)
            for entry, choices in new.sounds.items():
                if choices != old.sounds.get(entry, choices):
                    self._choose(entry, choices)
                    revised.append(entry)
        for signal, changed in (
            (self.model_changed, False),
            (self.shown_changed, new.shown != old.shown),
            (self.space_changed, new.space != old.space),
            (self.methods_changed, new.methods != old.methods),
            (self.focus_changed, False),
            (self.traces_changed, new.traces != old.traces),
            (self.sounds_changed, new_sounds or new.methods != old.methods),
        ):
            if changed or new_model:
                signal.emit()
        if new_sounds:
            self.select(selected)
        for entry in revised:
            self.sound_updated.emit(entry)
        if new.library != old.library:
            self.library_changed.emit()

    def _outdate(self, entry: SoundEntry, old: Methods, *, new_model: bool) -> None:
        if new_model:
            entry.state, entry.solo, entry.sounds_like_ensemble = State.WAITING, None, False
            entry.set_detection(None)
            return
        if old.classifier != self.methods.classifier and entry.solo:
            entry.state = State.WAITING
        if (old.detector, old.threshold) != (self.methods.detector, self.methods.threshold):
            self._forget_detection(entry)

    def _restart_live(self) -> None:
        if self.live:
            self.live.state, self.live.solo = State.ANALYSING, None
            self.live.set_detection(None)

    def _choose(self, entry: SoundEntry, choices: Choices) -> None:
        old, entry.choices = entry.choices, choices
        if choices.path != old.path:
            self._reset(entry)
        if (choices.possible, choices.line_up) != (old.possible, old.line_up):
            entry.set_detection(None)
        entry.detection_error = ""
        if entry is self.selected:
            self.choose_note(None)

    def _reset(self, entry: SoundEntry) -> None:
        entry.state, entry.error, entry.solo = State.WAITING, "", None
        entry.set_detection(None)
        if entry is self.selected:
            self.set_region(None)
            self.set_audio(entry.audio)
            self.choose_note(None)
            self.set_focus(None)

    def _forget_detection(self, entry: SoundEntry) -> None:
        if entry is self.selected and entry.has_roll:
            self.choose_note(None)
        entry.set_detection(None)

    def _count_revision(self) -> None:
        self.revision += 1
        self.document_changed.emit()


def _named(entries: Sequence[SoundEntry]) -> str:
    return entries[0].name if len(entries) == 1 else counted(len(entries), "Sound")
