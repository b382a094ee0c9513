"""Files dragged onto the window, or onto a view or a dialog that has its own use for them."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDropEvent


def offered_paths(event: QDropEvent) -> list[Path]:
    """The local files and folders being dragged."""
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def accept_files(event: QDropEvent) -> bool:
    """Accept local files, if any, as a copy: after a move, the file manager would delete them."""
    has_files = any(url.isLocalFile() for url in event.mimeData().urls())
    if has_files:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
    return has_files


def dropped_paths(event: QDropEvent) -> list[Path]:
    """Accept a drop, and return its paths."""
    return offered_paths(event) if accept_files(event) else []
