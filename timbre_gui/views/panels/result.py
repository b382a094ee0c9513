"""What was heard in the selected sound, or in its region or chosen note, and why."""

from collections.abc import Mapping
from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QHBoxLayout,
    QPushButton,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from engine.analysis.sound import SILENT
from engine.core.tuning import note_name
from engine.recognition.types import Ranking
from timbre_gui.state.sounds import SoundEntry, State, Texture
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.views.context import Context
from timbre_gui.views.panels.bars import RankingBars
from timbre_gui.views.panels.compare import ComparePanel
from timbre_gui.views.panels.descriptors import Column, DescriptorTable
from timbre_gui.views.panels.line_up import LineUp, LineUpActions
from timbre_gui.views.panels.result_text import (
    headline,
    region_headline,
    result_warnings,
    state_text,
)
from timbre_gui.views.panels.why import WhyPanel
from timbre_gui.widgets.controls import ElidedLabel, EmptyState, Segmented, push_button, tool_button
from timbre_gui.widgets.layouts import bar, column, scrolling
from timbre_gui.widgets.text import label, set_role

_TEXTURES = {
    "solo": ("Solo", "Treat this sound as one instrument"),
    "ensemble": ("Ensemble", "Treat this sound as several instruments playing together"),
}
_ASPECTS = {
    "why": ("Why", "The note's envelope over those of the likeliest instruments, and its traits"),
    "descriptors": ("Descriptors", "The standard measures of timbre, for the sound and the note"),
}
_LONGEST_LARGE_TITLE = 16  # characters
_WELCOME = (
    "A note, a phrase or an ensemble. It is named here, and its path is drawn among the "
    "instruments."
)


class SoundActions(LineUpActions, Protocol):
    """The menus' commands on the selected sound, which the panel offers as buttons too."""

    again: QAction
    locate: QAction
    previous_note: QAction
    next_note: QAction
    whole_sound: QAction
    next_compared: QAction

    @property
    def textures(self) -> Mapping[Texture, QAction]:
        """The choices between solo and ensemble."""

    def set_texture(self, texture: Texture) -> None:
        """Make that choice for the selected sound."""


