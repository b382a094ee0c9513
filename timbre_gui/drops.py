"""Files dropped on a view or a dialog that has its own use for them."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDropEvent


def offered_paths(event: QDropEvent) -> list[Path]:
    """The local files and folders being dragged."""
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def accept_paths(event: QDropEvent) -> list[Path]:
    """Accept `offered_paths` as a copy: after a move, the file manager would delete them."""
    if paths := offered_paths(event):
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
    return paths
