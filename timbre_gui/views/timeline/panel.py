"""The timeline with its scroll bar, its buttons, and the commands for a region."""

from functools import partial
from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QFrame, QGridLayout, QMenu, QScrollBar, QToolButton, QVBoxLayout

from engine.analysis.descriptors.table import CURVES
from timbre_gui.views.context import Context
from timbre_gui.views.timeline.curves import MOST_CURVES
from timbre_gui.views.timeline.note_commands import NoteCommands
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets.controls import ElidedLabel, make_action, tool_button
from timbre_gui.widgets.export import offer_export
from timbre_gui.widgets.layouts import bar

_STEPS_PER_S = 1000


class RegionActions(Protocol):
    """The menus' commands on a region, which the panel offers as buttons too."""

    compare_region: QAction
    add_region: QAction
    clear_region: QAction


class TimelinePanel(QFrame):
    """`zoom_actions` and `curve_menu` also belong in the View menu, and `notes.menu` in Edit."""

    def __init__(self, context: Context, commands: RegionActions) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._session, self._transport = context.session, context.transport
        self.timeline = timeline = Timeline(context)
        self.zoom_actions = [
            make_action(self, "Zoom In on Timeline", lambda: timeline.zoom(2.0),
                        shortcut="Ctrl+=", icon="plus"),
            make_action(self, "Zoom Out of Timeline", lambda: timeline.zoom(0.5),
                        shortcut="Ctrl+-", icon="minus"),
            make_action(self, "Fit Timeline", lambda: timeline.show_range(0, timeline.duration_s),
                        shortcut="Ctrl+9", icon="fit"),
        ]  # fmt: skip
        self.zoom_actions[0].setShortcuts([QKeySequence("Ctrl++"), QKeySequence("Ctrl+=")])
        self.scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.scroll_bar.valueChanged.connect(self._scroll)
        buttons = QVBoxLayout()
        buttons.setContentsMargins(1, 3, 1, 3)
        for action in self.zoom_actions:
            buttons.addWidget(tool_button(action))
        buttons.addWidget(self._curve_button())
        buttons.addStretch(1)
        buttons.setSpacing(2)
        self.region_name = ElidedLabel()
        self.loop = make_action(
            self,
            "Loop",
            self._transport.toggle,
            tip="Play the region over and over (Space)",
            checkable=True,
        )
        self.region_bar = bar(
            self.region_name, tool_button(self.loop), tool_button(commands.compare_region),
            tool_button(commands.add_region), tool_button(commands.clear_region), role="header",
            wide=self.region_name,
        )  # fmt: skip
        figure = offer_export(timeline, "Timeline", timeline.table, context_menu=False)
        self.notes = NoteCommands(context, timeline, figure)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(timeline, 0, 0)
        grid.addWidget(self.scroll_bar, 1, 0)
        grid.addLayout(buttons, 0, 1, 2, 1)
        grid.addWidget(self.notes.strip, 2, 0, 1, 2)
        grid.addWidget(self.region_bar, 3, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(0, 1)
        timeline.range_changed.connect(self._show_range)
        context.session.region_changed.connect(self._show_region)
        context.transport.changed.connect(self._show_region)
        self._show_range()
        self._show_region()

    def _curve_button(self) -> QToolButton:
        self.curve_menu = QMenu("Curves on the Timeline", self)
        self.curve_menu.setToolTipsVisible(True)
        self.curves = {
            key: make_action(
                self, each.label, partial(self._toggle_curve, key), tip=each.meaning, checkable=True
            )
            for key, each in CURVES.items()
        }
        self.curve_menu.addActions(list(self.curves.values()))

        def pop_up() -> None:
            self.curve_menu.popup(button.mapToGlobal(button.rect().bottomLeft()))

        tip = "Draw descriptors as curves over the spectrogram"
        button = tool_button(make_action(self, "Curves", pop_up, icon="curve", tip=tip))
        return button

    def _toggle_curve(self, key: str) -> None:
        """With too many, the one that was chosen first gives way."""
        keys = [each for each in self.timeline.curve_keys if each != key]
        keys = [*keys, key][-MOST_CURVES:] if self.curves[key].isChecked() else keys
        for each, action in self.curves.items():
            action.setChecked(each in keys)
        self.timeline.show_curves(keys)

    def _show_region(self) -> None:
        region = self._session.region
        self.region_bar.setVisible(region is not None)
        self.loop.setChecked(self._transport.playing)
        if region:
            self.region_name.show_text(f"{region.text} · {region.stop_s - region.start_s:.2f} s")

    def _show_range(self) -> None:
        timeline = self.timeline
        page = round((timeline.stop_s - timeline.start_s) * _STEPS_PER_S)
        hidden = max(round(timeline.duration_s * _STEPS_PER_S) - page, 0)
        self.scroll_bar.blockSignals(True)
        self.scroll_bar.setRange(0, hidden)
        self.scroll_bar.setPageStep(page)
        self.scroll_bar.setSingleStep(max(page // 10, 1))
        self.scroll_bar.setValue(round(timeline.start_s * _STEPS_PER_S))
        self.scroll_bar.blockSignals(False)
        self.scroll_bar.setVisible(hidden > 0)
        self.zoom_actions[0].setEnabled(
            self._session.audio is not None and not self._session.is_live
        )
        for action in self.zoom_actions[1:]:
            action.setEnabled(hidden > 0)

    def _scroll(self, value: int) -> None:
        timeline = self.timeline
        timeline.show_range(value / _STEPS_PER_S, timeline.stop_s - timeline.start_s)