class ResultPanel(QStackedWidget):
    """Until there is a sound, it tells a newcomer what to do. With several, it compares them."""

    def __init__(self, context: Context, commands: SoundActions) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        self.setMinimumWidth(264)
        session, transport = context.session, context.transport
        self._session, self._details = session, context.details
        self.welcome = EmptyState("Drop a recording", _WELCOME)
        self.name = ElidedLabel("heading")
        self.texture = Segmented(_TEXTURES)
        self.texture.chosen.connect(commands.set_texture)
        self.automatic = QToolButton()
        self.automatic.setText("Back to auto")
        self.automatic.setToolTip("Let the app tell solo from ensemble")
        self.automatic.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.automatic.clicked.connect(commands.textures["auto"].trigger)
        self.title, self.confidence = label(role="title", wrap=True), label(role="figure")
        self.confidence.setToolTip("How likely the best guess is")
        self.detail = label(role="muted", wrap=True)
        self.warnings = label(role="warning", wrap=True)
        self.bars, self.why = RankingBars(), WhyPanel()
        self.aspect, self.descriptors = Segmented(_ASPECTS), DescriptorTable("Descriptors")
        self.aspect.chosen.connect(self._refresh)
        self.compare = ComparePanel(context, commands.next_compared)
        self.remedies = {
            State.MISSING: push_button(commands.locate), State.FAILED: push_button(commands.again),
            State.CANCELLED: push_button(commands.again),
        }  # fmt: skip
        self.line_up = LineUp(session, transport, commands)
        self.note_name = ElidedLabel()
        self.note_bar = bar(
            tool_button(commands.previous_note), tool_button(commands.next_note), self.note_name,
            None, tool_button(commands.whole_sound), role="chip",
        )  # fmt: skip
        self.addWidget(self.welcome)
        self.addWidget(column(bar(self.name, role="header"), scrolling(self._content())))
        self.addWidget(self.compare)
        for signal in (
            session.selection_changed, session.sounds_changed, session.note_chosen,
            session.focus_changed, session.compared_changed, session.region_changed,
            context.details.changed,
        ):  # fmt: skip
            signal.connect(self._refresh)
        session.sound_updated.connect(self._sound_updated)

    def add_starter(self, action: QAction) -> None:
        """Offer an action to a newcomer; the first one stands out."""
        button = push_button(action, primary=not self.welcome.findChildren(QPushButton))
        button.setMinimumWidth(170)
        self.welcome.add(button)

    def _content(self) -> QWidget:
        content, top = QWidget(), QHBoxLayout()
        top.addWidget(self.title, 1)
        top.addWidget(self.confidence, 0, Qt.AlignmentFlag.AlignTop)
        layout = QVBoxLayout(content)
        layout.setContentsMargins(12, 0, 12, 10)
        layout.setSpacing(7)
        choice = QHBoxLayout()
        choice.addWidget(self.texture)
        choice.addWidget(self.automatic)
        choice.addStretch(1)
        layout.addLayout(choice)
        layout.addLayout(top)
        parts = (self.detail, self.warnings, self.bars, *self.remedies.values(), self.line_up)
        for part in (*parts, self.note_bar):
            layout.addWidget(part)
        layout.addWidget(self.aspect, 0, Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(self.why, 1)
        layout.addWidget(self.descriptors)
        layout.addStretch(0)
        return content

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected:
            self._refresh()

    def _refresh(self) -> None:
        entry = self._session.selected
        self.setCurrentIndex(2 if self._session.compared else int(entry is not None))
        if entry is None or self._session.compared:
            return
        index = self._session.chosen_note
        if index is not None and index >= len(entry.notes.spans):
            index = None
        title, detail, ranking = headline(entry, index)
        region, judged = self._session.region, self._details.region
        if region and index is None and not state_text(entry):
            solo = judged.value.solo if judged.value else None
            title, detail, ranking = region_headline(entry, region, solo, judged.error)
        done = entry.state is State.DONE
        self.name.show_text(entry.name)
        self.texture.setVisible((done or entry.is_live) and bool(self._session.model.names))
        is_overruled = entry.texture != "auto" and not entry.is_live
        self.automatic.setVisible(is_overruled and not self.texture.isHidden())
        self.texture.set_current("ensemble" if entry.is_ensemble else "solo")
        self.title.setText(title)
        set_role(self.title, "title" if len(title) <= _LONGEST_LARGE_TITLE else "long-title")
        self.confidence.setText(percent(ranking[0][1]) if ranking else "")
        self.detail.setText(detail)
        self.detail.setVisible(bool(detail))
        warnings = result_warnings(entry, self._session.model)
        self.warnings.setText("\n".join(f"⚠ {capitalised(text)}" for text in warnings))
        self.warnings.setVisible(bool(warnings))
        self.bars.show_ranking(ranking)
        for state, button in self.remedies.items():
            button.setVisible(entry.state is state)
        self.line_up.setVisible(done and entry.has_roll)
        self.line_up.show_entry(entry)
        self._show_note(entry, index, ranking)

    def _show_descriptors(self, entry: SoundEntry, *, wanted: bool) -> None:
        details, focus = self._details, self._session.focus
        columns = [Column("Sound", details.descriptors.value)]
        if self._session.region:
            judged = details.region.value
            columns.append(Column("Region", judged.descriptors if judged else None))
        if focus and len(entry.notes.spans) > 1:
            title = "Last note" if entry.is_live else f"Note {focus.index + 1}"
            columns.append(Column(title, details.note_descriptors.value))
        is_audible = entry.solo is not None and entry.solo.found.reason != SILENT
        self.descriptors.setVisible(wanted and is_audible)
        self.descriptors.show_columns(columns)

    def _show_note(self, entry: SoundEntry, chosen: int | None, ranking: Ranking) -> None:
        focus, notes = self._session.focus, entry.notes
        count = len(notes.spans)
        self.note_bar.setVisible(count > 1 and not entry.is_live)
        self.aspect.setVisible(count > 0)
        wants_why = count > 0 and self.aspect.current == "why"
        self.why.setVisible(wants_why and focus is not None and focus.index < count)
        self._show_descriptors(entry, wanted=not wants_why)
        step = "Step through notes" if chosen is None else f"Note {chosen + 1} of {count}"
        self.note_name.setText(step)
        if focus is None or focus.index >= count:
            return
        pitch = note_name(focus.note.span.midi)
        heading = f"Note {focus.index + 1}, {pitch}" if count > 1 else ""
        heading = pitch if entry.is_live else heading
        if entry.has_roll and (entry.is_ensemble or len(notes.line_up) > 1):
            ranking, name = notes.rankings[focus.index], notes.names[focus.index]
            heading = f"{heading or 'This note'}: {name}, {percent(ranking[0][1])}"
        model = self._session.model
        known = [name for name, _ in ranking[:2] if name in model.names]
        self.why.explain(model, focus, known, heading)
