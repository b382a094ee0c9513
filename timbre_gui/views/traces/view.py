"""The Traces tab: the map on the left, the envelopes on the right, and sound below."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QShowEvent
from PySide6.QtWidgets import QMenu, QSpinBox, QToolButton, QWidget

from engine.model.queries import describe_hidden
from timbre_gui.playback.morph import MorphSlider
from timbre_gui.playback.sound_bar import SoundBar
from timbre_gui.views.context import Context
from timbre_gui.views.traces.drags import DragContext
from timbre_gui.views.traces.envelope_plot import TraceEnvelopePlot
from timbre_gui.views.traces.gestures import TOOLS, Gestures
from timbre_gui.views.traces.map import MapView
from timbre_gui.views.traces.plane_controls import PlaneControls
from timbre_gui.views.traces.trace_list import TraceList, fill_ready_made_menu
from timbre_gui.widgets.controls import ElidedLabel, make_action, tool_button
from timbre_gui.widgets.layouts import bar, column, side_by_side, stack
from timbre_gui.widgets.plots.spectrum import frequency_scale_switch
from timbre_gui.widgets.text import label

_BAR_PX = 36


class TracesView(QWidget):
    """Lays the parts out and connects them."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._session = session = context.session
        self.editor, self.synth = context.editor, context.synth
        self.map = MapView(context, self.editor)
        self.gestures = Gestures(DragContext(self.map, session, self.editor, self.synth))
        self.controls = PlaneControls(session)
        self.envelopes = TraceEnvelopePlot(context, self.editor, self.synth)
        self.list = TraceList(self.editor)
        self.morph = MorphSlider(self.synth)
        self.sound = SoundBar(self.synth)
        self.hidden_note = ElidedLabel("muted")
        self._framed: object = None
        left = column(self._tool_bar(), self.map, self.controls, tall=self.map)
        right = column(
            self._envelope_bar(), self.envelopes, self._list_bar(context.undo, context.redo),
            self.list, bar(self.morph), tall=self.envelopes,
        )  # fmt: skip
        panes = side_by_side(left, right, (56, 44))
        stack(self, panes, self.sound, tall=panes)
        self.gestures.hovered.connect(self.envelopes.show_hover)
        self.controls.changed.connect(self._show_plane)
        self.editor.changed.connect(self._describe_trace)
        self._show_plane()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.map.setFocus()

    def _tool_bar(self) -> QWidget:
        group = QActionGroup(self)
        self.tools: dict[str, QToolButton] = {}
        for name, (title, key, icon, advice) in TOOLS.items():
            choose = partial(self.gestures.set_tool, name)
            action = make_action(
                self, title, choose, shortcut=key, icon=icon, tip=advice, checkable=True
            )
            action.setChecked(name == self.gestures.tool)
            action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            self.addAction(group.addAction(action))
            self.tools[name] = tool_button(action, text=True)
        audible = make_action(self, "Sound", tip="Sound while dragging", checkable=True)
        audible.setChecked(self.synth.sounds_on_drag)
        audible.toggled.connect(partial(setattr, self.synth, "sounds_on_drag"))
        fit = make_action(self, "Fit", self.map.fit, icon="fit", tip="Frame everything on the map")
        strip = bar(*self.tools.values(), None, tool_button(audible, text=True), tool_button(fit))
        strip.setFixedHeight(_BAR_PX)
        return strip

    def _envelope_bar(self) -> QWidget:
        self.count = QSpinBox(minimum=2, maximum=50, value=self.editor.dot_count)
        self.count.setAccessibleName("Number of envelopes")
        self.count.setToolTip("How many evenly spaced points of the trace are shown")
        self.count.valueChanged.connect(self.editor.set_dot_count)
        self.scale = frequency_scale_switch()
        self.scale.chosen.connect(self.envelopes.set_scale)
        words = label("Envelopes at", role="muted"), label("points", role="muted")
        strip = bar(words[0], self.count, words[1], None, self.scale)
        strip.setFixedHeight(_BAR_PX)
        return strip

    def _list_bar(self, undo: QAction, redo: QAction) -> QWidget:
        self.ready_made = menu = QMenu(self)
        menu.aboutToShow.connect(
            lambda: fill_ready_made_menu(menu, self._session, self.editor, self.map.plane)
        )
        tip = "Add a trace along an axis, a diagonal, or from one instrument to another"
        ready = tool_button(make_action(self, "Ready-made", icon="plus", tip=tip), text=True)
        ready.setMenu(menu)
        ready.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.rename = make_action(self, "Rename", self.list.rename_selected, tip="Rename the trace")
        self.delete = make_action(
            self, "Delete", self.editor.delete_selected, icon="delete", tip="Delete the trace"
        )
        buttons = [tool_button(action) for action in (self.delete, undo, redo)]
        return column(
            bar(self.hidden_note), bar(ready, None, tool_button(self.rename, text=True), *buttons)
        )

    def _show_plane(self) -> None:
        plane = self.controls.plane
        self.map.set_plane(plane)
        framed = (self._session.model.space, plane.components, self._session.shown)
        if framed != self._framed:
            self._framed, self.map.marked = framed, None
            self.gestures.cancel()
            self.map.fit()
        self._describe_trace()

    def _describe_trace(self) -> None:
        trace = self.editor.current
        for action in (self.rename, self.delete):
            action.setEnabled(self.editor.selected is not None)
        if trace:
            self.hidden_note.show_text(describe_hidden(self._session.model, self.map.plane, trace))
        elif self.editor.traces:
            self.hidden_note.show_text("Select a trace to see its envelopes.")
        else:
            self.hidden_note.show_text(
                "No traces yet. Draw one on the map, or add a ready-made one."
            )
