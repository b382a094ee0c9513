"""The timeline with its scroll bar and zoom buttons."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollBar, QVBoxLayout

from timbre_gui.playback.transport import Transport
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.session import Session
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets.controls import make_action, tool_button
from timbre_gui.widgets.export import offer_export

_STEPS_PER_S = 1000


class TimelinePanel(QFrame):
    """`zoom_actions` also belong in the View menu."""

    def __init__(self, session: Session, jobs: Jobs, transport: Transport) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self._session = session
        self.timeline = timeline = Timeline(session, jobs, transport)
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
        buttons.addStretch(1)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(timeline, 0, 0)
        grid.addWidget(self.scroll_bar, 1, 0)
        grid.addLayout(buttons, 0, 1, 2, 1)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(0, 1)
        offer_export(timeline, "Timeline", timeline.table)
        timeline.range_changed.connect(self._show_range)
        self._show_range()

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
        self.zoom_actions[0].setEnabled(self._session.audio is not None)
        for action in self.zoom_actions[1:]:
            action.setEnabled(hidden > 0)

    def _scroll(self, value: int) -> None:
        timeline = self.timeline
        timeline.show_range(value / _STEPS_PER_S, timeline.stop_s - timeline.start_s)
