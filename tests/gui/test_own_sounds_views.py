"""Training, adding an instrument, the library and the Evaluate tab, driven by the mouse."""

import csv
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QLineEdit
from studio import write_note, write_studio
from window_tools import LEFT, drop, menu_item

from engine.audio.reading import read_audio
from engine.model.file import load_model
from engine.space.settings import PAPERS
from timbre_gui import dialogs
from timbre_gui.export import visible_figures
from timbre_gui.session_file import Snapshot, write_session
from timbre_gui.training import dialog as training_module
from timbre_gui.training.add_instrument import AddInstrumentDialog
from timbre_gui.training.dialog import TrainingDialog


@pytest.fixture
def table(tmp_path):
    return write_studio(tmp_path / "studio")


class User:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.heard = window, qtbot, []
        monkeypatch.setattr(window.player, "play", lambda samples, **_: self.heard.append(samples))

    def wait(self):
        self.qtbot.waitUntil(lambda: self.window.jobs.idle, timeout=120_000)
        QApplication.processEvents()

    def click(self, widget, position=None):
        QApplication.processEvents()
        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=position or widget.rect().center())
        self.wait()

    def click_cell(self, view, row, column=0):
        position = view.visualRect(view.model().index(row, column)).center()
        self.click(view.viewport(), position)
        return position

    def type_in_cell(self, view, row, column, text):
        self.qtbot.mouseDClick(view.viewport(), LEFT, pos=self.click_cell(view, row, column))
        editor = next(each for each in view.findChildren(QLineEdit) if each.isVisible())
        self.qtbot.keyClicks(editor, text)
        self.qtbot.keyClick(editor, Qt.Key.Key_Return)
        self.qtbot.waitUntil(lambda: view.state() != view.State.EditingState)
        self.wait()

    def drop(self, widget, *paths):
        QApplication.processEvents()
        assert drop(widget, *paths) == Qt.DropAction.CopyAction
        self.wait()

    def open_dialog(self, words, kind):
        next(a for a in self.window.menu("Model").actions() if words in a.text()).trigger()
        dialog = self.window.findChild(kind)
        with self.qtbot.waitExposed(dialog):
            pass
        return dialog

    def has_just_heard(self, path):
        played, recorded = self.heard[-1], read_audio(path).samples
        return np.corrcoef(played, recorded[-len(played) :])[0, 1] > 0.999


@pytest.fixture
def user(window, qtbot, monkeypatch):
    return User(window, qtbot, monkeypatch)


def cells(view, column=0):
    return [view.model().index(row, column).data() for row in range(view.count)]


def test_from_a_dropped_folder_to_a_saved_model(user, table, tmp_path, monkeypatch):
    (table.parent / "flute" / "broken.wav").write_text("not audio")
    dialog = user.open_dialog("Train", TrainingDialog)
    user.drop(dialog, table.parent)
    review = dialog.review
    assert cells(review.instruments) == ["clarinet", "flute", "trumpet"]

    user.type_in_cell(review.instruments, 2, 0, "<b>Shofar")
    user.click_cell(review.instruments, cells(review.instruments).index("clarinet"))
    user.type_in_cell(review.files, 0, 2, "H9")
    assert "not a pitch" in review.hint.text()
    user.type_in_cell(review.files, 0, 2, "C4")
    assert cells(review.files, 2)[0] == "C4"
    user.click_cell(review.files, 1)
    for action, count in ((review.leave_out, 24), (review.undo, 25), (review.redo, 24)):
        action.trigger()
        assert len(review.labels.sounds) == count
    user.qtbot.keyClick(dialog.form.preset, Qt.Key.Key_Down)
    assert dialog.form.settings() == PAPERS
    user.qtbot.keyClick(dialog.form.fields["dimensions"], Qt.Key.Key_Down)
    assert dialog.form.preset.currentIndex() == -1

    before = user.window.session.model
    user.click(dialog.train_button)
    assert sorted(cells(dialog.outcome.skipped, 1)) == ["left out by you", "not an audio file"]
    assert user.window.session.model is before
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "gone" / "m.timbre")
    user.click(dialog.save_button)
    assert "Not saved" in dialog.footer.error.text() and user.window.session.model is before
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "m.timbre")
    user.click(dialog.save_button)
    saved = load_model(tmp_path / "m.timbre")
    assert saved.names == user.window.session.model.names == ("flute", "clarinet", "<b>shofar")
    assert (saved.settings.dimensions, saved.info["notes"]) == (19, 23)


