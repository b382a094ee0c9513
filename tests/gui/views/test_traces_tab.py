"""Drawing, editing and hearing traces, driven by the mouse."""

import numpy as np
import pytest
from map_tools import A, B, C, at, drag
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit
from window_tools import colour_at, item_in, settle

from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.model.queries import instrument_points, note_path
from timbre_gui.tracing.surface import dot_colours
from timbre_gui.widgets import theme

pytestmark = pytest.mark.usefixtures("speaker")
LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier


def places_of(trace):
    return pytest.approx(trace.vertices()[:, :2], abs=0.03)


def test_a_dragged_line_shows_its_envelopes_as_it_grows_and_appears_in_3d(
    window, traces_tab, model
):
    drag(traces_tab, A, B, release=False)
    growing = traces_tab.pane.envelopes.envelopes_db
    assert not window.session.traces
    QTest.mouseMove(traces_tab.map.viewport(), at(traces_tab, C))
    QTest.mouseRelease(traces_tab.map.viewport(), LEFT, pos=at(traces_tab, C))
    (trace,) = window.session.traces
    assert np.array([A, C]) == places_of(trace)
    assert not trace.vertices()[:, 2:].any()
    assert "average" in traces_tab.pane.hidden_note.text()
    envelopes_db = model.space.back_project(np.linspace(*trace.vertices(), 10))
    assert traces_tab.pane.envelopes.envelopes_db == pytest.approx(envelopes_db)
    assert np.abs(growing[-1] - envelopes_db[-1]).max() > 3
    assert window.overlays.items["trace/0"].dots == pytest.approx(trace.sample(10))
    first = dot_colours(10)[0].name()
    assert colour_at(traces_tab.map, traces_tab.map.pixels_of(trace.vertices()[0])) == first
    for scale in ("linear", "log"):
        QTest.mouseClick(traces_tab.pane.scale.buttons[scale], LEFT)
        bold = traces_tab.pane.envelopes.spectrum_pixels(model.space.grid_hz, envelopes_db[0])
        assert colour_at(traces_tab.pane.envelopes, bold[30] - 0.5) == first
    traces_tab.pane.count.setValue(4)
    assert len(traces_tab.pane.envelopes.envelopes_db) == 4


def test_a_line_between_instruments_runs_through_all_dimensions(window, traces_tab, model):
    drag(traces_tab, "piano", "oboe")
    (trace,) = window.session.traces
    assert (trace.name, trace.between) == ("Piano → oboe", ("piano", "oboe"))
    assert trace.vertices() == pytest.approx(instrument_points(model, trace.between))
    drag(traces_tab, "oboe", (1.8, 1.8))
    (trace,) = window.session.traces
    assert (trace.name, trace.between) == ("Trace 1", None)


def test_points_and_freehand_traces_can_be_drawn_and_reshaped(window, traces_tab):
    port = traces_tab.map.viewport()
    for place in (A, B, C):
        drag(traces_tab, place, tool="points", keys=SHIFT)
    QTest.mouseDClick(port, LEFT, SHIFT, at(traces_tab, C))
    QTest.mouseRelease(port, LEFT, SHIFT, at(traces_tab, C))
    assert np.array([A, B, C]) == places_of(window.session.traces[0])
    drag(traces_tab, B, (1.6, 1.6))
    assert np.array([A, (1.6, 1.6), C]) == places_of(window.session.traces[0])
    drag(traces_tab, *((x, -1.7) for x in np.linspace(-1.8, 1.8, 37)), tool="freehand")
    drag(traces_tab, (0, -1.7), (0, -1.3), tool="move")
    heights = window.session.traces[1].vertices()[:, 1]
    assert heights[[0, 18, -1]] == pytest.approx([-1.7, -1.3, -1.7], abs=0.03)
    assert -1.65 < heights[15] < -1.35
    drag(traces_tab, (0.5, 1.1), (0.2, 1.1))
    assert np.array([A, (1.6, 1.6), C]) - (0.3, 0) == places_of(window.session.traces[0])
    QTest.mouseDClick(port, LEFT, pos=at(traces_tab, (1.3, 1.6)))
    assert len(window.session.traces[0].points) == 2


def test_escape_drops_a_trace_in_the_making(window, traces_tab, speaker):
    drag(traces_tab, A, B, release=False)
    QTest.keyClick(traces_tab.map, Qt.Key.Key_Escape)
    QTest.mouseRelease(traces_tab.map.viewport(), LEFT, pos=at(traces_tab, B))
    assert (window.session.traces, traces_tab.editor.draft, speaker.source) == ((), None, None)


def test_rename_delete_undo_and_redo(window, traces_tab, qtbot):
    def names():
        listed = [
            traces_tab.pane.list.item(row).text() for row in range(traces_tab.pane.list.count())
        ]
        assert listed == [trace.name for trace in window.session.traces]
        return listed

    drag(traces_tab, A, B)
    drag(traces_tab, (-1.5, -1.5), C)
    traces_tab.pane.rename.trigger()
    QTest.keyClicks(editor := traces_tab.pane.list.findChild(QLineEdit), "<i>help</i>")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: window.session.traces[1].name != "Trace 2")
    QTest.mouseClick(traces_tab.pane.list.viewport(), LEFT, pos=QPoint(20, 8))
    QTest.keyClick(traces_tab.pane.list, Qt.Key.Key_Delete)
    assert names() == ["<i>help</i>"]
    QTest.keyClick(traces_tab.map, Qt.Key.Key_Z, CONTROL)
    assert names() == ["Trace 1", "<i>help</i>"]
    QTest.keyClick(traces_tab.map, Qt.Key.Key_Z, CONTROL)
    assert names() == ["Trace 1", "Trace 2"]
    QTest.keyClick(traces_tab.map, Qt.Key.Key_Z, CONTROL | SHIFT)
    assert names() == ["Trace 1", "<i>help</i>"]


def test_hovering_shows_the_point_with_the_hidden_components_as_chosen(traces_tab, model, qtbot):
    traces_tab.controls.hold.setCurrentText("Oboe")
    QTest.keyClick(traces_tab.controls.up, Qt.Key.Key_Down)
    traces_tab.map.box.setRange(xRange=(-2, 2), yRange=(-2, 2))
    QTest.mouseMove(traces_tab.map.viewport(), at(traces_tab, (-1.8, 1.5)))
    expected = instrument_points(model, ["oboe"])[0]
    expected[[0, 2]] = -1.8, 1.5
    qtbot.waitUntil(lambda: traces_tab.pane.envelopes.hovered == pytest.approx(expected, abs=0.03))
    pixels = traces_tab.pane.envelopes.spectrum_pixels(
        model.space.grid_hz, model.space.back_project(traces_tab.pane.envelopes.hovered)
    )
    shade = QColor(colour_at(traces_tab.pane.envelopes, pixels[20] - 0.5)).lightness()
    assert abs(shade - QColor(theme.palette().sound).lightness()) < 70


def test_ready_made_traces_are_added_and_framed(window, traces_tab):
    traces_tab.map.box.setRange(xRange=(0, 1), yRange=(0, 1))
    item_in(traces_tab.pane.ready_made, "2. ").trigger()
    item_in(traces_tab.pane.ready_made, "Falling").trigger()
    item_in(traces_tab.pane.ready_made, "From clarinet", "Trumpet").trigger()
    axis, diagonal, joining = window.session.traces
    assert np.array([(0, -2), (0, 2)]) == places_of(axis)
    assert joining.between == ("clarinet", "trumpet")
    assert all(
        traces_tab.map.area.contains(*pixel)
        for pixel in traces_tab.map.pixels_of(diagonal.vertices())
    )


def test_dragging_sounds_the_point_under_the_pointer_until_release(
    window, traces_tab, model, speaker
):
    window.play_panel.bar.pitch.setCurrentText("A2")
    traits = item_in(window.menu("Sound"), "Synthesise", "Keep Learnt")
    traits.trigger()
    drag(traces_tab, C, A, tool="hear", release=False)
    heard = analyse_sound(Audio(speaker.read(22_050))).note(0)
    assert heard.span.midi == 45
    assert np.median(note_path(model, heard), axis=0)[:2] == pytest.approx(A, abs=0.1)
    QTest.mouseRelease(traces_tab.map.viewport(), LEFT, pos=at(traces_tab, A))
    assert not speaker.read(4410)[2205:].any()
    assert not window.session.traces
    assert window.play_panel.bar.subject.text() == "Point at (−0.6, 0.6)"


def test_traces_stay_legible_in_a_small_window_and_grow_back(open_window, qtbot):
    window = open_window(size=(960, 470))
    traces_tab = window.show_tab("Traces")
    button = traces_tab.tools["freehand"]
    settle(qtbot, window)
    assert window.width() == 960
    assert button.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonIconOnly
    levels = traces_tab.pane.envelopes.getAxis("left")._tickLevels[0]
    assert (
        2
        <= len(levels)
        <= traces_tab.pane.envelopes.area.height() / traces_tab.fontMetrics().height() + 1
    )
    assert traces_tab.map.getAxis("left").label.boundingRect().width() < traces_tab.map.height()
    assert window.play_panel.bar.morph.slider.width() > 60
    window.resize(1440, 900)
    qtbot.waitUntil(lambda: button.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    qtbot.waitUntil(lambda: button.width() >= button.sizeHint().width())
