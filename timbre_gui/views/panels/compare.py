"""Sounds that are selected together: how they differ, in words, in plots and by ear."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from engine.analysis.descriptors.words import ALIKE
from engine.core.tuning import note_name
from timbre_gui.state.comparer import LETTERS, Side
from timbre_gui.state.wording import capitalised
from timbre_gui.views.context import Context
from timbre_gui.views.panels.descriptors import Column, DescriptorTable
from timbre_gui.views.panels.level_plot import LevelPlot, Line
from timbre_gui.views.panels.result_text import row_summary, state_text
from timbre_gui.widgets import icons, theme
from timbre_gui.widgets.controls import (
    ElidedLabel,
    Segmented,
    make_action,
    push_button,
    tool_button,
)
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.layouts import bar, scrolling, stack
from timbre_gui.widgets.painting import pen
from timbre_gui.widgets.text import label

_ENVELOPES = {
    "spectrum": ("Spectrum", "The spectral envelope of a note of each sound"),
    "level": ("Level", "How that note rises and falls"),
}
_DISTANCE_TIP = "Two different instruments on the same note typically lie 1 apart"


class ComparedEnvelopes(LevelPlot):
    """One note of each sound, each from its own peak."""

    def __init__(self) -> None:
        super().__init__("Compared envelopes")
        self.sides: Sequence[Side] = ()
        self.setMaximumHeight(190)
        self.setToolTip("A note of each sound, at the pitch of A's main note where it has one")
        offer_export(self, "Compared envelopes", self._table)

    def lines(self) -> list[Line]:
        lines = []
        for side in self.sides:
            if own := side.measured:
                is_named = own.midi is not None and len(self.sides) <= 4
                name = f"{side.letter} · {note_name(own.midi or 0)}" if is_named else side.letter
                stroke = pen(theme.compared_colour(side.number), 1.7)
                lines.append(Line(name, stroke, *(own.level if self.over_time else own.spectrum)))
        return [line for line in lines if len(line.xs) > 1]

    def _table(self) -> Table:
        rows = [
            [line.name, round(x, 3), round(level_db, 2)]
            for line in self.lines()
            for x, level_db in zip(line.xs.tolist(), line.levels_db.tolist(), strict=True)
        ]
        return Table(["sound", "time_s" if self.over_time else "frequency_hz", "level_db"], rows)


class SideRow(QWidget):
    """One sound: a button that plays it, its name, and how it differs from the reference."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number
        self.play = QToolButton()
        self.play.setText(LETTERS[number])
        self.play.setAccessibleName(f"Play sound {LETTERS[number]}")
        self.play.setToolTip(f"Play {LETTERS[number]}, as loud as the others")
        self.play.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.play.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.play.setCheckable(True)
        self.name, self.facts, self.words = ElidedLabel(), ElidedLabel("muted"), label(wrap=True)
        texts = QVBoxLayout()
        texts.setSpacing(1)
        for text in (self.name, self.facts, self.words):
            texts.addWidget(text)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.play, 0, Qt.AlignmentFlag.AlignTop)
        layout.addLayout(texts, 1)
        theme.notifier().changed.connect(self._dress)
        self._dress()

    def _dress(self) -> None:
        ink = theme.compared_colour(self.number).name()
        self.play.setStyleSheet(f"QToolButton {{ color: {ink}; font-weight: 600; }}")


class ComparePanel(QWidget):
    """`rows` has one for each letter; those without a sound are hidden."""

    def __init__(self, context: Context, next_compared: QAction) -> None:
        super().__init__()
        self._session, self._comparer = context.session, context.comparer
        self._transport = context.transport
        self.heading = ElidedLabel("heading")
        self.rotate = make_action(
            self, "Swap", self._rotate, tip="Make the next sound the reference, A"
        )
        close = make_action(
            self, "Stop Comparing", lambda: self._session.compare(()), icon="close",
            tip="Stop comparing (Esc)",
        )  # fmt: skip
        self.rows = [SideRow(number) for number in range(len(LETTERS))]
        self.switch = push_button(next_compared, "Play A/B", primary=True)
        self.envelope = Segmented(_ENVELOPES)
        self.envelope.chosen.connect(self._refresh)
        self.plot, self.descriptors = ComparedEnvelopes(), DescriptorTable("Compared descriptors")
        content, controls = QWidget(), QHBoxLayout()
        controls.addWidget(self.envelope)
        controls.addStretch(1)
        controls.addWidget(self.switch)
        layout = QVBoxLayout(content)
        layout.setContentsMargins(8, 0, 12, 10)
        layout.setSpacing(8)
        for row in self.rows:
            row.play.clicked.connect(partial(self._play, row))
            layout.addWidget(row)
        layout.addLayout(controls)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.descriptors)
        layout.addStretch(0)
        header = bar(
            self.heading, None, tool_button(self.rotate), tool_button(close), role="header"
        )
        stack(self, header, scrolling(content))
        context.comparer.changed.connect(self._refresh)
        context.transport.changed.connect(self._show_playing)

    def _rotate(self) -> None:
        compared = self._session.compared
        self._session.compare([*compared[1:], *compared[:1]])

    def _play(self, row: SideRow) -> None:
        entry = self._session.compared[row.number]
        if self._transport.playing and entry is self._session.selected:
            self._transport.toggle()
        else:
            self._transport.play_compared(entry)
        self._show_playing()

    def _show_playing(self) -> None:
        for row, entry in zip(self.rows, self._session.compared, strict=False):
            playing = self._transport.playing and entry is self._session.selected
            row.play.setChecked(playing)
            row.play.setIcon(icons.icon("pause" if playing else "play"))

    def _refresh(self) -> None:
        sides, count = self._comparer.sides, len(self._session.compared)
        self.heading.show_text(
            f"Comparing {count} sounds"
            if count == len(sides)
            else f"The first {len(sides)} of {count:,}"
        )
        for row in self.rows:
            row.setVisible(row.number < len(sides))
        for row, side in zip(self.rows, sides, strict=False):
            row.play.setEnabled(side.measured is not None and not side.entry.is_live)
            row.name.show_text(side.entry.name)
            waiting = capitalised(side.error) or state_text(side.entry) or "Measuring…"
            verdict = " ".join(row_summary(side.entry)[1:]).strip()
            row.facts.show_text(verdict if side.measured else waiting)
            row.words.hide()
        measured, comparison = self._comparer.comparison()
        for index, side in enumerate(measured):
            if comparison and index:
                words = capitalised(", ".join(comparison.differences[index]) or ALIKE)
                distance = f"{comparison.distances[0, index]:.2f}"
                told = self.rows[side.number].words
                told.setText(f"{words}.\nDistance from {measured[0].letter}: {distance}")
                told.setToolTip(_DISTANCE_TIP)
                told.show()
        self.switch.setEnabled(
            len(measured) > 1 and self._session.live not in self._session.compared
        )
        self.plot.sides, self.plot.over_time = measured, self.envelope.current == "level"
        self.plot.update()
        self.descriptors.show_columns([
            Column(x.letter, x.measured.comparand.descriptors, x.number)
            for x in measured
            if x.measured
        ])  # fmt: skip
        self._show_playing()
