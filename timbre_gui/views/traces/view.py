"""The Traces tab: the map on the left, and the envelopes on the right."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from timbre_gui.tracing.drags import DragContext
from timbre_gui.tracing.gestures import Gestures
from timbre_gui.tracing.panes import TracePane, tool_bar
from timbre_gui.views.context import Context
from timbre_gui.views.traces.map import MapView
from timbre_gui.views.traces.plane_controls import PlaneControls
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.layouts import column, side_by_side, stack


class TracesView(QWidget):
    """Lays the parts out and connects them."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._session = session = context.session
        self.editor, self.synth = editor, synth = context.editor, context.synth
        self.map = MapView(context, editor)
        drags = DragContext(self.map, session, editor, synth)
        self.gestures = Gestures(drags, self.map, self.map.viewport())
        self.controls = PlaneControls(session)
        self.pane = TracePane(
            editor, synth, context.overlays, lambda: self.map.plane, (context.undo, context.redo)
        )
        self._framed: object = None
        fit = make_action(self, "Fit", self.map.fit, icon="fit", tip="Frame everything on the map")
        tools, self.tools = tool_bar(self, self.gestures, synth, tool_button(fit))
        left = column(tools, self.map, self.controls, tall=self.map)
        stack(self, side_by_side(left, self.pane, (56, 44)))
        self.gestures.hovered.connect(self.pane.envelopes.show_hover)
        self.controls.changed.connect(self._show_plane)
        self._show_plane()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.map.setFocus()

    def _show_plane(self) -> None:
        plane = self.controls.plane
        self.map.set_plane(plane)
        framed = (self._session.model.space, plane.components, self._session.shown)
        if framed != self._framed:
            self._framed, self.map.marked = framed, None
            self.gestures.cancel()
            self.map.fit()
        self.pane.describe_trace()
