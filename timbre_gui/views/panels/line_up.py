"""Who plays in an ensemble, and the choices that go with it."""

from functools import partial
from typing import Protocol

import numpy as np
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from engine.core.wording import counted
from engine.detection.corrections import line_up_between
from engine.detection.lineup import times_text
from engine.detection.types import Player
from timbre_gui.playback.transport import Transport
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.views.panels.bars import draw_bar
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import push_button
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.layouts import stack
from timbre_gui.widgets.painting import CENTRE, RIGHT, dot, rounded, varied, write
from timbre_gui.widgets.text import literal

_SWITCH_PX = 20
_DRUMS = "Drums have no notes: they are what the others leave, so muting only softens them."


class LineUpActions(Protocol):
    """The menus' commands that the line-up offers as buttons too."""

    line_up: QAction
    possible: QAction
    notes: QAction
    stems: QAction


class _Switch(QAbstractButton):
    """M or S, as on a mixing desk."""

    def __init__(self, letter: str, tip: str) -> None:
        super().__init__()
        self.setText(letter)
        self.setAccessibleName(tip)
        self.setToolTip(literal(tip))
        self.setCheckable(True)
        self.setFixedSize(_SWITCH_PX, _SWITCH_PX)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, area = theme.palette(), QRectF(self.rect())
        is_pointed_at = self.underMouse() or self.hasFocus()
        ground = colours.selection if is_pointed_at else colours.raised
        ink = colours.text if is_pointed_at else colours.muted
        if self.isChecked():
            ground = colours.warning if self.text() == "M" else colours.accent
            ink = colours.on_accent
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(1.0 if self.isEnabled() else 0.35)
            painter.setFont(varied(self.font(), step_px=-2))
            rounded(painter, area, ground, 4)
            write(painter, area, self.text(), ink, CENTRE)


class PlayerRow(QWidget):
    """Its bar is its confidence. It fades while the player is not heard."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self.player, self.colour, self.is_audible = player, QColor(), True
        self.mute = _Switch("M", f"Mute the {player.name}, to play along")
        self.solo = _Switch("S", f"Hear the {player.name} alone")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addStretch(1)
        layout.addWidget(self.mute)
        layout.addWidget(self.solo)

    def show_player(self, player: Player, colour: QColor, when: str) -> None:
        """`when` says at which times it plays."""
        self.player, self.colour = player, colour
        facts = (
            f"{capitalised(player.name)} plays for {percent(player.share)} of the sounding "
            f"time, with a confidence of {percent(player.confidence)}"
        )
        self.setAccessibleName(facts)
        self.setToolTip(literal(f"{facts}.\n{when if player.has_notes else _DRUMS}".strip()))
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(180, self.fontMetrics().height() + 18)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, player = theme.palette(), self.player
        top = QRectF(0, 2, self.mute.x() - 8, self.height() - 15)
        facts = f"plays {percent(player.share)}" if player.share else "not heard"
        facts = facts if player.has_notes else "no notes"
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(1.0 if self.is_audible else 0.4)
            dot(painter, np.array([top.left() + 4, top.center().y()]), 4, self.colour)
            write(painter, top.adjusted(14, 0, -62, 0), capitalised(player.name), colours.text)
            painter.setFont(varied(self.font(), step_px=-2))
            write(painter, top, facts, colours.muted, RIGHT)
            track = QRectF(0, top.bottom(), top.width(), 10)
            draw_bar(painter, track.adjusted(0, 0, -62, 0), player.confidence, self.colour)
            sure = f"{percent(player.confidence)} sure"
            write(painter, track.adjusted(0, -3, 0, 3), sure, colours.text, RIGHT)


class LineUp(QWidget):
    """A row for each player of the sound or its region, and the buttons of `LineUpActions`."""

    def __init__(self, session: Session, transport: Transport, commands: LineUpActions) -> None:
        super().__init__()
        self._session, self._transport = session, transport
        self.rows: list[PlayerRow] = []
        self._shown: tuple[object, ...] = ()
        self._list = QWidget()
        self._rows_layout = stack(self._list)
        self.given, self.possible = push_button(commands.line_up), push_button(commands.possible)
        self.export, self.stems = push_button(commands.notes), push_button(commands.stems)
        buttons = QGridLayout()
        for row, button in enumerate((self.given, self.possible)):
            buttons.addWidget(button, row, 0, 1, 2)
        for column, button in enumerate((self.export, self.stems)):
            button.setMinimumWidth(60)
            buttons.addWidget(button, 2, column)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._list)
        layout.addLayout(buttons)
        offer_export(self._list, "Line-up", self._table)
        transport.changed.connect(self._show_heard)
        theme.notifier().changed.connect(self._recolour)

    def show_entry(self, entry: SoundEntry) -> None:
        """Show a sound's players, and what the user has said of them."""
        if self._shown != (shown := (entry.notes, self._session.region)):
            self._shown = shown
            self._show_players(entry)
        model, players = self._session.model, entry.notes.line_up
        # A solo's verdict has the bars, until a correction brings in somebody else.
        self._list.setVisible(bool(self.rows) and (entry.is_ensemble or len(players) > 1))
        limit = counted(len(entry.possible_in(model) or model.names), "instrument")
        self.possible.setText(f"Searching among {limit}…")
        self.given.setText("Change Who Plays…" if entry.line_up else "Say Who Plays…")
        can_choose = entry.is_ensemble and not entry.is_live
        self.given.setVisible(can_choose)
        self.possible.setVisible(
            can_choose and bool(entry.possible) and not entry.line_up_in(model)
        )
        for button in (self.export, self.stems):
            button.setEnabled(bool(entry.notes.spans))
            button.setVisible(not entry.is_live)
        for row in self.rows:
            row.mute.setEnabled(not entry.is_live)
            row.solo.setEnabled(not entry.is_live)
        self._show_heard()

    def _show_players(self, entry: SoundEntry) -> None:
        notes, region = entry.notes, self._session.region
        players = notes.line_up
        if region and notes.detection:
            players = line_up_between(notes.detection, *region)
        lanes = {player.name: place for place, player in enumerate(notes.lanes)}
        players = tuple(sorted(players, key=lambda player: lanes.get(player.name, len(lanes))))
        if [player.name for player in players] != [row.player.name for row in self.rows]:
            for row in self.rows:
                row.hide()
                row.deleteLater()
            self.rows = [PlayerRow(player) for player in players]
            for row in self.rows:
                row.solo.clicked.connect(partial(self._hear, row.player.name))
                row.mute.clicked.connect(partial(self._mute, row.player.name))
                self._rows_layout.addWidget(row)
        colours = theme.player_colours(notes.line_up)
        for row, player in zip(self.rows, players, strict=True):
            row.show_player(
                player, colours[player.name], times_text(notes.entries.get(player.name, ()))
            )

    def _recolour(self) -> None:
        if entry := self._session.selected:
            self._show_players(entry)

    def _hear(self, player: str) -> None:
        self._transport.hear(None if player == self._transport.heard else player)

    def _mute(self, player: str) -> None:
        self._transport.mute(player, player not in self._transport.muted)

    def _show_heard(self) -> None:
        for row in self.rows:
            name = row.player.name
            row.solo.setChecked(name == self._transport.heard)
            row.mute.setChecked(name in self._transport.muted)
            row.is_audible = self._transport.is_audible(name)
            row.update()

    def _table(self) -> Table:
        players = [row.player for row in self.rows]
        rows = [(each.instrument, each.share, each.confidence, each.part) for each in players]
        return Table(["instrument", "share_of_sounding_time", "probability", "part"], rows)
