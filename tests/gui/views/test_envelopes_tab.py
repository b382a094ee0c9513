"""The envelopes and the table of distances."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from window_tools import add_note, colour_at

from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.model.queries import distance_table

pytestmark = pytest.mark.usefixtures("speaker")
LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier


def test_envelopes_show_instruments_registers_and_the_selected_sound(window, model, speaker, qtbot):
    add_note(window, qtbot)
    window.session.set_shown(["oboe", "piano"])
    view = window.show_tab("Envelopes")
    qtbot.wait(30)
    assert [summary.name for summary in view.maps.summaries] == ["<b>=mine</b>", "Oboe", "Piano"]
    piano = view.maps.tile(2)
    early, late, high = (
        QColor(
            colour_at(
                view.maps, (piano.left() + x * piano.width(), piano.top() + y * piano.height())
            )
        ).lightness()
        for x, y in ((0.1, 0.7), (0.95, 0.7), (0.1, 0.03))
    )
    assert early > late > high
    QTest.mouseClick(view.maps, LEFT, pos=view.maps.tile(0).center().toPoint())
    qtbot.waitUntil(lambda: speaker.source is not None)
    assert analyse_sound(Audio(speaker.read(44_100))).spans[0].midi == 48
    view.registers.setCurrentText("Every register")
    pianos = [summary for summary in view.profile.summaries if summary.instrument == "piano"]
    assert len(pianos) == len(model.prototypes["piano"].registers) > 1


def test_a_cell_of_the_distance_table_opens_its_trace(window, model, qtbot):
    view = window.show_tab("Envelopes")
    QTest.mouseClick(view.page.buttons["distances"], LEFT)
    qtbot.wait(30)
    shown = window.session.shown
    assert view.distances.distances == pytest.approx(distance_table(model, shown))
    QTest.mouseClick(view.distances, LEFT, pos=view.distances.cell(3, 1).center().toPoint())
    assert window.session.traces[0].between == (shown[3], shown[1])
    assert window.tabs.tabText(window.tabs.currentIndex()) == "Traces"
