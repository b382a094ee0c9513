"""The session's traces as the user edits them: a selection and a draft."""

from dataclasses import replace
from itertools import zip_longest

from PySide6.QtCore import QObject, Signal

from engine.space.traces import Trace
from timbre_gui.state.session import Session
from timbre_gui.state.wording import numbered_name


class TraceEditor(QObject):
    """`draft` is a trace under the mouse: a new one, or the selected one being reshaped.

    `changed` follows everything that alters a drawing, `settled` only edits and selections.
    """

    changed = Signal()
    settled = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._seen = self._session.traces, self._session.model
        self.selected: int | None = None
        self.draft: Trace | None = None
        self.dot_count = 10
        self._session.traces_changed.connect(self._follow_edit)
        self._session.replaced.connect(self._start_afresh)

    @property
    def traces(self) -> tuple[Trace, ...]:
        """The session's traces, without the draft."""
        return self._session.traces

    @property
    def current(self) -> Trace | None:
        """The trace whose envelopes are on show."""
        return self.draft or (None if self.selected is None else self.traces[self.selected])

    @property
    def others(self) -> list[Trace]:
        """All traces but the current one."""
        return [trace for index, trace in enumerate(self.traces) if index != self.selected]

    def free_name(self) -> str:
        """The first of "Trace 1", "Trace 2"... that is not in use."""
        return numbered_name("Trace", {trace.name for trace in self.traces})

    def select(self, index: int | None) -> None:
        """Choose a trace by its index, or none."""
        if index != self.selected:
            self.selected = index
            self._refresh()

    def set_dot_count(self, count: int) -> None:
        """Choose at how many points of the current trace envelopes are shown."""
        self.dot_count = count
        self.changed.emit()

    def set_draft(self, draft: Trace | None) -> None:
        """With a trace selected, the draft stands in for it."""
        self.draft = draft
        self.changed.emit()

    def add(self, trace: Trace) -> None:
        """Add a trace and select it."""
        self._session.set_traces((*self.traces, trace), "Add Trace")

    def put(self, index: int, trace: Trace, *, action: str = "Reshape Trace") -> None:
        """Replace a trace."""
        if trace == self.traces[index]:
            self.set_draft(None)
        else:
            traces = (*self.traces[:index], trace, *self.traces[index + 1 :])
            self._session.set_traces(traces, action)

    def rename(self, index: int, name: str) -> None:
        """A blank name changes nothing."""
        trace = self.traces[index]
        self.put(index, replace(trace, name=name.strip() or trace.name), action="Rename Trace")

    def delete_selected(self) -> None:
        """Delete the selected trace, if any; its neighbour takes its place."""
        if self.selected is not None:
            self._session.set_traces(self.others, "Delete Trace")

    def _follow_edit(self) -> None:
        """Select the trace that an edit, an undo or a redo has touched, or its neighbour."""
        (before, model), self._seen = self._seen, (self.traces, self._session.model)
        if model is self._session.model and before != self.traces:
            pairs = enumerate(zip_longest(before, self.traces))
            touched = next(index for index, (old, new) in pairs if old != new)
            self.selected = min(touched, len(self.traces) - 1) if self.traces else None
        self._refresh()

    def _refresh(self) -> None:
        self.draft = None
        if self.selected is not None and self.selected >= len(self.traces):
            self.selected = None
        self.settled.emit()
        self.changed.emit()

    def _start_afresh(self) -> None:
        self.selected = 0 if self.traces else None
        self._refresh()
