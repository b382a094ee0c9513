"""Choosing the folders and tables that hold a labelled set."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from engine.core.wording import counted
from engine.labels.reading import read_labels
from engine.labels.types import LabelSet
from timbre_gui.state.jobs import Jobs
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.controls import (
    ElidedLabel,
    EmptyState,
    make_action,
    push_button,
    tool_button,
)
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label

_TABLES = dialogs.FileType("Tables", (".csv", ".tsv", ".txt"))
_MOST_MESSAGES = 3
_ADVICE = (
    "Drop a folder with a subfolder per instrument, or a CSV table with the columns path and "
    "instrument.\nThe file names of Iowa, Philharmonia, TinySOL and NSynth are understood as they "
    "are."
)


def holds_labels(path: Path) -> bool:
    """Whether `path` looks like a folder or a table of labelled sounds."""
    return path.suffix.lower() in _TABLES.suffixes or path.is_dir()


class LabelPicker(QWidget):
    """Reads folders and tables off the GUI thread: `added` carries one's labels, `labels` all."""

    added = Signal(object)
    cleared = Signal()

    def __init__(self, jobs: Jobs, *extras: QWidget) -> None:
        super().__init__()
        self.labels = LabelSet(())
        self.paths: list[Path] = []
        self._jobs = jobs
        self._key = f"labels {id(self)}"
        self._pending: list[tuple[Path, Path | None]] = []
        self._doubtful_table: Path | None = None
        self._messages: list[str] = []
        self.add_folder = make_action(
            self, "Add Folder…", self._ask_folder, icon="open",
            tip="Add a folder that has a subfolder per instrument",
        )  # fmt: skip
        self.add_table = make_action(
            self, "Add Table…", self._ask_table, icon="plus",
            tip="Add a CSV table: path, instrument and, if known, pitch and collection",
        )  # fmt: skip
        self.clear = make_action(self, "Clear", self._clear, icon="close", tip="Start afresh")
        self.summary = ElidedLabel("muted")
        self.message = label(role="warning", wrap=True)
        self.locate_button = QPushButton("Locate the Audio…", autoDefault=False)
        self.locate_button.setToolTip("Choose the folder that the table's paths start from")
        self.locate_button.clicked.connect(self._ask_root)
        buttons = (tool_button(a, text=True) for a in (self.add_folder, self.add_table, self.clear))
        self._notice = bar(self.message, self.locate_button, wide=self.message)
        stack(self, bar(*buttons, self.summary, *extras, wide=self.summary), self._notice)
        self._show()

    def add(self, path: Path, *, root: Path | None = None) -> None:
        """Read a folder or a table, after any that are still being read."""
        self._pending.append((path, root))
        if len(self._pending) == 1:
            self._messages, self._doubtful_table = [], None
            self._read_next()

    def empty_state(self, title: str) -> EmptyState:
        """A page that tells a newcomer what to choose."""
        page = EmptyState(title, _ADVICE)
        for button in (
            push_button(self.add_folder, "Choose a Folder…", primary=True),
            push_button(self.add_table, "Choose a Table…"),
        ):
            button.setMinimumWidth(160)
            page.add(button)
        return page

    def _read_next(self) -> None:
        if self._pending:
            path, root = self._pending[0]
            self.summary.show_text(f"Reading {path.name}…")
            self._jobs.submit(
                lambda _: read_labels(path, root=root),
                self._receive,
                on_error=self._refuse,
                key=self._key,
            )

    def _receive(self, found: LabelSet) -> None:
        path, _ = self._pending.pop(0)
        known = {sound.path for sound in self.labels.sounds}
        known |= {skipped.path for skipped in self.labels.skipped}
        fresh = LabelSet(
            tuple(sound for sound in found.sounds if sound.path not in known),
            tuple(skipped for skipped in found.skipped if skipped.path not in known),
        )
        self.labels += fresh
        self.paths = list(dict.fromkeys([*self.paths, path]))
        self._messages += found.warnings
        self._show()
        self.added.emit(fresh)
        self._read_next()

    def _refuse(self, cause: str) -> None:
        path, _ = self._pending.pop(0)
        self._doubtful_table = path if path.is_file() else None
        self._messages.insert(0, cause)
        self._show()
        self._read_next()

    def _clear(self) -> None:
        self._jobs.cancel(self._key)
        self.labels, self.paths, self._pending, self._doubtful_table = LabelSet(()), [], [], None
        self._messages = []
        self._show()
        self.cleared.emit()

    def _show(self) -> None:
        message = "\n".join(self._messages[:_MOST_MESSAGES])
        parts = [counted(len(self.labels.sounds), "file")]
        parts.append(counted(len(self.labels.instruments), "instrument"))
        if collections := {sound.collection for sound in self.labels.sounds} - {""}:
            parts.append(counted(len(collections), "collection"))
        names = ", ".join(path.name for path in self.paths)
        self.summary.show_text(f"{names}: {', '.join(parts)}" if self.paths else "")
        self.clear.setEnabled(bool(self.paths))
        self.message.setText(message)
        self.locate_button.setVisible(self._doubtful_table is not None)
        self._notice.setVisible(bool(message))

    def _ask_folder(self) -> None:
        if folder := dialogs.ask_folder(self, "Choose a folder of sounds"):
            self.add(folder)

    def _ask_table(self) -> None:
        for table in dialogs.ask_open_paths(self, "Choose tables of sounds", _TABLES):
            self.add(table)

    def _ask_root(self) -> None:
        table = self._doubtful_table
        if table and (root := dialogs.ask_folder(self, f"Where is the audio of {table.name}?")):
            self.add(table, root=root)
