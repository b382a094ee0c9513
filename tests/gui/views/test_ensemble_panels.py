"""A real duet in the app: line-up, piano roll, listening alone, and the notes' export."""

import json

import mido
import numpy as np
import pytest
from PySide6.QtWidgets import QDialogButtonBox
from signals import tone
from window_tools import LEFT, menu_item, of_hue, open_sounds, pixels, point, settle, write

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.detection.detect import DETECTORS
from timbre_gui.views.panels.line_up_dialogs import PossibleInstruments
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets import dialogs, theme


@pytest.fixture(scope="module")
def stems(shared):
    names = ("miserere-40_3_oboe", "miserere-40_5_bassoon")
    paths = [shared / f"data/performances/urmp/{name}.ogg" for name in names]
    parts = [read_audio(path).samples[2 * RATE_HZ : 9 * RATE_HZ] for path in paths]
    return [0.05 * part / part.std() for part in parts]


@pytest.fixture
def duet(window, qtbot, stems, tmp_path):
    return open_sounds(qtbot, window, write(tmp_path / "mix.wav", sum(stems)))[0]


def test_the_solo_verdict_comes_first_and_the_user_can_overrule(window, qtbot, stems, tmp_path):
    result, seen = window.findChild(ResultPanel), []
    window.session.sound_updated.connect(lambda e: seen.append((bool(e.solo), e.is_ensemble)))
    (duet,) = open_sounds(qtbot, window, write(tmp_path / "mix.wav", sum(stems)))
    assert seen.index((True, False)) < seen.index((True, True))
    assert {row.player for row in result.line_up.rows} == set(duet.detection.players)
    assert result.line_up.isVisible() and not result.bars.isVisible()
    qtbot.mouseClick(result.texture.buttons["solo"], LEFT)
    assert result.bars.isVisible() and not result.line_up.isVisible()
    assert open_sounds(qtbot, window, write(tmp_path / "one.wav", stems[0]))[1].is_ensemble is False


def test_possible_instruments_colour_the_roll_and_a_click_shows_a_note(window, qtbot, duet):
    qtbot.mouseClick(window.findChild(ResultPanel).line_up.possible, LEFT)
    dialog = window.findChild(PossibleInstruments)
    for name in ("oboe", "bassoon"):
        dialog.boxes[name].click()
    qtbot.mouseClick(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok), LEFT)
    settle(qtbot, window)
    timeline = window.findChild(Timeline)
    rows, rgb = timeline.rows(), pixels(timeline)
    assert sorted(rows.players) == ["bassoon", "oboe"]
    for name in rows.players:
        notes = [(i, n.span) for i, n in enumerate(duet.detection.notes) if n.instrument == name]
        index, span = max(notes, key=lambda note: note[1].duration_s)
        place = point(
            (rows.x(span.onset_s + 0.8 * span.duration_s), rows.y(duet.notes.row_hz(span.midi)))
        )
        for y in (place.y(), round(rows.lane_top(name) + rows.lane_px / 2)):
            assert of_hue(rgb[y, place.x()], theme.player_colours(duet.notes.line_up)[name])
        qtbot.mouseClick(timeline, LEFT, pos=place)
        settle(qtbot, window)
        assert (window.session.focus.index, window.session.focus.path.span) == (index, span)


def test_one_instrument_is_heard_alone(window, qtbot, duet, stems, monkeypatch):
    played = []
    monkeypatch.setattr(
        window.loudspeaker, "play", lambda samples, *_, **__: played.append(samples)
    )
    window.session.set_possible(duet, ["oboe", "bassoon"])
    settle(qtbot, window)
    rows = window.findChild(ResultPanel).line_up.rows
    row = next(row for row in rows if row.player.instrument == "oboe")
    qtbot.mouseClick(row.solo, LEFT)
    settle(qtbot, window)
    oboe, bassoon = (abs(np.corrcoef(played[-1], stem)[0, 1]) for stem in stems)
    assert oboe > 0.7 and bassoon < 0.4
    qtbot.mouseClick(row.solo, LEFT)
    assert played[-1] is window.session.audio.samples


def test_detector_threshold_and_exports(window, qtbot, duet, tmp_path, monkeypatch):
    for name, item in (("n.mid", "Export Notes"), ("all.json", "Export Results")):
        monkeypatch.setattr(dialogs, "ask_save_path", lambda *_, name=name: tmp_path / name)
        menu_item(window, "File", item).trigger()
        settle(qtbot, window)
    struck = [m for m in mido.MidiFile(tmp_path / "n.mid") if m.type == "note_on" and m.velocity]
    assert len(struck) == len(duet.detection.notes)
    assert len(json.loads((tmp_path / "all.json").read_text())["notes"]) == len(struck)
    window.session.set_texture(duet, "ensemble")
    menu_item(window, "Model", "Advanced", "Presence", "20").trigger()
    menu_item(window, "Model", "Advanced", "Ensemble", DETECTORS["templates"].title).trigger()
    settle(qtbot, window)
    assert duet.detection.method == "templates"
    assert min(player.share for player in duet.detection.players) >= 0.2


@pytest.mark.parametrize(("texture", "a4_hz"), [("solo", 450), ("ensemble", 450), ("solo", 440)])
def test_rows_follow_the_tuning_and_an_unusual_one_is_named(
    window, qtbot, tmp_path, texture, a4_hz
):
    scale, cents = [60, 62, 64, 65, 67, 69, 71, 72], [14, -12, 13, -14, 15, -13, 12, -15]
    pitches_hz = a4_hz * 2 ** ((np.array(scale) - 69 + np.array(cents) / 100) / 12)
    notes = [np.append(tone(f0_hz, 0.5), np.zeros(4000)) for f0_hz in pitches_hz]
    (entry,) = open_sounds(qtbot, window, write(tmp_path / "scale.wav", *notes))
    window.session.set_texture(entry, texture)
    settle(qtbot, window)
    detail = " ".join(window.findChild(ResultPanel).detail.text().split())
    assert (f"A = {a4_hz} Hz" in detail) == ("A =" in detail) == (a4_hz != 440)
    rows_hz = a4_hz * 2 ** ((np.array(scale) - 69) / 12)
    assert entry.notes.places[2] == pytest.approx(rows_hz, rel=0.002)


def test_what_the_threshold_leaves_out_is_said(window, qtbot, stems, tmp_path):
    late = stems[0] * (np.arange(len(stems[0])) > 3 * RATE_HZ)
    (duet,) = open_sounds(qtbot, window, write(tmp_path / "mix.wav", late + stems[1]))
    window.session.set_methods(threshold=1.0)
    settle(qtbot, window)
    window.session.set_texture(duet, "ensemble")
    result = window.findChild(ResultPanel)
    assert result.warnings.isVisible() and "Left out" in result.warnings.text()
    assert "Model ▸ Advanced" in result.warnings.text() and "--" not in result.warnings.text()
