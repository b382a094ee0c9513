"""The drawing tools, and the pane of envelopes and traces that stands beside the drawing."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QSpinBox, QToolButton, QWidget

from engine.model.queries import describe_hidden
from engine.space.traces import Plane
from timbre_gui.playback.synth import Synth
from timbre_gui.state.overlays import Overlays
from timbre_gui.state.trace_editor import TraceEditor
from timbre_gui.tracing.envelope_plot import TraceEnvelopePlot
from timbre_gui.tracing.gestures import TOOLS, Gestures
from timbre_gui.tracing.trace_list import TraceList, fill_ready_made_menu
from timbre_gui.widgets.controls import ElidedLabel, make_action, tool_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.plots.spectrum import frequency_scale_switch
from timbre_gui.widgets.text import label

_BAR_PX = 36


def tool_bar(
    owner: QWidget, gestures: Gestures, synth: Synth, *last: QWidget
) -> tuple[QWidget, dict[str, QToolButton]]:
    """The bar, and its buttons by tool. Their keys work inside `owner` while the bar shows."""
    buttons: dict[str, QToolButton] = {}
    group = QActionGroup(owner)
    for name, (title, key, icon, advice) in TOOLS.items():
        choose = partial(gestures.set_tool, name)
        action = make_action(
            owner, title, choose, shortcut=key, icon=icon, tip=advice, checkable=True
        )
        # The bare letter plays a note while the keyboard is on show.
        action.setShortcuts([QKeySequence(key), QKeySequence(f"Shift+{key}")])
        action.setChecked(name == gestures.tool)
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        owner.addAction(group.addAction(action))
        buttons[name] = tool_button(action, text=True)
    audible = make_action(owner, "Sound", tip="Sound while dragging", checkable=True)
    audible.setChecked(synth.sounds_on_drag)
    audible.triggered.connect(synth.set_sounds_on_drag)
    synth.changed.connect(lambda: audible.setChecked(synth.sounds_on_drag))
    strip = bar(*buttons.values(), None, tool_button(audible, text=True), *last)
    strip.setFixedHeight(_BAR_PX)
    return strip, buttons


class TracePane(QWidget):
    """`plane()` is the cut along whose axes ready-made traces run."""

    def __init__(
        self,
        editor: TraceEditor,
        synth: Synth,
        overlays: Overlays,
        plane: Callable[[], Plane],
        history: tuple[QAction, QAction],
    ) -> None:
        super().__init__()
        self._session, self._editor, self._plane = synth.session, editor, plane
        self.envelopes = TraceEnvelopePlot(editor, synth, overlays)
        self.list = TraceList(editor)
        self.hidden_note = ElidedLabel("muted")
        stack(
            self, self._envelope_bar(), self.envelopes, bar(self.hidden_note),
            self._list_bar(*history), self.list, tall=self.envelopes,
        )  # fmt: skip
        editor.changed.connect(self.describe_trace)
        self.describe_trace()

    def describe_trace(self) -> None:
        """Say what the current trace does in the components that are not on show."""
        editor = self._editor
        for action in (self.rename, self.delete):
            action.setEnabled(editor.selected is not None)
        self.count.setValue(editor.dot_count)
        self.list.setVisible(bool(editor.traces))
        if trace := editor.current:
            text = describe_hidden(self._session.model, self._plane(), trace)
        elif editor.traces:
            text = "Select a trace to see its envelopes."
        else:
            text = "No traces yet. Draw one, or add a ready-made one."
        self.hidden_note.show_text(text)

    def _envelope_bar(self) -> QWidget:
        self.count = QSpinBox(minimum=2, maximum=50, value=self._editor.dot_count)
        self.count.setAccessibleName("Number of envelopes")
        self.count.setToolTip("How many evenly spaced points of the trace are shown")
        self.count.valueChanged.connect(self._editor.set_dot_count)
        self.scale = frequency_scale_switch()
        self.scale.chosen.connect(self.envelopes.set_scale)
        words = label("Envelopes at", role="muted"), label("points", role="muted")
        strip = bar(words[0], self.count, words[1], None, self.scale)
        strip.setFixedHeight(_BAR_PX)
        return strip

    def _list_bar(self, undo: QAction, redo: QAction) -> QWidget:
        self.ready_made = menu = QMenu(self)
        menu.aboutToShow.connect(
            lambda: fill_ready_made_menu(menu, self._session, self._editor, self._plane())
        )
        tip = "Add a trace along an axis, a diagonal, or from one instrument to another"
        ready = tool_button(make_action(self, "Ready-made", icon="plus", tip=tip), text=True)
        ready.setMenu(menu)
        ready.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.rename = make_action(self, "Rename", self.list.rename_selected, tip="Rename the trace")
        self.delete = make_action(
            self, "Delete", self._editor.delete_selected, icon="delete", tip="Delete the trace"
        )
        buttons = [tool_button(action) for action in (self.delete, undo, redo)]
        return bar(ready, None, tool_button(self.rename, text=True), *buttons)