def test_quitting_asks_about_a_trained_model_that_is_not_in_use(user, table, tmp_path, answers):
    dialog = user.open_dialog("Train", TrainingDialog)
    user.drop(dialog, table)
    user.click(dialog.train_button)
    answers.extend([None, True, tmp_path / "m.timbre"])
    assert not user.window.close()
    user.window.close()
    user.qtbot.waitUntil(user.window.isHidden, timeout=60_000)
    assert len(load_model(tmp_path / "m.timbre").names) == 3


def test_cancel_leaves_the_model_and_the_labels(user, table, monkeypatch):
    def endless(labels, settings, *, progress):
        while True:
            progress(0.5, "Halfway")
            threading.Event().wait(0.01)

    monkeypatch.setattr(training_module, "train_model", endless)
    before = user.window.session.model
    dialog = user.open_dialog("Train", TrainingDialog)
    user.drop(dialog, table)
    user.qtbot.mouseClick(dialog.train_button, LEFT)
    user.qtbot.waitUntil(lambda: dialog.waiting.advice.text() == "Halfway")
    user.click(dialog.waiting.cancel_button)
    assert user.window.session.model is before
    assert dialog.review.isVisible() and len(dialog.review.labels.sounds) == 24


def test_a_table_far_from_its_audio_can_be_pointed_to_it(user, table, tmp_path, monkeypatch):
    (tmp_path / "a" / "b").mkdir(parents=True)
    moved = table.rename(tmp_path / "a" / "b" / "labels.csv")
    dialog = user.open_dialog("Train", TrainingDialog)
    user.drop(dialog, moved)
    assert "labels.csv" in dialog.sources.message.text() and not dialog.train_button.isEnabled()
    monkeypatch.setattr(dialogs, "ask_folder", lambda *_: table.parent)
    user.click(dialog.sources.locate_button)
    assert len(dialog.review.labels.sounds) == 24 and not dialog.sources.message.isVisible()


def test_an_unlabelled_folder_gets_a_space_and_opens_as_a_library(user, tmp_path):
    for take, kind in enumerate(("flute", "kazoo", "trumpet", "clarinet")):
        write_note(tmp_path / "loose" / f"take {take}.wav", kind, 60 + take)
    dialog = user.open_dialog("Train", TrainingDialog)
    user.drop(dialog, tmp_path / "loose")
    assert "no labels" in dialog.footer.message.text()
    user.click(dialog.train_button)
    user.click(dialog.use_button)
    assert user.window.session.model.names == ()
    library = user.window.show_tab("Library").library
    assert library.space is user.window.session.model.space and len(library.entries) == 4


def test_an_added_instrument_is_shown_recognised_and_saved(user, tmp_path, monkeypatch):
    for midi in (57, 60, 63, 66, 69):
        write_note(tmp_path / "kazoo" / f"take {midi - 50}.wav", "kazoo", midi)
    dialog = user.open_dialog("Add an", AddInstrumentDialog)
    user.qtbot.keyClicks(dialog.name, "Oboe")
    user.drop(dialog, tmp_path / "kazoo")
    assert not dialog.add_button.isEnabled() and "already knows" in dialog.footer.error.text()
    dialog.name.selectAll()
    user.qtbot.keyClicks(dialog.name, "Kazoo")
    user.click(dialog.add_button)
    session = user.window.session
    assert "kazoo" in session.shown and session.model_unsaved
    (entry,) = session.add_files([write_note(tmp_path / "new.wav", "kazoo", 62)])
    user.qtbot.waitUntil(lambda: entry.solo is not None, timeout=60_000)
    assert entry.solo.verdict.instrument == "kazoo"
    monkeypatch.setattr(dialogs, "ask_save_path", lambda *_: tmp_path / "m.timbre")
    user.click(dialog.save_button)
    assert "kazoo" in load_model(tmp_path / "m.timbre").names
    assert not session.model_unsaved and not dialog.isVisible()


