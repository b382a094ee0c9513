"""Training a model and adding an instrument, driven by the mouse."""

import threading

from PySide6.QtCore import Qt
from studio import write_note
from window_tools import LEFT, cells

from engine.model.file import load_model
from engine.space.settings import PAPERS
from timbre_gui.views.training import dialog as training_module
from timbre_gui.views.training.add_instrument import AddInstrumentDialog
from timbre_gui.views.training.dialog import TrainingDialog
from timbre_gui.widgets import dialogs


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
    assert "labels.csv" in dialog.picker.message.text() and not dialog.train_button.isEnabled()
    monkeypatch.setattr(dialogs, "ask_folder", lambda *_: table.parent)
    user.click(dialog.picker.locate_button)
    assert len(dialog.review.labels.sounds) == 24 and not dialog.picker.message.isVisible()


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
    assert dialog.add_button.isEnabled() and "will adapt to yours" in dialog.footer.message.text()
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
