"""Who plays in an ensemble, and the choices that go with it."""

from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from engine.detection.types import Player
from timbre_gui.playback.transport import Transport
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.views.panels.bars import draw_bar
from timbre_gui.widgets import icons, theme
from timbre_gui.widgets.controls import push_button
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.layouts import scrolling, stack
from timbre_gui.widgets.painting import RIGHT, dot, rounded, varied, write
from timbre_gui.widgets.text import label, literal, menu_text

_COLUMNS = 3
_UNKNOWN = " (not in this model)"


class PlayerRow(QAbstractButton):
    """Its bar is its confidence. It is checked while its instrument is heard alone."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self.player = player
        facts = (
            f"{capitalised(player.instrument)} plays for {percent(player.share)} of the sounding "
            f"time, with a confidence of {percent(player.confidence)}"
        )
        self.setAccessibleName(facts)
        advice = "\nClick to hear it alone, and again to hear all." * player.has_notes
        self.setToolTip(literal(f"{facts}.{advice}"))
        self.setEnabled(player.has_notes)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def sizeHint(self) -> QSize:
        return QSize(180, self.fontMetrics().height() + 20)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, player, area = theme.palette(), self.player, QRectF(self.rect())
        colour = theme.instrument_colour(player.instrument)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.isChecked() or self.underMouse() or self.hasFocus():
                rounded(painter, area, colours.selection if self.isChecked() else colours.window, 5)
            speaker = QRectF(area.right() - 22, area.center().y() - 8, 16, 16)
            ink = colours.accent if self.isChecked() else colours.muted
            if player.has_notes:
                icons.draw_icon(painter, "speaker", speaker, ink)
            top = QRectF(4, 2, area.width() - 36, area.height() - 16)
            dot(painter, np.array([top.left() + 4, top.center().y()]), 4, QColor(colour))
            write(
                painter, top.adjusted(14, 0, -118, 0), capitalised(player.instrument), colours.text
            )
            painter.setFont(varied(self.font(), step_px=-2))
            facts = f"plays {percent(player.share)} · {percent(player.confidence)} sure"
            write(painter, top, facts, colours.muted, RIGHT)
            draw_bar(painter, QRectF(4, top.bottom(), top.width(), 10), player.confidence, colour)


class PossibleInstruments(QDialog):
    """Asks which instruments may be playing."""

    def __init__(self, parent: QWidget, session: Session, entry: SoundEntry) -> None:
        super().__init__(parent)
        self.setWindowTitle("Possible Instruments")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._entry = session, entry
        known = session.model.names
        names = [*known, *(name for name in entry.possible or () if name not in known)]
        self.boxes = {
            name: QCheckBox(menu_text(capitalised(name) + ("" if name in known else _UNKNOWN)))
            for name in names
        }
        choices = QWidget()
        grid, rows = QGridLayout(choices), -(-len(names) // _COLUMNS)
        for index, (name, box) in enumerate(self.boxes.items()):
            box.setChecked(name in (entry.possible or ()))
            grid.addWidget(box, index % rows, index // rows)
        grid.setRowStretch(rows, 1)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        clear = self.buttons.addButton("Tick None", QDialogButtonBox.ButtonRole.ResetRole)
        clear.clicked.connect(self._clear)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accepted.connect(self._apply)
        advice = "Tick those that may be playing in this sound. With none ticked, any may be."
        layout = QVBoxLayout(self)
        layout.addWidget(label(advice, role="muted", wrap=True))
        layout.addWidget(scrolling(choices))
        layout.addWidget(self.buttons)
        self.resize(480, min(choices.sizeHint().height() + 110, 560))

    def _clear(self) -> None:
        for box in self.boxes.values():
            box.setChecked(False)

    def _apply(self) -> None:
        names = [name for name, box in self.boxes.items() if box.isChecked()]
        self._session.set_possible(self._entry, names)


class LineUp(QWidget):
    """A row for each player, and buttons for the possible instruments and the notes' export."""

    def __init__(
        self, session: Session, transport: Transport, *, possible: QAction, export: QAction
    ) -> None:
        super().__init__()
        self._session, self._transport = session, transport
        self.rows: list[PlayerRow] = []
        self._list = QWidget()
        self._rows_layout = stack(self._list)
        self.possible, self.export = push_button(possible), push_button(export)
        buttons = QHBoxLayout()
        buttons.addWidget(self.possible)
        buttons.addWidget(self.export)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._list)
        layout.addLayout(buttons)
        offer_export(self._list, "Line-up", self._table)
        transport.changed.connect(self._show_heard)

    def show_entry(self, entry: SoundEntry) -> None:
        """Show a sound's players, and what is possible in it."""
        players = entry.detection.players if entry.detection else ()
        if players != tuple(row.player for row in self.rows):
            for row in self.rows:
                row.hide()
                row.deleteLater()
            self.rows = [PlayerRow(player) for player in players]
            for row in self.rows:
                row.clicked.connect(partial(self._hear, row.player.instrument))
                self._rows_layout.addWidget(row)
        self._list.setVisible(bool(players))
        ticked, known = entry.possible or (), entry.possible_in(self._session.model) or ()
        count = f"{len(known)} of {len(ticked)}" if known != ticked else len(ticked) or "any"
        self.possible.setText(f"Possible: {count}…")
        self.export.setEnabled(bool(players))
        self._show_heard()

    def _hear(self, instrument: str) -> None:
        self._transport.hear(None if instrument == self._transport.heard else instrument)

    def _show_heard(self) -> None:
        for row in self.rows:
            row.setChecked(row.player.instrument == self._transport.heard)

    def _table(self) -> Table:
        rows = [(r.player.instrument, r.player.share, r.player.confidence) for r in self.rows]
        return Table(["instrument", "share_of_sounding_time", "probability"], rows)
