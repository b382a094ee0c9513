"""The 3D view in Spectrum, judged by the pixels that it draws."""

import itertools
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from window_tools import LEFT, drag, move, of_hue, pixels, point, scroll, settle

from engine.core.instruments import FIRST_LAUNCH
from engine.space.traces import Trace
from timbre_gui.state.camera import Camera
from timbre_gui.state.overlays import Comet, Polyline, Scatter
from timbre_gui.views.panels.instruments import InstrumentPanel
from timbre_gui.views.space3d import meshes, opengl
from timbre_gui.views.space3d.tab import SpaceTab
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets import theme


@pytest.fixture
def view(window, qtbot):
    window.session.set_space(view="spectrum")
    settle(qtbot, window)
    return window.findChild(SpaceView)


def area_of(view, name):
    return int(of_hue(pixels(view), theme.instrument_colour(name)).sum())


def test_spectrum_first_shows_five_lit_instruments(view):
    assert view.scene.lit
    rgb = pixels(view)
    for name in FIRST_LAUNCH:
        shades = rgb[of_hue(rgb, theme.instrument_colour(name))].sum(axis=1)
        assert len(shades) > 600, name
        assert len(np.unique(shades)) > 80, name
    assert area_of(view, "voice") < 50


def test_opengl_draws_a_tube_where_the_projection_says(window, view, qtbot):
    window.session.set_shown(["trumpet"])
    window.session.set_camera(Camera(30, 40, 0.8, (0.2, -0.1, 0.1)))
    settle(qtbot, window)
    x, y = view.viewport().project(view.scene.bodies()[0].spine)[0].round().astype(int).T
    assert of_hue(pixels(view)[y, x], theme.instrument_colour("trumpet")).mean() > 0.8


def test_the_instruments_are_rendered_again_only_when_they_change(window, view, qtbot):
    lit, first = view.scene.lit_bodies, pixels(view)
    renders = lit.renders
    view.reframe()
    assert not view.is_current
    settle(qtbot, window)
    assert lit.renders == renders
    window.session.set_space(tube_scale=0.5)
    settle(qtbot, window)
    assert lit.renders > renders
    assert (pixels(view) != first).any(axis=2).mean() > 0.01


def test_a_picture_between_the_two_spaces_is_rendered_once(view):
    renders = view.scene.lit_bodies.renders
    view.scene.share = 0.5
    view.refresh()
    view.repaint()
    assert view.scene.lit_bodies.renders == renders + 1


def test_show_hide_and_solo(window, view, qtbot):
    panel, session = window.findChild(InstrumentPanel), window.session
    qtbot.mouseClick(panel.switch("Violin"), LEFT, pos=QPoint(10, 8))
    settle(qtbot, window)
    assert area_of(view, "violin") < 50
    panel.browse.trigger()
    settle(qtbot, window)
    before, brass = session.shown, panel.switch("Brass")
    qtbot.mouseClick(brass, LEFT, pos=brass.solo_area().center().toPoint())
    assert set(session.shown) == {"trumpet", "horn", "trombone", "tuba"}
    qtbot.keyClick(brass, Qt.Key.Key_S)
    assert session.shown == before


def test_no_label_covers_another_with_every_instrument_shown(window, view, qtbot):
    window.session.set_shown(window.session.model.names)
    settle(qtbot, window)
    for azimuth_deg in (-66, 20, 140):
        window.session.set_camera(Camera(azimuth_deg))
        view.repaint()
        areas = view.scene.labels.areas
        assert set(areas) == set(window.session.model.names)
        assert not any(a.intersects(b) for a, b in itertools.combinations(areas.values(), 2))
        assert all(view.rect().adjusted(-1, -1, 1, 1).contains(a.toRect()) for a in areas.values())


def test_orbit_pan_zoom_and_reset(window, view, qtbot):
    anchor = view.scene.bodies()[0].anchor[None]
    first = pixels(view)
    drag(view, QPoint(60, 80), QPoint(180, 110))
    assert window.session.camera.azimuth_deg < Camera().azimuth_deg - 30
    assert (pixels(view) != first).any(axis=2).mean() > 0.05
    before = view.viewport().project(anchor)[0][0]
    drag(view, QPoint(60, 80), QPoint(110, 60), Qt.KeyboardModifier.ShiftModifier)
    panned, scale = view.viewport().project(anchor)
    assert panned[0] - before == pytest.approx([50, -20], rel=0.2)
    scroll(view, point(panned[0]), 3)
    zoomed, larger = view.viewport().project(anchor)
    assert larger[0] > 1.5 * scale[0]
    assert zoomed[0] == pytest.approx(panned[0], abs=25)
    qtbot.mouseDClick(view, LEFT, pos=QPoint(20, 60))
    assert window.session.camera == Camera()


