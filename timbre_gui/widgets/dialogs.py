"""File dialogs that remember their folder, and the few questions that must be modal."""

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine.audio.finding import AUDIO_SUFFIXES
from engine.model.file import SUFFIX as MODEL_SUFFIX
from timbre_gui.state.preferences import settings


@dataclass(frozen=True)
class FileType:
    """A kind of file. `suffixes` are in lower case, and new files get the first."""

    title: str
    suffixes: tuple[str, ...]

    def name_filter(self, *, any_case: bool = False) -> str:
        """As Qt takes it: "WAV audio (*.wav)", or with `any_case` "… (*.wav *.[wW][aA][vV])"."""
        spellings = list(self.suffixes)
        if any_case:
            spellings += [
                re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", suffix)
                for suffix in self.suffixes
            ]
        return f"{self.title} (*{' *'.join(spellings)})"


AUDIO = FileType("Audio and video", AUDIO_SUFFIXES)
WAV = FileType("WAV audio", (".wav",))
CSV = FileType("CSV table", (".csv",))
MODEL = FileType("Timbre models", (MODEL_SUFFIX,))


def open_filters(kind: FileType) -> str:
    """The filters of an Open dialog, which must show ZOOM0001.WAV too.

    GTK matches case exactly, but knows [wW]. Windows and macOS ignore case, and know no brackets.
    """
    any_case = sys.platform not in ("win32", "darwin")
    return f"{kind.name_filter(any_case=any_case)};;All files (*)"


def ask_open_paths(parent: QWidget, title: str, kind: FileType = AUDIO) -> list[Path]:
    """Existing files; none if the user cancels."""
    return _ask_open(parent, title, kind, QFileDialog.FileMode.ExistingFiles)


def ask_open_path(parent: QWidget, title: str, kind: FileType = AUDIO) -> Path | None:
    """One existing file; None if the user cancels."""
    return next(iter(_ask_open(parent, title, kind, QFileDialog.FileMode.ExistingFile)), None)


def ask_folder(parent: QWidget, title: str) -> Path | None:
    """An existing folder; None if the user cancels."""
    name = QFileDialog.getExistingDirectory(parent, title, str(_folder()))
    return next(iter(_remembered([name])), None)


def ask_save_path(parent: QWidget, title: str, name: str, *kinds: FileType) -> Path | None:
    """Where to save, with a suffix of one of `kinds`; `name` is the suggestion.

    The dialog gets no default suffix: with GTK's, Qt adds it after the question about
    overwriting. So the dialog asks about the name as typed, and this about a completed one.
    """
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "-", name)
    suffixes, kind = {suffix for each in kinds for suffix in each.suffixes}, kinds[0]
    while True:
        typed, kind = _ask_save(parent, title, name, kinds, kind)
        if typed is None or typed.suffix.lower() in suffixes:
            return typed
        name = typed.name.rstrip(".") + kind.suffixes[0]
        path, question = typed.with_name(name), f"“{name}” already exists. Replace it?"
        detail = f"Its contents in {path.parent} will be lost."
        if not os.path.lexists(path) or confirm(parent, question, detail, "Replace"):
            return path


def ask_to_save(parent: QWidget, question: str, detail: str) -> bool | None:
    """True to save, False to discard, None to go back."""
    buttons = QMessageBox.StandardButton
    box = _question_box(parent, question, detail)
    box.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
    box.setDefaultButton(buttons.Save)
    answer = box.exec()
    box.deleteLater()
    return True if answer == buttons.Save else False if answer == buttons.Discard else None


def confirm(parent: QWidget, question: str, detail: str, verb: str) -> bool:
    """Whether the user presses `verb` for what cannot be undone. Return and Esc mean Cancel."""
    box = _question_box(parent, question, detail)
    go_on = box.addButton(verb, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is go_on


def tell(widget: QWidget, message: str, *, error: bool = False) -> None:
    """Show a message in the status bar of the main window that `widget` belongs to."""
    owner: QWidget | None = widget
    while owner is not None and not hasattr(owner, "notify"):
        owner = owner.parentWidget()
    if owner is not None:
        owner.notify(message, error=error)


def _question_box(parent: QWidget, question: str, detail: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle("Timbre Explorer")
    box.setWindowModality(Qt.WindowModality.WindowModal)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")
    return box


def _ask_open(
    parent: QWidget, title: str, kind: FileType, mode: QFileDialog.FileMode
) -> list[Path]:
    dialog = QFileDialog(parent, title, str(_folder()))
    dialog.setFileMode(mode)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.setNameFilter(open_filters(kind))
    return _run(dialog)


def _ask_save(
    parent: QWidget, title: str, name: str, kinds: Sequence[FileType], first: FileType
) -> tuple[Path | None, FileType]:
    """The name as it was typed, and the kind that was chosen beside it."""
    filters = {kind.name_filter(): kind for kind in kinds}
    dialog = QFileDialog(parent, title, str(_folder()), ";;".join(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.selectNameFilter(first.name_filter())
    dialog.selectFile(name)

    def follow_filter(chosen: str) -> None:
        for typed in map(Path, dialog.selectedFiles()[:1]):
            if chosen in filters and any(typed.suffix.lower() in kind.suffixes for kind in kinds):
                dialog.selectFile(typed.stem + filters[chosen].suffixes[0])

    dialog.filterSelected.connect(follow_filter)
    return next(iter(_run(dialog)), None), filters.get(dialog.selectedNameFilter(), first)


def _run(dialog: QFileDialog) -> list[Path]:
    names = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return _remembered(names)


def _folder() -> Path:
    folder = Path(str(settings().value("folder", "")) or Path.home())
    return folder if folder.is_dir() else Path.home()


def _remembered(names: Sequence[str]) -> list[Path]:
    paths = [Path(name) for name in names if name]
    if paths:
        settings().setValue("folder", str(paths[0].parent))
    return paths
