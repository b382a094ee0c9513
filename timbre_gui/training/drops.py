"""Files dropped on a dialog."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDropEvent


def accept_files(event: QDropEvent) -> None:
    """Accept local files as a copy: after a move, the file manager would delete the originals."""
    if any(url.isLocalFile() for url in event.mimeData().urls()):
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()


def dropped_files(event: QDropEvent) -> list[Path]:
    """Accept the drop and return its local paths."""
    accept_files(event)
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
