"""The Identity map, the switch to Spectrum, and the user's sound in both."""

import itertools

import numpy as np
import pytest
from signals import audio_of, tone
from window_tools import LEFT, open_sounds, point, settle

from timbre_gui.state.camera import MAP_CAMERA, Camera
from timbre_gui.state.session_file import Snapshot, read_session, write_session
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.space3d.tab import SpaceTab


@pytest.fixture
def tab(window):
    return window.findChild(SpaceTab)


def test_every_instrument_is_named_and_a_click_plays_it(user, tab, qtbot, phrase):
    window, view = user.window, tab.view
    (entry,) = open_sounds(qtbot, window, phrase)
    areas = view.scene.labels.areas
    assert tab.space.current == "identity" and set(areas) >= set(window.session.model.names)
    assert not any(a.intersects(b) for a, b in itertools.combinations(areas.values(), 2))
    assert view.scene.cloud.map_points is entry.solo.placement.notes
    user.click(view, areas["tuba"].center().toPoint())
    assert window.context.synth.subject.name == "tuba" and user.heard[-1].any()


def test_the_switch_glides_and_is_saved_with_both_cameras(window, tab, qtbot, tmp_path):
    session, shares = window.session, set()
    session.set_camera(turned := MAP_CAMERA.orbited(10, 5))
    qtbot.mouseClick(tab.space.buttons["spectrum"], LEFT)
    qtbot.waitUntil(lambda: shares.add(tab.view.scene.share) or 0 in shares, timeout=20_000)
    assert any(0 < share < 1 for share in shares) and session.camera == Camera()
    write_session(tmp_path / "s", Snapshot.of(session))
    saved = read_session(tmp_path / "s")
    assert (saved.space.view, saved.camera, saved.map_camera) == ("spectrum", Camera(), turned)


def test_a_model_without_a_map_shows_spectrum_and_says_why(window, tab, small_model):
    window.session.set_model(small_model)
    assert tab.space.current == "spectrum" and not tab.space.buttons["identity"].isEnabled()
    assert "without an Identity map" in tab.view.caption


def test_spectrum_has_the_register_the_cloud_and_why_a_note_is_far(window, tab, qtbot, shared):
    session, view = window.session, tab.view
    session.set_space(view="spectrum")
    path = shared / "data/notes/oboe/iowa-oboe_069_1.ogg"
    (entry,) = open_sounds(qtbot, window, path)
    name, shapes = entry.solo.verdict.instrument, view.scene.shapes
    register = session.model.prototypes[name].at(69)
    body = next(body for body in view.scene.bodies() if body.name == name)
    assert body.anchor == pytest.approx(shapes.frame.coordinates(register.sustain.mean))
    harsh = [tone(f0_hz, 0.6, levels_db=[-52] * 30 + [-32] * 30) for f0_hz in (110, 165)]
    session.add_audio("harsh", audio_of(np.concatenate(harsh)), origin="recorded", texture="solo")
    settle(qtbot, window)
    assert view.caption.startswith("This note is brighter than most")
    other = 1 - session.focus.index
    dots = view.viewport().project(view.scene.dots(view.scene.cloud))[0]
    qtbot.mouseClick(view, LEFT, pos=point(dots[other]))
    assert session.chosen_note == other


def test_noise_gets_a_path_in_both_spaces_and_descriptors(window, tab, qtbot):
    noise = np.random.default_rng(0).normal(0, 0.1, 20_000) * np.linspace(1, 0, 20_000)
    entry = window.session.add_audio("hiss", audio_of(noise), origin="recorded")
    settle(qtbot, window)
    (track,), table = tab.view.scene.tracks, window.findChild(ResultPanel).descriptors
    assert not entry.solo.spans and all(len(tab.view.scene.way(track, s)) > 10 for s in (0, 1))
    assert table.isVisible() and table.columns[0].values["spectral_flatness"] > 0.8
