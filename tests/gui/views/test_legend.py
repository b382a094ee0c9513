"""The legend of instruments, and the room that it leaves."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from window_tools import LEFT, open_sounds

from timbre_gui.views.panels.instruments import InstrumentPanel
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.view import SpaceView


def titles(panel):
    return [switch.title for switch in panel.listed]


def test_it_lists_those_on_show_and_finds_the_others(window, qtbot):
    panel, session = window.findChild(InstrumentPanel), window.session
    assert titles(panel) == ["Violin", "Oboe", "Clarinet", "Trumpet", "Piano"]
    for typed, found in {
        "horn": ["Horn", "English horn"], "double bass": ["Contrabass"], "kazoo": [],
        "brass": ["Brass", "Trumpet", "Horn", "Trombone", "Tuba"],
    }.items():  # fmt: skip
        panel.search.setText(typed)
        assert titles(panel) == found
    panel.search.clear()
    qtbot.keyClicks(panel.search, "cel\r")
    assert "cello" in session.shown and "Cello" in titles(panel) and not panel.search.text()


def test_one_that_is_hidden_by_a_click_stays_to_be_clicked_again(window, qtbot):
    panel = window.findChild(InstrumentPanel)
    for is_shown in (False, True):
        qtbot.mouseClick(panel.listed[1], LEFT)
        assert ("oboe" in window.session.shown) is is_shown


def test_the_keys_lead_from_the_search_into_the_list(window, qtbot):
    panel = window.findChild(InstrumentPanel)
    qtbot.waitUntil(window.isActiveWindow)
    panel.seek.trigger()
    qtbot.keyClicks(panel.search, "bass c")
    qtbot.keyClick(panel.search, Qt.Key.Key_Down)
    qtbot.keyClick(QApplication.focusWidget(), Qt.Key.Key_Space)
    assert "bass clarinet" in window.session.shown


def test_a_small_window_has_room_for_the_sounds_and_the_space(window, qtbot, phrase):
    window.session.set_shown(window.session.model.names)
    open_sounds(qtbot, window, phrase)
    rows = window.findChild(SoundList).view
    assert rows.height() // rows.sizeHintForRow(0) >= 9
    assert window.findChild(SpaceView).height() >= 380
