"""The Traces and Envelopes tabs, driven with the mouse."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit
from window_tools import item_in

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import Audio
from engine.live.mixer import Mixer
from engine.model.queries import distance_table, note_path
from engine.synthesis.prototypes import synthesise_prototype
from engine.traces.landmarks import instrument_points
from timbre_gui import dialogs, theme
from timbre_gui.export import visible_figures
from timbre_gui.sound import player
from timbre_gui.traces.book import dot_colours

LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier
A, B, C = (-0.6, 0.6), (1.2, 0.8), (1.4, -1.0)


class Speaker(Mixer):
    """Takes the place of the sound card: the test pulls the samples."""

    delay_s = 0.0

    def play(self, source):
        self.source = source

    def check(self):
        pass

    close = check


@pytest.fixture(autouse=True)
def speaker(monkeypatch):
    monkeypatch.setattr(player, "Playback", lambda: mixer)
    mixer = Speaker()
    return mixer


@pytest.fixture
def view(window, qtbot):
    view = window.show_tab("Traces")
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.wait(30)
    view.map.box.setRange(xRange=(-2, 2), yRange=(-2, 2))
    return view


def at(view, place):
    """The pixel of a place on the map, or of an instrument."""
    if isinstance(place, str):
        place = view.map.plane.flatten(
            instrument_points(view.synth.window.session.model, [place])[0]
        )
    return QPoint(*view.map.to_pixels(np.array(place, float)).round().astype(int).tolist())


def drag(view, *places, tool=None, release=True, keys=Qt.KeyboardModifier.NoModifier):
    if tool:
        QTest.mouseClick(view.tools[tool], LEFT)
    port = view.map.viewport()
    QTest.mousePress(port, LEFT, keys, at(view, places[0]))
    for place in places[1:]:
        QTest.mouseMove(port, at(view, place))
    if release:
        QTest.mouseRelease(port, LEFT, keys, at(view, places[-1]))


def places_of(trace):
    return pytest.approx(trace.vertices()[:, :2], abs=0.03)


def colour_at(widget, pixel):
    return widget.grab().toImage().pixelColor(round(pixel[0]), round(pixel[1])).name()


def add_note(window, qtbot):
    samples = synthesise_prototype(window.session.model, "cello", midi=48, duration_s=1)
    window.session.add_audio("<b>=mine</b>", Audio(samples), origin="synthesised")
    qtbot.waitUntil(lambda: window.session.focus is not None, timeout=20_000)


def test_a_dragged_line_shows_its_envelopes_as_it_grows_and_appears_in_3d(window, view, model):
    drag(view, A, B, release=False)
    growing = view.spectra.envelopes_db
    assert not window.session.traces
    QTest.mouseMove(view.map.viewport(), at(view, C))
    QTest.mouseRelease(view.map.viewport(), LEFT, pos=at(view, C))
    (trace,) = window.session.traces
    assert np.array([A, C]) == places_of(trace)
    assert not trace.vertices()[:, 2:].any()
    assert "average" in view.hidden_note.text()
    envelopes_db = model.space.back_project(np.linspace(*trace.vertices(), 10))
    assert view.spectra.envelopes_db == pytest.approx(envelopes_db)
    assert np.abs(growing[-1] - envelopes_db[-1]).max() > 3
    assert window.overlays.items["trace/0"].dots == pytest.approx(trace.sample(10))
    first = dot_colours(10)[0].name()
    assert colour_at(view.map, view.map.pixels_of(trace.vertices()[0])) == first
    for scale in ("linear", "log"):
        QTest.mouseClick(view.scale.buttons[scale], LEFT)
        bold = view.spectra.spectrum_pixels(model.space.grid_hz, envelopes_db[0])
        assert colour_at(view.spectra, bold[30] - 0.5) == first
    view.count.setValue(4)
    assert len(view.spectra.envelopes_db) == 4


def test_a_line_between_instruments_runs_through_all_dimensions(window, view, model):
    drag(view, "piano", "oboe")
    (trace,) = window.session.traces
    assert (trace.name, trace.between) == ("Piano → oboe", ("piano", "oboe"))
    assert trace.vertices() == pytest.approx(instrument_points(model, trace.between))
    drag(view, "oboe", (1.8, 1.8))
    (trace,) = window.session.traces
    assert (trace.name, trace.between) == ("Trace 1", None)


def test_points_and_freehand_traces_can_be_drawn_and_reshaped(window, view):
    port = view.map.viewport()
    for place in (A, B, C):
        drag(view, place, tool="points", keys=SHIFT)
    QTest.mouseDClick(port, LEFT, SHIFT, at(view, C))
    QTest.mouseRelease(port, LEFT, SHIFT, at(view, C))
    assert np.array([A, B, C]) == places_of(window.session.traces[0])
    drag(view, B, (1.6, 1.6))
    assert np.array([A, (1.6, 1.6), C]) == places_of(window.session.traces[0])
    drag(view, *((x, -1.7) for x in np.linspace(-1.8, 1.8, 37)), tool="freehand")
    drag(view, (0, -1.7), (0, -1.3), tool="move")
    heights = window.session.traces[1].vertices()[:, 1]
    assert heights[[0, 18, -1]] == pytest.approx([-1.7, -1.3, -1.7], abs=0.03)
    assert -1.65 < heights[15] < -1.35
    drag(view, (0.5, 1.1), (0.2, 1.1))
    assert np.array([A, (1.6, 1.6), C]) - (0.3, 0) == places_of(window.session.traces[0])
    QTest.mouseDClick(port, LEFT, pos=at(view, (1.3, 1.6)))
    assert len(window.session.traces[0].points) == 2


def test_escape_drops_a_trace_in_the_making(window, view, speaker):
    drag(view, A, B, release=False)
    QTest.keyClick(view.map, Qt.Key.Key_Escape)
    QTest.mouseRelease(view.map.viewport(), LEFT, pos=at(view, B))
    assert (window.session.traces, view.book.draft, speaker.source) == ((), None, None)


def test_rename_delete_undo_and_redo(window, view, qtbot):
    def names():
        listed = [view.list.item(row).text() for row in range(view.list.count())]
        assert listed == [trace.name for trace in window.session.traces]
        return listed

    drag(view, A, B)
    drag(view, (-1.5, -1.5), C)
    view.rename.trigger()
    QTest.keyClicks(editor := view.list.findChild(QLineEdit), "<i>help</i>")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: window.session.traces[1].name != "Trace 2")
    QTest.mouseClick(view.list.viewport(), LEFT, pos=QPoint(20, 8))
    QTest.keyClick(view.list, Qt.Key.Key_Delete)
    assert names() == ["<i>help</i>"]
    QTest.keyClick(view.map, Qt.Key.Key_Z, CONTROL)
    assert names() == ["Trace 1", "<i>help</i>"]
    QTest.keyClick(view.map, Qt.Key.Key_Z, CONTROL)
    assert names() == ["Trace 1", "Trace 2"]
    QTest.keyClick(view.map, Qt.Key.Key_Z, CONTROL | SHIFT)
    assert names() == ["Trace 1", "<i>help</i>"]


def test_hovering_shows_the_point_with_the_hidden_components_as_chosen(view, model, qtbot):
    view.controls.hold.setCurrentText("Oboe")
    QTest.keyClick(view.controls.up, Qt.Key.Key_Down)
    view.map.box.setRange(xRange=(-2, 2), yRange=(-2, 2))
    QTest.mouseMove(view.map.viewport(), at(view, (-1.8, 1.5)))
    expected = instrument_points(model, ["oboe"])[0]
    expected[[0, 2]] = -1.8, 1.5
    qtbot.waitUntil(lambda: view.spectra.hovered == pytest.approx(expected, abs=0.03))
    pixels = view.spectra.spectrum_pixels(
        model.space.grid_hz, model.space.back_project(view.spectra.hovered)
    )
    shade = QColor(colour_at(view.spectra, pixels[20] - 0.5)).lightness()
    assert abs(shade - QColor(theme.palette().sound).lightness()) < 70


def test_ready_made_traces_are_added_and_framed(window, view):
    view.map.box.setRange(xRange=(0, 1), yRange=(0, 1))
    item_in(view.ready_made, "Along component 2").trigger()
    item_in(view.ready_made, "Falling").trigger()
    item_in(view.ready_made, "From clarinet", "Trumpet").trigger()
    axis, diagonal, joining = window.session.traces
    assert np.array([(0, -2), (0, 2)]) == places_of(axis)
    assert joining.between == ("clarinet", "trumpet")
    assert all(view.map.area.contains(*pixel) for pixel in view.map.pixels_of(diagonal.vertices()))


def test_dragging_sounds_the_point_under_the_pointer_until_release(window, view, model, speaker):
    view.sound.pitch.setCurrentText("A2")
    traits = item_in(window.menu("Sound"), "Keep Pitch")
    traits.trigger()
    drag(view, C, A, tool="hear", release=False)
    heard = analyse_sound(Audio(speaker.read(22_050))).note(0)
    assert heard.span.midi == 45
    assert np.median(note_path(model, heard), axis=0)[:2] == pytest.approx(A, abs=0.1)
    QTest.mouseRelease(view.map.viewport(), LEFT, pos=at(view, A))
    assert not speaker.read(4410)[2205:].any()
    assert not window.session.traces
    assert view.sound.subject.text() == "Point at (−0.6, 0.6)"


def test_the_morph_slider_sounds_and_its_blend_is_played_and_exported(
    window, view, model, speaker, qtbot, tmp_path, monkeypatch
):
    slider = view.morph.slider
    QTest.mousePress(slider, LEFT, pos=slider.rect().center())
    QTest.mouseMove(slider, QPoint(slider.width(), slider.height() // 2))
    assert view.synth.point == pytest.approx(instrument_points(model, ["trumpet"])[0])
    assert speaker.read(4410).std() > 0.02
    QTest.mouseRelease(slider, LEFT)
    assert speaker.source is None
    view.sound.length.setValue(0.5)
    expected = synthesise_prototype(model, "trumpet", midi=60, duration_s=0.5)
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "blend.wav")
    view.sound.export.trigger()
    qtbot.waitUntil((tmp_path / "blend.wav").exists)
    assert read_audio(tmp_path / "blend.wav").samples == pytest.approx(expected, abs=1e-3)
    QTest.mouseClick(view.sound.play, LEFT)
    qtbot.waitUntil(lambda: "synth" in window.overlays.items)
    assert speaker.read(len(expected))[2000:] == pytest.approx(expected[2000:], abs=1e-3)
    qtbot.waitUntil(lambda: view.sound.play.text() == "Synthesise")
    assert "synth" not in window.overlays.items


def test_the_example_is_labelled_as_synthesised_and_is_added_once(window, view, qtbot):
    for _ in range(2):
        item_in(window.menu("Sound"), "Try an Example").trigger()
        qtbot.waitUntil(
            lambda: len(view.map.sound_points()) == 3 and window.jobs.idle, timeout=30_000
        )
    assert {entry.origin for entry in window.session.sounds} == {"synthesised"}
    assert all("Synthesised" in entry.name for entry in window.session.sounds)
    assert (len(window.session.sounds), len(window.session.traces)) == (3, 1)


def test_envelopes_show_instruments_registers_and_the_selected_sound(window, model, speaker, qtbot):
    add_note(window, qtbot)
    window.session.set_shown(["oboe", "piano"])
    view = window.show_tab("Envelopes")
    qtbot.wait(30)
    assert [sheet.name for sheet in view.maps.sheets] == ["<b>=mine</b>", "Oboe", "Piano"]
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
    pianos = [sheet for sheet in view.profile.sheets if sheet.instrument == "piano"]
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


def test_every_plot_exports_as_picture_drawing_and_numbers(window, view, qtbot, tmp_path):
    add_note(window, qtbot)
    drag(view, A, B)
    tables = {}

    def export_visible():
        qtbot.wait(30)
        for figure in visible_figures(window.tabs):
            for kind in ("png", "svg", "csv"):
                figure.save(path := tmp_path / f"plot.{kind}", kind)
                assert path.stat().st_size > 400
            with path.open(encoding="utf-8-sig") as file:
                tables[figure.title] = list(csv.DictReader(file))

    export_visible()
    envelopes = window.show_tab("Envelopes")
    export_visible()
    QTest.mouseClick(envelopes.page.buttons["distances"], LEFT)
    export_visible()
    assert len(tables) == 5
    levels_db = [float(row["level_db"]) for row in tables["Envelopes along the trace"]]
    assert levels_db == pytest.approx(view.spectra.envelopes_db.ravel(), abs=0.01)
    assert {row["kind"] for row in tables["Timbre map"]} >= {"instrument", "sound", "trace"}


@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_views_survive_a_switch_to_a_tiny_unlabelled_model(window, view, model, dimensions):
    drag(view, "piano", "oboe")
    space = model.space.truncated(dimensions)
    window.session.set_model(replace(model, instruments=(), prototypes={}, parts={}, space=space))
    drag(view, (-1.5, 1.5), (1.5, 1.5))
    assert window.session.traces[1].vertices().shape == (2, dimensions)
    assert not view.morph.isEnabled()
    window.grab()
    assert not window.show_tab("Envelopes").maps.sheets
    window.grab()
