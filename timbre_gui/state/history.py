"""The undo history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtGui import QUndoCommand, QUndoStack

Change = Callable[[], object]


class History(QUndoStack):
    """Qt's undo stack, with steps given as functions. Any `QUndoCommand` may be pushed too."""

    _group_text: str | None = None
    _group_is_open = False

    def record(self, text: str, redo: Change, undo: Change, *, merge: bool = False) -> None:
        """Call `redo`, and keep the step under `text`, such as "Remove Take 1".

        With `merge` it continues a step of the same text just before it, as a slider's moves do.
        """
        if self._group_text is not None and not self._group_is_open:
            self._group_is_open = True
            self.beginMacro(_one_line(self._group_text))
        self.push(_Step(_one_line(text), redo, undo, merge=merge))

    @contextmanager
    def group(self, text: str) -> Iterator[None]:
        """Make one step of all that is recorded inside; with nothing recorded there is none."""
        if self._group_text is not None:
            yield
            return
        self._group_text = text
        try:
            yield
        finally:
            if self._group_is_open:
                self.endMacro()
            self._group_text, self._group_is_open = None, False


class _Step(QUndoCommand):
    def __init__(self, text: str, redo: Change, undo: Change, *, merge: bool) -> None:
        super().__init__(text)
        self._redo, self._undo, self._merges = redo, undo, merge

    def redo(self) -> None:
        self._redo()

    def undo(self) -> None:
        self._undo()

    def id(self) -> int:
        return 1 if self._merges else -1

    def mergeWith(self, later: QUndoCommand) -> bool:
        if not isinstance(later, _Step) or later.text() != self.text():
            return False
        self._redo = later._redo
        return True


def _one_line(text: str) -> str:
    # Qt would take a second line, as in an odd file name, for the menu's text.
    return " ".join(text.split())