def test_hover_names_and_click_singles_out(window, view, qtbot):
    window.session.set_shown(["violin", "piano"])
    settle(qtbot, window)
    violin, piano_before = view.scene.bodies()[0], area_of(view, "piano")
    place = point(view.viewport().project(violin.tubes[0].spine[:1])[0][0])
    move(view, place)
    assert view.card[0].startswith("Violin")
    qtbot.mouseClick(view, LEFT, pos=place)
    move(view, QPoint(5, 40))
    assert view.card == []
    assert area_of(view, "piano") < 0.2 * piano_before < area_of(view, "violin")


def test_components_form_and_width(window, view, qtbot):
    tab = window.findChild(SpaceTab)
    qtbot.keyClick(tab.axes[0], Qt.Key.Key_Down)
    assert window.session.space.components == (1, 0, 2)
    qtbot.mouseClick(tab.form.buttons["gp"], LEFT)
    assert all(body.glass is None and len(body.tubes) == 1 for body in view.scene.bodies())
    settle(qtbot, window)
    thin = area_of(view, "violin")
    qtbot.keyClick(tab.tube_scale, Qt.Key.Key_PageUp)
    settle(qtbot, window)
    assert area_of(view, "violin") > 1.3 * thin


def test_overlays_are_drawn_and_points_answer(window, view, qtbot):
    points, clicked = np.zeros((3, window.session.model.space.dimensions)), []
    points[:, 0] = -0.5, 0.3, 1.0
    window.session.set_shown([])
    window.overlays.set("line", Polyline(points + 0.3, QColor("magenta"), "<b>line"))
    window.overlays.set("comet", Comet(points - 0.2, QColor("yellow")))
    scatter = Scatter(points, QColor("red"), describe="point {}".format, on_click=clicked.append)
    window.overlays.set("scatter", scatter)
    settle(qtbot, window)
    rgb, place = pixels(view), point(view.viewport().project(view.scene.coordinates(points))[0][1])
    assert of_hue(rgb, "magenta").sum() > 100 < of_hue(rgb, "yellow").sum()
    assert of_hue(rgb[place.y(), place.x()], "red")
    qtbot.mouseClick(view, LEFT, pos=place)
    assert (view.card, clicked) == (["point 1"], [1])


def test_a_context_that_pyopengl_cannot_see_draws_the_same(open_window, qtbot, monkeypatch):
    def picture():
        settle(qtbot, window := open_window())
        return pixels(window.findChild(SpaceView))

    usual, gl = picture(), opengl._load_pyopengl()
    monkeypatch.setattr(gl, "glGetString", lambda name: None)
    monkeypatch.setattr(gl, "glDrawElements", lambda *_: None)
    assert np.array_equal(picture(), usual)


@pytest.mark.parametrize("missing", ["context", "PyOpenGL"])
def test_without_opengl_the_shapes_are_flat_and_it_says_so(
    open_window, qtbot, monkeypatch, missing
):
    if missing == "context":
        monkeypatch.setattr(opengl.QOpenGLContext, "create", lambda self: False)
    else:
        monkeypatch.setitem(sys.modules, "OpenGL", None)
    window = open_window()
    window.session.set_space(view="spectrum")
    settle(qtbot, window)
    view = window.findChild(SpaceView)
    assert not view.scene.lit
    assert all(area_of(view, name) > 400 for name in FIRST_LAUNCH)
    assert of_hue(pixels(view)[:26], theme.palette().warning).sum() > 200


def test_an_ellipsoid_lies_one_deviation_out_and_faces_outwards():
    covariance = np.array([[2.0, 0.9, 0.2], [0.9, 1.0, -0.3], [0.2, -0.3, 0.5]])
    mesh = meshes.ellipsoid(np.ones(3), covariance)
    offsets = mesh.vertices[:, :3] - 1
    assert np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(covariance), offsets) == pytest.approx(1)
    a, b, c = offsets[mesh.triangles.T]
    assert (np.einsum("ni,ni->n", np.cross(b - a, c - a), a) > -1e-9).all()


def test_a_tube_has_its_radii_even_round_a_curve_that_stands_still():
    for spine in (np.zeros((5, 3)), np.arange(15.0).reshape(5, 3) ** 2):
        radii = np.linspace(0.1, 0.5, 5)
        rings = meshes.tube(spine, radii, np.zeros(5)).vertices[:, :3].reshape(11, -1, 3)[3:-3]
        assert (
            pytest.approx(np.tile(radii, (rings.shape[1], 1)))
            == np.linalg.norm(rings - spine[:, None], axis=2).T
        )


def test_the_space_makes_room_for_a_trace(window, view, qtbot):
    window.tab("Traces").editor.add(Trace("far", ((-5.0, 0.0), (5.0, 0.0))))
    settle(qtbot, window)
    ends = view.viewport().project(view.scene.coordinates(window.session.traces[0].vertices()))[0]
    assert all(view.rect().contains(*end) for end in ends.astype(int).tolist())
