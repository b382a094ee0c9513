"""File dialogs that remember their folder, and the few questions that must be modal."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine.audio.finding import AUDIO_SUFFIXES
from timbre_gui.preferences import settings

AUDIO_FILTER = f"Audio and video (*{' *'.join(AUDIO_SUFFIXES)});;All files (*)"
WAV_FILTER = "WAV audio (*.wav)"
MODEL_FILTER = "Timbre models (*.timbre);;All files (*)"


def ask_open_paths(parent: QWidget, title: str, filters: str = AUDIO_FILTER) -> list[Path]:
    """Existing files; none if the user cancels."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_folder()), filters)
    return _remembered(names)


def ask_open_path(parent: QWidget, title: str, filters: str = AUDIO_FILTER) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_folder()), filters)
    return next(iter(_remembered([name])), None)


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_folder()))
    return next(iter(_remembered([name])), None)


def ask_save_path(parent: QWidget, title: str, name: str, filters: str) -> Path | None:
    """Where to save; `name` is the suggestion, and its suffix is added if the user types none."""
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "-", name)
    # The static function adds no suffix on Linux, and one added later skips the overwrite prompt.
    dialog = QFileDialog(parent, title, str(_folder()), filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix.lstrip("."))
    dialog.selectFile(name)
    dialog.filterSelected.connect(partial(_follow_filter, dialog))
    names = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return next(iter(_remembered(names)), None)


def ask_to_save(parent: QWidget, question: str, detail: str) -> bool | None:
    """True to save, False to discard, None to go back."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(parent)
    box.setWindowTitle("Timbre Explorer")
    box.setWindowModality(Qt.WindowModality.WindowModal)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}")
    box.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
    box.setDefaultButton(buttons.Save)
    answer = box.exec()
    box.deleteLater()
    return True if answer == buttons.Save else False if answer == buttons.Discard else None


def tell(widget: QWidget, message: str, *, error: bool = False) -> None:
    """Show a message in the status bar of the main window that `widget` belongs to."""
    owner: QWidget | None = widget
    while owner is not None and not hasattr(owner, "notify"):
        owner = owner.parentWidget()
    if owner is not None:
        owner.notify(message, error=error)


def _follow_filter(dialog: QFileDialog, chosen: str) -> None:
    if suffix := re.search(r"\*\.([\w-]+)", chosen):
        dialog.setDefaultSuffix(suffix[1])
        for name in dialog.selectedFiles()[:1]:
            dialog.selectFile(f"{Path(name).stem}.{suffix[1]}")


def _folder() -> Path:
    folder = Path(str(settings().value("folder", "")) or Path.home())
    return folder if folder.is_dir() else Path.home()


def _remembered(names: Sequence[str]) -> list[Path]:
    paths = [Path(name) for name in names if name]
    if paths:
        settings().setValue("folder", str(paths[0].parent))
    return paths
