"""Shows what was found, and lets the user fix labels before training."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.labels.names import instrument_name, parse_pitch, tidy
from engine.labels.types import LabelledSound, LabelSet, Skipped
from timbre_gui.playback.audition import Audition
from timbre_gui.state.history import History
from timbre_gui.widgets.controls import make_action, tool_button, undo_actions
from timbre_gui.widgets.layouts import bar, side_by_side, stack
from timbre_gui.widgets.rows import RowsView, SkippedView
from timbre_gui.widgets.text import label

_UNLABELLED = "(no label)"
_SKIPPED = "(skipped)"
_HINT = "Double-click a label to change it."
_INSTRUMENT, _PITCH, _COLLECTION = 1, 2, 3


class LabelReview(QWidget):
    """Instruments on the left, the chosen one's files on the right. No file is ever changed.

    The labels are no part of the session, so their edits have a `history` of their own.
    """

    changed = Signal()

    def __init__(self, audition: Audition) -> None:
        super().__init__()
        self._audition = audition
        self._sounds: list[LabelledSound] = []
        self._skipped: list[Skipped] = []
        self._groups: dict[str, list[int]] = {}
        self._current = ""
        self.instruments = RowsView("Instruments", {"Instrument": 0, "Files": 52}, editable=[0])
        self.files = RowsView(
            "Files",
            {"File": 0, "Instrument": 104, "Pitch": 70, "Collection": 92},
            editable=[_INSTRUMENT, _PITCH, _COLLECTION],
        )
        self.files.setSelectionMode(RowsView.SelectionMode.ExtendedSelection)
        self.skipped = SkippedView()
        self.hint = label(_HINT, role="muted", wrap=True)
        self.play = make_action(self, "Play", self._play, icon="play", tip="Hear the selected file")
        self.leave_out = make_action(
            self, "Leave Out", self._leave_out, icon="minus", shortcut="Del",
            tip="Do not train on the selected files or, with none selected, on this instrument",
        )  # fmt: skip
        self.history = History(self)
        self.undo, self.redo = undo_actions(self, self.history)
        self.addActions([self.leave_out, self.undo, self.redo])
        self._pages = QStackedWidget()
        self._pages.addWidget(self.files)
        self._pages.addWidget(self.skipped)
        tables = side_by_side(self.instruments, self._pages, (27, 73))
        buttons = [tool_button(action, text=True) for action in (self.play, self.leave_out)]
        buttons += [tool_button(self.undo), tool_button(self.redo)]
        stack(self, bar(*buttons, self.hint, wide=self.hint), tables, tall=tables)
        self.instruments.chosen.connect(lambda row: self._show_group(list(self._groups)[row]))
        # The tables are refilled after an edit, which must wait until the editor has closed.
        self.instruments.edited.connect(self._rename, Qt.ConnectionType.QueuedConnection)
        self.files.edited.connect(self._edit, Qt.ConnectionType.QueuedConnection)

    @property
    def labels(self) -> LabelSet:
        """The labels as the user has left them."""
        return LabelSet(tuple(self._sounds), tuple(self._skipped))

    def add(self, labels: LabelSet) -> None:
        """Take in more files. Earlier edits stay, and can no longer be undone."""
        self.history.clear()
        self._sounds += labels.sounds
        self._skipped += labels.skipped
        self._regroup(self._current)

    def clear(self) -> None:
        """Drop every file."""
        self.history.clear()
        self._show_labels(LabelSet(()), "")

    def _record(self, text: str, labels: LabelSet, current: str) -> None:
        undo = partial(self._show_labels, self.labels, self._current)
        self.history.record(text, partial(self._show_labels, labels, current), undo)

    def _show_labels(self, labels: LabelSet, current: str) -> None:
        self._sounds, self._skipped = list(labels.sounds), list(labels.skipped)
        self._regroup(current)

    def _regroup(self, current: str) -> None:
        groups: dict[str, list[int]] = {}
        for index, sound in enumerate(self._sounds):
            groups.setdefault(sound.instrument or _UNLABELLED, []).append(index)
        self._groups = dict(sorted(groups.items()))
        rows = [(name, f"{len(members):,}") for name, members in self._groups.items()]
        if self._skipped:
            self._groups[_SKIPPED] = []
            rows.append((_SKIPPED, f"{len(self._skipped):,}"))
        self.instruments.show_rows(len(rows), rows.__getitem__)
        self.skipped.show_skipped(tuple(self._skipped))
        self._show_group(current if current in self._groups else next(iter(self._groups), ""))
        self.changed.emit()

    def _show_group(self, name: str) -> None:
        self._current = name
        sounds = [self._sounds[index] for index in self._groups.get(name, ())]
        self.files.show_rows(
            len(sounds), lambda row: _cells(sounds[row]), lambda row: str(sounds[row].path)
        )
        if name in self._groups:
            self.instruments.selectRow(list(self._groups).index(name))
        self._pages.setCurrentWidget(self.skipped if name == _SKIPPED else self.files)
        self.play.setEnabled(bool(sounds))
        self.leave_out.setEnabled(bool(sounds))
        self.hint.setText(_HINT)

    def _selected(self, rows: Iterable[int] = ()) -> list[int]:
        members = self._groups[self._current]
        return [members[row] for row in sorted({*self.files.selected_rows(), *rows})]

    def _rename(self, row: int, _column: int, text: str) -> None:
        name = instrument_name(text)[0]
        labels = self._relabelled(list(self._groups.values())[row], _INSTRUMENT, text)
        self._record("Rename Instrument", labels, name or _UNLABELLED)

    def _edit(self, row: int, column: int, text: str) -> None:
        if column == _PITCH and text.strip() and parse_pitch(text) is None:
            self.hint.setText(f"“{text}” is not a pitch: type C4, Db4 or 60, or leave it empty.")
            return
        chosen, scrolled = self._selected([row]), self.files.verticalScrollBar().value()
        self._record("Change Labels", self._relabelled(chosen, column, text), self._current)
        self.files.verticalScrollBar().setValue(scrolled)
        self.hint.setText(f"Changed {counted(len(chosen), 'file')}.")

    def _relabelled(self, indices: Iterable[int], column: int, text: str) -> LabelSet:
        sounds = list(self._sounds)
        for index in indices:
            sound = sounds[index]
            if column == _INSTRUMENT:
                name, variant = instrument_name(text)
                sound = replace(sound, instrument=name, variant=variant)
            elif column == _PITCH:
                sound = replace(sound, midi=parse_pitch(text), midi_range=None)
            else:
                sound = replace(sound, collection=tidy(text))
            sounds[index] = sound
        return LabelSet(tuple(sounds), tuple(self._skipped))

    def _leave_out(self) -> None:
        gone = set(self._selected() or self._groups[self._current])
        left_out = [Skipped(self._sounds[i].path, "left out by you") for i in sorted(gone)]
        kept = tuple(sound for index, sound in enumerate(self._sounds) if index not in gone)
        self._record("Leave Out", LabelSet(kept, (*self._skipped, *left_out)), self._current)
        self.hint.setText(f"Left out {counted(len(gone), 'file')}.")

    def _play(self) -> None:
        self._audition.play(self._sounds[(self._selected() or self._groups[self._current])[0]].path)


def _cells(sound: LabelledSound) -> tuple[str, str, str, str]:
    pitches = sound.midi_range or (() if sound.midi is None else (sound.midi,))
    return sound.path.name, sound.instrument, "–".join(map(note_name, pitches)), sound.collection
