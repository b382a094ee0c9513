"""The Sound and Edit menus, and the play controls."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractButton, QApplication, QMenu, QWidget

from engine.core.wording import counted
from timbre_gui.playback.wav_export import save_sound
from timbre_gui.shell import exports
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.relink import find_moved
from timbre_gui.state.sounds import SoundEntry, State, Texture
from timbre_gui.state.wording import clock
from timbre_gui.views.panels.line_up_dialogs import GivenLineUp, PossibleInstruments
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.widgets import dialogs, icons
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.text import label, menu_text

_NEIGHBOURS = 10
_TEXTURES: dict[Texture, str] = {
    "auto": "Tell Solo from Ensemble Automatically",
    "solo": "Treat as Solo",
    "ensemble": "Treat as Ensemble",
}


class SoundCommands(QObject):
    """Actions on the selected sound; each is enabled only while it can do something."""

    def __init__(self, window: MainWindow, sounds: SoundList) -> None:
        super().__init__(window)
        self._window, self._session, self._sounds = window, window.session, sounds
        session, transport, action = window.session, window.transport, partial(make_action, self)
        self.play = action("Play", transport.toggle, shortcut="Space", icon="play",
                           tip="Play or pause the selected sound")  # fmt: skip
        self.rewind = action(
            "Go to Start", lambda: transport.seek(0), shortcut="Home", icon="start"
        )
        self.previous_note = action(
            "Previous Note", lambda: transport.step_note(-1), shortcut="Ctrl+[", icon="left"
        )
        self.next_note = action(
            "Next Note", lambda: transport.step_note(1), shortcut="Ctrl+]", icon="right"
        )
        self.whole_sound = action(
            "Back to the Whole Sound", lambda: session.choose_note(None), icon="close"
        )
        self.next_compared = action(
            "Play Next Compared Sound", transport.play_next_compared, shortcut="Ctrl+B",
            tip="Switch between the compared sounds, which play equally loud",
        )  # fmt: skip
        self.compare_menu = QMenu("Compare With", window.menu("Sound"))
        self.compare_menu.aboutToShow.connect(self._offer_comparisons)
        self.compare = self.compare_menu.menuAction()
        self.compare.setIconText("Compare")
        self.compare.setToolTip("Compare the selected sound with another; or Ctrl-click several")
        self.compare_region = action(
            "Compare Region", lambda: session.add_region(compare=True), shortcut="Ctrl+K",
            tip="List the region, and compare it with the whole sound or in that sound's place",
        )  # fmt: skip
        self.add_region = action(
            "Add Region to Sounds", session.add_region, tip="List the region as a sound of its own"
        )
        self.clear_region = action("Clear Region", lambda: session.set_region(None), icon="close")
        self.again = action("Analyse Again", lambda: session.retry(sounds.marked()), shortcut="F5")
        self.locate = action("Locate File…", self._locate,
                             tip="Find a moved file; others that moved with it follow")  # fmt: skip
        self.line_up = action("Say Who Plays…", self._ask_line_up,
                              tip="Give the line-up, such as two violins and a cello")  # fmt: skip
        self.possible = action("Search Among Fewer Instruments…", self._ask_possible,
                               tip="Say which instruments may be playing")  # fmt: skip
        self.notes = action("Export Notes…", lambda: exports.export_notes(window),
                            tip="Save the notes as MIDI, CSV, JSON or Audacity labels")  # fmt: skip
        self.stems = action("Export Stems…", lambda: exports.export_stems(window),
                            tip="Save each player as a WAV file, and the rest")  # fmt: skip
        self.save = action("Save as WAV…", self._save, icon="save",
                           tip="Save the selected take or synthesised sound as WAV")  # fmt: skip
        self.remove = action("Remove from List", lambda: self._remove(sounds.marked()),
                             icon="delete", tip="Remove from the list; the file stays")  # fmt: skip
        # The key marked "delete" on a Mac is Backspace.
        self.remove.setShortcuts([QKeySequence("Del"), QKeySequence("Backspace")])
        self.remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.clear = action("Remove All Sounds", lambda: self._remove(session.sounds))
        self.textures = {
            texture: action(text, partial(self.set_texture, texture), checkable=True)
            for texture, text in _TEXTURES.items()
        }
        group = QActionGroup(self)
        for choice in self.textures.values():
            group.addAction(choice)
        self.time = label(role="muted")
        self.time.setMinimumWidth(self.time.fontMetrics().horizontalAdvance("00:00.0 / 00:00.0"))
        for signal in (
            session.selection_changed, session.audio_changed, session.sounds_changed,
            session.sound_updated, session.note_chosen, transport.changed,
            session.region_changed, session.compared_changed,
        ):  # fmt: skip
            signal.connect(self._refresh)
        transport.moved.connect(self._show_time)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._guard_space_bar)
        self._refresh()

    def set_texture(self, texture: Texture) -> None:
        """Choose between solo and ensemble for the selected sound."""
        if entry := self._session.selected:
            self._session.set_texture(entry, texture)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        overriding = event.type() == QEvent.Type.ShortcutOverride
        if overriding and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Space:
            event.accept()
            return True
        return False

    def _guard_space_bar(self, old: QWidget | None, new: QWidget | None) -> None:
        """On a button that has the focus, the space bar belongs to the button, not to Play."""
        if old is not None:
            old.removeEventFilter(self)
        if isinstance(new, QAbstractButton):
            new.installEventFilter(self)

    def install(self) -> None:
        """Fill the Sound menu and the list's own menu."""
        menu = self._window.menu("Sound")
        menu.addActions([self.play, self.compare, self.next_compared])
        for title, actions in {
            "Go To": [self.rewind, self.previous_note, self.next_note, self.whole_sound],
            "Region": [self.compare_region, self.add_region, self.clear_region],
            "Solo or Ensemble": [*self.textures.values(), self.line_up, self.possible],
        }.items():
            submenu = menu.addMenu(title)
            submenu.setToolTipsVisible(True)
            submenu.addActions(actions)
        menu.addActions([self.again, self.locate])
        self._sounds.view.addActions(
            [self.compare, self.again, self.locate, self.save, self.remove]
        )
        self._sounds.view.doubleClicked.connect(self.play.trigger)
        self._sounds.add_buttons([self.save, self.remove])

    def install_tools(self) -> None:
        """Add Play and the time to the toolbar."""
        window = self._window
        window.add_tool(self.play)
        window.add_tool(self.time)
        window.add_tool(self.compare)
        button = window.toolbar.widgetForAction(self.play)
        button.setMinimumWidth(button.fontMetrics().horizontalAdvance("Pause") + 44)

    def _refresh(self) -> None:
        session, playing = self._session, self._window.transport.playing
        # A take cannot be played, edited or saved until it has ended.
        entry, audio = (None, None) if session.is_live else (session.selected, session.audio)
        several_notes = bool(entry and len(entry.notes.spans) > 1)
        named = bool(entry and entry.state is State.DONE and session.model.names)
        for actions, enabled in (
            ([self.play, self.rewind], audio is not None),
            ([self.previous_note, self.next_note], several_notes),
            ([self.whole_sound], session.chosen_note is not None),
            ([self.compare_region, self.add_region, self.clear_region], bool(session.region)),
            ([self.next_compared], bool(session.compared) and session.live not in session.compared),
            ([self.compare], entry is not None and len(session.sounds) > 1),
            ([self.again, self.remove, self.clear], entry is not None),
            ([self.save], bool(entry and entry.audio)),
            ([self.locate], bool(entry and entry.state is State.MISSING)),
            ([self.line_up, self.possible, *self.textures.values()], named),
            ([self.notes], named and bool(entry and any(entry.notes.rankings))),
            ([self.stems], bool(audio and entry and entry.notes.lanes)),
        ):
            for action in actions:
                action.setEnabled(enabled)
        self.textures[entry.texture if entry else "auto"].setChecked(True)
        if self.play.text() != (text := "Pause" if playing else "Play"):
            self.play.setText(text)
            self.play.setIcon(icons.icon(text.lower()))
        self._show_time()

    def _offer_comparisons(self) -> None:
        """The selected sound's neighbours in the list. The one that is picked is the reference."""
        session, entry = self._session, self._session.selected
        self.compare_menu.clear()
        if entry is not None and entry in session.sounds:
            first = max(session.sounds.index(entry) - _NEIGHBOURS, 0)
            for other in session.sounds[first : first + 2 * _NEIGHBOURS + 1]:
                if other is not entry:
                    choose = partial(session.compare, [other, entry])
                    self.compare_menu.addAction(menu_text(other.name), choose)

    def _show_time(self) -> None:
        audio = None if self._session.is_live else self._session.audio
        position_s = self._window.transport.position_s
        self.time.setText(f"{clock(position_s)} / {clock(audio.duration_s)}" if audio else "")

    def _save(self) -> None:
        for entry in self._sounds.marked():
            if (
                entry.audio
                and not entry.is_live
                and not save_sound(self._window, self._window.jobs, entry)
            ):
                break

    def _remove(self, entries: Sequence[SoundEntry]) -> None:
        if entries:
            what = entries[0].name if len(entries) == 1 else counted(len(entries), "sound")
            self._session.remove(entries)
            self._window.notify(f"Removed {what}. Edit ▸ Undo takes that back.")

    def _ask_line_up(self) -> None:
        if entry := self._session.selected:
            GivenLineUp(self._window, self._session, entry).open()

    def _ask_possible(self) -> None:
        if entry := self._session.selected:
            PossibleInstruments(self._window, self._session, entry).open()

    def _locate(self) -> None:
        entry, session = self._session.selected, self._session
        if entry is None or (old := entry.path) is None:
            return
        if (new := dialogs.ask_open_path(self._window, f"Locate {entry.name}")) is None:
            return
        paths = {other: other.path for other in session.sounds if other.path}
        others = [path for path in dict.fromkeys(paths.values()) if path != old]

        def relink(found: dict[Path, Path]) -> None:
            moves = {old: new} | found
            session.relink({each: moves[path] for each, path in paths.items() if path in moves})
            self._window.notify(f"Found {counted(len(found) + 1, 'file')}")

        self._window.jobs.submit(lambda progress: find_moved(old, new, others), relink)
