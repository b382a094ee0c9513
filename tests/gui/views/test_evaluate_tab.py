"""The Evaluate tab, driven by the mouse."""

import csv

from window_tools import LEFT, cells

from timbre_gui.widgets import dialogs
from timbre_gui.widgets.export import visible_figures


def test_a_confusion_cell_lists_and_plays_its_sounds(user, table, monkeypatch):
    table.write_text(table.read_text().replace("west take2.wav,flute", "west take2.wav,trumpet"))
    tab = user.window.show_tab("Evaluate")
    monkeypatch.setattr(dialogs, "ask_open_paths", lambda *_: [table])
    tab.picker.add_table.trigger()
    user.wait()
    tab.options.split.setCurrentText("Leave out “west”")
    user.click(tab.run_button)
    view = tab.pages["recognition"].view
    user.click_cell(view.scores, cells(view.scores).index("MFCC statistics + SVM"))
    user.click(view.confusion, view.confusion.cell_rect(2, 0).center().toPoint())
    least = user.window.minimumSizeHint()
    assert least.width() <= 960 and least.height() <= 470
    assert view.heading.text() == "trumpet → flute: 1 sound"
    assert cells(view.sounds) == ["west take2.wav"]
    assert user.has_just_heard(table.parent / "flute" / "west take2.wav")

    tab.options.split.setCurrentText("5-fold (within-collection)")
    tab.options.most.setValue(1)
    user.qtbot.mouseClick(tab.run_button, LEFT)
    user.click(tab.pages["recognition"].waiting.cancel_button)
    assert view.isVisible()


def test_charts_are_drawn_and_exported(user, table, tmp_path):
    tab = user.window.show_tab("Evaluate")
    user.drop(user.window, table)
    user.click(tab.switch.buttons["representations"])
    user.click(tab.pages["representations"].run_button)
    figures = visible_figures(tab)
    assert [figure.title for figure in figures] == [
        "Explained variance", "Relative spectral error", "Train/test cloud distance",
    ]  # fmt: skip
    for kind in ("png", "svg", "csv"):
        figures[0].save(tmp_path / f"chart.{kind}", kind)
    assert "Partial indexing" in (tmp_path / "chart.svg").read_text(encoding="utf-8")
    header, *rows = csv.reader((tmp_path / "chart.csv").read_text("utf-8-sig").splitlines())
    assert header[1] == "Linear: Explained variance (%)" and float(rows[-1][1]) > 99
