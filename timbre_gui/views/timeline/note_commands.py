"""The commands that correct notes: a menu, its keys, and a strip below the piano roll."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.detection.types import Player, player_name
from timbre_gui.state.wording import capitalised
from timbre_gui.views.context import Context
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets.controls import ElidedLabel, make_action, tool_button
from timbre_gui.widgets.export import Figure
from timbre_gui.widgets.layouts import bar
from timbre_gui.widgets.text import menu_text

_NUMBERED_LANES = 9
_ADVICE = "Click or drag round notes to correct them"


class NoteCommands(QObject):
    """`menu` also belongs in the Edit menu. The keys work while the timeline has the focus."""

    def __init__(self, context: Context, timeline: Timeline, figure: Figure) -> None:
        super().__init__(timeline)
        self._session, self._timeline, self._figure = context.session, timeline, figure
        self._editor = editor = timeline.editor
        action, transport = self._action, context.transport
        self.give = action("Give To…", self._pop_up_players, "G", tip="Say who plays these notes")
        self.spread = action(
            "Spread to Similar Notes", editor.spread, "Shift+G",
            tip="Repeat the last change of player on the notes that sound like it",
        )  # fmt: skip
        self.split = action("Split", lambda: editor.split(transport.marker_s), "S",
                            tip="Split at the playhead, or else in the middle")  # fmt: skip
        self.merge = action("Merge", editor.merge, "M", tip="Join them, at the longest's pitch")
        self.delete = action("Delete", editor.delete, "Del", "Backspace")
        self._pitches = [
            action(text, partial(editor.transpose, semitones), keys)
            for text, semitones, keys in (
                ("Up a Semitone", 1, "Up"), ("Down a Semitone", -1, "Down"),
                ("Up an Octave", 12, "Shift+Up"), ("Down an Octave", -12, "Shift+Down"),
            )
        ]  # fmt: skip
        self._all = action("All Notes", editor.select_all, "Ctrl+A")
        self._widening = [
            action("The Whole Lane", self._select_lanes, "L"),
            action("Similar Notes", editor.select_similar, "Shift+L"),
            action("The Player's Next Note Too", partial(self._extend, 1), "Ctrl+Right"),
            action("The Player's Previous Note Too", partial(self._extend, -1), "Ctrl+Left"),
        ]
        self.revert = action("Remove All Corrections", editor.revert)
        for lane in range(_NUMBERED_LANES):
            action(f"Give to Lane {lane + 1}", partial(self._give_to_lane, lane), str(lane + 1))
        self.menu = QMenu("Notes", timeline)
        self._fill(self.menu, self.split)
        self.selected = ElidedLabel("muted")
        self.buttons = {
            each: tool_button(each)
            for each in (self.spread, self.give, self.split, self.merge, self.delete)
        }
        self.strip = bar(self.selected, *self.buttons.values(), role="header", wide=self.selected)
        timeline.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        timeline.customContextMenuRequested.connect(self._pop_up)
        editor.changed.connect(self._refresh)
        editor.told.connect(context.shell.notify)
        self._refresh()

    def _action(self, text: str, run: Callable[[], object], *keys: str, tip: str = "") -> QAction:
        action = make_action(self, text, run, shortcut=keys[0] if keys else None, tip=tip)
        action.setShortcuts([QKeySequence(each) for each in keys])
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.setShortcutVisibleInContextMenu(True)
        self._timeline.addAction(action)
        return action

    def _fill(self, menu: QMenu, split: QAction) -> None:
        menu.setToolTipsVisible(True)
        players = menu.addMenu("Give To")
        players.aboutToShow.connect(partial(self._fill_players, players))
        menu.addAction(self.spread)
        menu.addSeparator()
        menu.addMenu("Pitch").addActions(self._pitches)
        menu.addActions([split, self.merge, self.delete])
        menu.addSeparator()
        menu.addMenu("Select").addActions([self._all, *self._widening])
        menu.addAction(self.revert)

    def _fill_players(self, menu: QMenu) -> None:
        """Those present, one more of each, and every other instrument by family."""
        for stale in menu.findChildren(QMenu):
            stale.deleteLater()
        menu.clear()
        lanes = self._lanes()

        def offer(within: QMenu, instrument: str, part: int, tail: str = "") -> None:
            text = menu_text(capitalised(player_name(instrument, part))) + tail
            item = within.addAction(text, partial(self._editor.reassign, instrument, part))
            item.setEnabled(bool(self._editor.indices))

        for lane, player in enumerate(lanes, 1):
            offer(menu, player.instrument, player.part, f"\t{lane}" * (lane <= _NUMBERED_LANES))
        menu.addSeparator()
        more, others = menu.addMenu("Another Player"), menu.addMenu("Another Instrument")
        present = dict.fromkeys(player.instrument for player in lanes)
        for name in present:
            parts = {player.part for player in lanes if player.instrument == name}
            offer(more, name, min(set(range(1, len(parts) + 2)) - parts))
        families: dict[str, QMenu] = {}
        for each in self._session.model.instruments:
            if each.name not in present:
                if each.family not in families:
                    families[each.family] = others.addMenu(menu_text(capitalised(each.family)))
                offer(families[each.family], each.name, 1)
        more.setEnabled(bool(present))
        others.setEnabled(bool(families))

    def _pop_up(self, position: QPoint) -> None:
        """What lies under the pointer is selected first, unless it is already."""
        timeline, entry = self._timeline, self._session.selected
        if entry is None or not entry.has_roll:
            self._figure.show_menu(position)
            return
        time_s = timeline.select_for_menu(position.toPointF())
        menu = _passing_menu(timeline)
        split = self.split
        if time_s is not None:
            split = make_action(menu, "Split Here", partial(self._editor.split, time_s))
        self._fill(menu, split)
        menu.addSeparator()
        self._figure.fill_menu(menu.addMenu("Export As"))
        menu.popup(timeline.mapToGlobal(position))

    def _pop_up_players(self) -> None:
        menu, button = _passing_menu(self._timeline), self.buttons[self.give]
        self._fill_players(menu)
        menu.popup(button.mapToGlobal(QPoint(0, -menu.sizeHint().height())))

    def _lanes(self) -> list[Player]:
        return self._session.selected.notes.lanes if self._session.selected else []

    def _give_to_lane(self, lane: int) -> None:
        for player in self._lanes()[lane : lane + 1]:
            self._editor.reassign(player.instrument, player.part)

    def _select_lanes(self) -> None:
        editor = self._editor
        editor.select_lanes([editor.notes[index].player for index in editor.indices])

    def _extend(self, step: int) -> None:
        if (index := self._editor.extend(step)) is not None:
            self._session.choose_note(index)

    def _refresh(self) -> None:
        editor, entry = self._editor, None if self._session.is_live else self._session.selected
        notes, spreads_to = [editor.notes[index] for index in editor.indices], editor.spreads_to
        for each in (self.give, self.split, self.delete, *self._pitches, *self._widening):
            each.setEnabled(bool(notes))
        self.merge.setEnabled(len(notes) > 1)
        self.spread.setEnabled(spreads_to is not None)
        self._all.setEnabled(bool(editor.notes))
        self.revert.setEnabled(bool(entry and entry.corrections))
        self.menu.setEnabled(bool(entry and (entry.detection or entry.corrections)))
        self.strip.setVisible(bool(editor.notes))
        for action, button in self.buttons.items():
            button.setVisible(action.isEnabled() if action is self.spread else bool(notes))
        what = note_name(notes[0].span.midi) if len(notes) == 1 else counted(len(notes), "note")
        players = ", ".join(dict.fromkeys(note.player for note in notes))
        self.selected.show_text(f"{what} · {players}" if notes else _ADVICE)


def _passing_menu(parent: QWidget) -> QMenu:
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu
