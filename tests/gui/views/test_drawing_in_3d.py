"""Drawing and dragging traces in the 3D Spectrum view."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from window_tools import LEFT, drag, move, point, settle

from engine.model.queries import instrument_points
from timbre_gui.views.space3d.tab import SpaceTab

pytestmark = pytest.mark.usefixtures("speaker")
SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def tab(window, qtbot):
    tab = window.findChild(SpaceTab)
    tab.draw.trigger()
    settle(qtbot, window)
    return tab


def depths(tab, points):
    return tab.view.scene.shapes.frame.coordinates(points) @ tab.view.viewport().axes[2]


def test_a_line_follows_the_pointer_at_one_depth_and_a_point_keeps_its_own(window, tab, qtbot):
    view, surface, session = tab.view, tab.drawing.surface, window.session
    start = view.rect().center()
    end, box = start + QPoint(260, -170), view.viewport().box
    QTest.mousePress(view, LEFT, SHIFT, start)
    move(view, end, LEFT, SHIFT)
    qtbot.wait(60)
    assert view.viewport().box == pytest.approx(box)
    drawn = window.context.editor.draft.vertices()
    assert [point(pixel) for pixel in surface.pixels_of(drawn)] == [start, end]
    assert np.ptp(depths(tab, drawn)) < 1e-9
    assert tab.drawing.pane.envelopes.isVisible()
    assert tab.drawing.pane.envelopes.envelopes_db[-1] == pytest.approx(
        session.model.space.back_project(drawn[-1])
    )
    QTest.mouseRelease(view, LEFT, SHIFT, end)
    drag(view, QPoint(30, 60), QPoint(130, 80), CONTROL)
    settle(qtbot, window)
    assert np.ptp(depths(tab, drawn)) > 0.1
    handle = point(surface.pixels_of(drawn[0]))
    drag(view, handle, handle + QPoint(-40, 30), SHIFT)
    (trace,) = session.traces
    assert depths(tab, trace.vertices()) == pytest.approx(depths(tab, drawn))
    assert np.abs(trace.vertices() - drawn).max(axis=1).astype(bool).tolist() == [True, False]
    window.undo.trigger()
    assert session.traces[0].vertices() == pytest.approx(drawn)


def test_ends_snap_to_instruments_and_identity_gives_the_mouse_back(window, tab, model, qtbot):
    ends = instrument_points(model, ["piano", "violin"])
    start, end = (point(pixel + 3) for pixel in tab.drawing.surface.pixels_of(ends))
    drag(tab.view, start, end)
    (trace,) = window.session.traces
    assert trace.between == ("piano", "violin")
    assert window.play_panel.isVisible()
    assert window.context.synth.subject.title == trace.name
    tab.switch.trigger()
    camera = window.session.camera
    drag(tab.view, start, end)
    assert not (tab.draw.isChecked() or tab.drawing.pane.isVisible())
    assert window.session.traces == (trace,) and window.session.camera != camera
