"""Every plot as a picture, a drawing and numbers."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from map_tools import A, B, drag
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from signals import tone
from window_tools import LEFT, add_note, open_sounds, pixels, write

from timbre_gui.widgets.export import visible_figures

pytestmark = pytest.mark.usefixtures("speaker")


def test_the_main_views_export_pictures_and_numbers(window, qtbot, tmp_path):
    open_sounds(qtbot, window, write(tmp_path / "=1+1.wav", tone(440)))
    figures = {figure.title: figure for figure in visible_figures(window)}
    assert set(figures) == {"Timbre space", "Timeline", "Ranking", "Envelope comparison"}
    for title, figure in figures.items():
        assert ("svg" in figure.formats) == (title != "Timbre space")
        for kind in figure.formats:
            figure.save(tmp_path / f"plot.{kind}", kind)
        image = QImage(str(tmp_path / "plot.png"))
        assert image.size() == 2 * figure.widget.size()
        smaller = image.scaled(
            figure.widget.size(), mode=Qt.TransformationMode.SmoothTransformation
        )
        assert np.corrcoef(pixels(smaller).ravel(), pixels(figure.widget).ravel())[0, 1] > 0.85
        if "svg" in figure.formats:
            assert ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}text")
        header, *rows = csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines())
        assert len(rows) > 10 and {len(row) for row in rows} == {len(header)}
        assert header[-1].endswith(("_sd", "map_z", "_hz", "_db", "probability"))
        assert not any(cell.startswith("=") for row in rows for cell in row)


def test_traces_and_envelopes_export_as_picture_drawing_and_numbers(
    window, traces_tab, qtbot, tmp_path
):
    add_note(window, qtbot)
    drag(traces_tab, A, B)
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
    assert levels_db == pytest.approx(traces_tab.pane.envelopes.envelopes_db.ravel(), abs=0.01)
    assert {row["kind"] for row in tables["Timbre map"]} >= {"instrument", "sound", "trace"}
