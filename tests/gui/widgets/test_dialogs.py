"""File dialogs: no overwriting unasked, and no file hidden for the case of its suffix."""

import re
import sys
from fnmatch import fnmatchcase

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QListView, QMessageBox, QWidget

from timbre_gui.state import preferences
from timbre_gui.widgets import dialogs

JSON = dialogs.FileType("JSON", (".json", ".jsonl"))


@pytest.fixture
def parent(qtbot, tmp_path):
    preferences.settings().setValue("folder", str(tmp_path))
    qtbot.addWidget(widget := QWidget())
    return widget


@pytest.fixture
def gtk(monkeypatch, tmp_path):
    """Like GTK's dialog, accepts (typed name, filter) pairs; Qt then adds any default suffix."""
    typed = []

    class Dialog(QFileDialog):
        def exec(self):
            self.name, chosen = typed.pop(0)
            self.selectNameFilter(self.nameFilters()[chosen])
            return bool(self.name)

        def selectedFiles(self):
            late = f".{self.defaultSuffix()}" * bool(self.defaultSuffix() and "." not in self.name)
            return [str(tmp_path / f"{self.name}{late}")]

    monkeypatch.setattr(dialogs, "QFileDialog", Dialog)
    yield typed
    assert not typed


def press(verb, asked):
    """Answer the next message box, and note its text."""

    def answer():
        box = QApplication.activeModalWidget()
        if not isinstance(box, QMessageBox):
            return QTimer.singleShot(10, answer)
        asked.append(box.text())
        return next(b for b in box.buttons() if verb in b.text()).click()

    QTimer.singleShot(10, answer)


@pytest.mark.parametrize(
    ("typed", "chosen", "expected"),
    [
        ("thesis", 0, "thesis.csv"), ("thesis", 1, "thesis.json"), ("thesis.", 0, "thesis.csv"),
        ("take v1.2", 0, "take v1.2.csv"), ("a.CSV", 0, "a.CSV"), ("a.jsonl", 0, "a.jsonl"),
    ],
)  # fmt: skip
def test_a_name_gets_a_suffix_unless_it_has_one_on_offer(parent, gtk, typed, chosen, expected):
    gtk.append((typed, chosen))
    assert dialogs.ask_save_path(parent, "Save", "x.csv", dialogs.CSV, JSON).name == expected


@pytest.mark.parametrize(
    ("verb", "then", "expected"),
    [("Replace", [], "thesis.csv"), ("Cancel", ["other"], "other.csv"), ("Cancel", [""], None)],
)
def test_a_completed_name_that_exists_is_asked_about(parent, gtk, tmp_path, verb, then, expected):
    (tmp_path / "thesis.csv").write_text("years of work")
    gtk.extend((name, 0) for name in ["thesis", *then])
    press(verb, asked := [])
    path = dialogs.ask_save_path(parent, "Save", "x.csv", dialogs.CSV)
    assert (path and path.name) == expected and "thesis.csv" in asked[0]


@pytest.mark.parametrize("platform", ["linux", "freebsd14"])
def test_filters_match_any_case_where_the_dialog_does_not(monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    patterns = re.search(r"\((.*?)\)", dialogs.open_filters(dialogs.AUDIO))[1].split()
    names = ["ZOOM0001.WAV", "a.Mp3", "b.flac", "notes.txt", "wav"]
    assert [n for n in names if any(fnmatchcase(n, p) for p in patterns)] == names[:3]


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_filters_are_plain_where_brackets_are_not_understood(monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    assert dialogs.open_filters(JSON) == "JSON (*.json *.jsonl);;All files (*)"


def test_qts_own_dialog_lists_any_case(parent, qtbot, tmp_path, monkeypatch):
    (folder := tmp_path / "card").mkdir()
    preferences.settings().setValue("folder", str(folder))
    for name in ("ZOOM0001.WAV", "a.Mp3", "notes.txt"):
        (folder / name).touch()

    class Dialog(QFileDialog):
        def exec(self):
            self.setOption(QFileDialog.Option.DontUseNativeDialog)
            view = self.findChild(QListView, "listView")
            qtbot.waitUntil(lambda: view.model().rowCount(view.rootIndex()) == 2)
            view.selectAll()
            return True

    monkeypatch.setattr(dialogs, "QFileDialog", Dialog)
    assert {p.name for p in dialogs.ask_open_paths(parent, "Open")} == {"ZOOM0001.WAV", "a.Mp3"}