def test_library_hover_plays_and_click_finds_similar(user, table):
    tab = user.window.show_tab("Library")
    user.drop(user.window, table.parent)
    assert not user.window.session.sounds
    assert len(user.window.overlays.items["library"].points) == 24
    index = int(tab.library.points[:, 0].argmax())
    path, position = tab.library.entries[index].path, tab.map.position_of(index).toPoint()
    dot = tab.map.viewport().grab().toImage().pixelColor(position)
    assert dot.saturation() > 120

    user.qtbot.mouseMove(tab.map.viewport(), position + QPoint(1, 0))
    user.qtbot.mouseMove(tab.map.viewport(), position)
    user.qtbot.waitUntil(lambda: bool(user.heard), timeout=10_000)
    assert user.has_just_heard(path)

    user.click(tab.map.viewport(), position)
    nearest = tab.library.entries[tab.library.similar(index, 1)[0][0]].path
    # Every folder has files of the same names, so the folder is shown too.
    name = f"{nearest.parent.name}/{nearest.name}"
    assert cells(tab.browser.similar)[0] == name and nearest.parent == path.parent
    assert user.window.overlays.items["library"].marked[0] == index
    user.click_cell(tab.browser.similar, 0)
    assert user.has_just_heard(nearest)

    user.click(tab.browser.analyse_button)
    user.qtbot.waitUntil(lambda: user.window.session.focus is not None, timeout=60_000)
    next(a for a in user.window.menu("Sound").actions() if "Find Similar" in a.text()).trigger()
    assert (cells(tab.browser.similar)[0], cells(tab.browser.similar, 2)[0]) == (name, "0.0 dB")
    user.qtbot.keyClicks(tab.browser.search, "WEST take2")
    assert cells(tab.browser.everything) == [
        f"{kind}/west take2.wav" for kind in ("clarinet", "flute", "trumpet")
    ]
    user.click(tab.close_button)
    assert "library" not in user.window.overlays.items


def test_the_library_moves_and_reopens_with_its_session(user, table, tmp_path):
    session, overlays = user.window.session, user.window.overlays
    tab = user.window.show_tab("Library")
    user.drop(user.window, table.parent / "flute")
    user.qtbot.keyClick(tab.axes[0], Qt.Key.Key_Down)
    assert [box.currentIndex() for box in tab.axes] == [1, 0]
    write_session(table.with_name("s.timbre-session"), Snapshot.of(session))
    menu_item(user.window, "File", "New Session").trigger()
    user.wait()
    assert tab.library is None and "library" not in overlays.items

    moved = table.parent.rename(tmp_path / "moved")
    user.window.show_tab("Space")
    user.drop(user.window, moved / "s.timbre-session")
    user.wait()
    assert session.library == (moved / "flute",) and not session.dirty
    assert len(overlays.items["library"].points) == 8 and not tab.isVisible()


def test_a_confusion_cell_lists_and_plays_its_sounds(user, table, monkeypatch):
    table.write_text(table.read_text().replace("west take2.wav,flute", "west take2.wav,trumpet"))
    tab = user.window.show_tab("Evaluate")
    monkeypatch.setattr(dialogs, "ask_open_paths", lambda *_: [table])
    tab.sources.add_table.trigger()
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
