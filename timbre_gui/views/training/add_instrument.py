"""Teaches the model in use one more instrument from a handful of notes."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QLineEdit, QStackedWidget, QWidget

from engine.audio.finding import find_audio
from engine.core.wording import counted
from engine.labels.names import instrument_name
from engine.model.types import Model
from engine.training.extend import add_instrument, known_name
from engine.training.train import Training
from timbre_gui.state.wording import capitalised
from timbre_gui.views.context import Context
from timbre_gui.views.training.outcome import Footer, ModelFiles, Outcome
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.controls import EmptyState, make_action, tool_button
from timbre_gui.widgets.drops import accept_files, dropped_paths
from timbre_gui.widgets.layouts import bar, column, stack
from timbre_gui.widgets.rows import RowsView
from timbre_gui.widgets.text import label
from timbre_gui.widgets.waiting import WaitingPage

_ADVICE = (
    "Notes spread over the instrument's range work best.\n"
    "One file with a slow scale will do: it is split into its notes."
)


class AddInstrumentDialog(QDialog):
    """A name and some files; the model in use changes only once the new one is whole."""

    def __init__(self, parent: QWidget, context: Context, files: ModelFiles) -> None:
        super().__init__(parent)
        self._context, self._files = context, files
        self._paths: list[Path] = []
        self.setWindowTitle("Add an Instrument")
        self.setAcceptDrops(True)
        self.resize(640, 420)
        self.name = QLineEdit(placeholderText="such as kora, or violin for your own", maxLength=60)
        self.name.setAccessibleName("Name of the instrument")
        self.name.setToolTip("What verdicts will call it")
        self.files = RowsView("Notes", {"File (click to hear)": 0})
        self.files.setSelectionMode(RowsView.SelectionMode.ExtendedSelection)
        self.choose = make_action(
            self, "Add Files…", self._ask, icon="open", tip="Choose recordings of the instrument"
        )
        self.remove = make_action(
            self, "Remove", self._remove, icon="minus", tip="Take the selected files off the list"
        )
        self.waiting = WaitingPage(context.jobs, "add instrument")
        self.outcome = Outcome()
        self.footer = Footer()
        self.close_button = self.footer.add("Close", self.close, "Close this window")
        self.add_button = self.footer.add(
            "Add to the Model", self._add, "It gets a tube, and can be recognised", primary=True
        )
        self.save_button = self.footer.add(
            "Save Model…", self._save, "Write a model file that includes it", primary=True
        )
        self.save_button.hide()
        self._list = QStackedWidget()
        self._list.addWidget(EmptyState("Drop five to ten notes here", _ADVICE))
        self._list.addWidget(self.files)
        buttons = [tool_button(action, text=True) for action in (self.choose, self.remove)]
        self._editing = column(bar(label("Name"), self.name, *buttons), self._list)
        self.pages = QStackedWidget()
        for page in (self._editing, self.waiting, self.outcome):
            self.pages.addWidget(page)
        stack(self, self.pages, self.footer, tall=self.pages)
        audition = context.audition()
        self.files.chosen.connect(lambda row: audition.play(self._paths[row]))
        self.name.textChanged.connect(self._check)
        self.name.returnPressed.connect(self.add_button.click)
        self.waiting.stopped.connect(self._stopped)
        self.finished.connect(self._forget_finished_work)
        self._list_files([])

    def add_paths(self, paths: Sequence[Path]) -> None:
        """List files, and the recordings in folders."""
        if len(paths) == 1 and paths[0].is_dir() and not self.name.text():
            self.name.setText(paths[0].name)
        self._context.jobs.submit(
            lambda progress: find_audio(paths, progress=progress),
            lambda found: self._list_files([*self._paths, *found]),
        )

    def showEvent(self, event: QShowEvent) -> None:
        """Qt would give the focus back to the button that closed the dialog."""
        super().showEvent(event)
        is_done = self.pages.currentWidget() is self.outcome
        (self.save_button if is_done else self.name).setFocus()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.pages.currentWidget() is self._editing:
            accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        self.add_paths(dropped_paths(event))

    def _ask(self) -> None:
        self.add_paths(dialogs.ask_open_paths(self, "Choose notes of the instrument"))

    def _remove(self) -> None:
        gone = set(self.files.selected_rows())
        self._list_files([path for row, path in enumerate(self._paths) if row not in gone])

    def _list_files(self, paths: Sequence[Path]) -> None:
        self._paths = listed = list(dict.fromkeys(paths))
        self.files.show_rows(len(listed), lambda row: [listed[row].name], lambda r: str(listed[r]))
        self._list.setCurrentIndex(int(bool(listed)))
        self.remove.setEnabled(bool(listed))
        self._check()

    def _check(self) -> None:
        name = instrument_name(self.name.text())[0]
        self.add_button.setEnabled(bool(name and self._paths))
        if known := known_name(self._context.session.model, name):
            self.footer.say(f"The model knows “{known}”, and will adapt to yours.")
        else:
            wish = "" if name else "; now give the instrument a name"
            self.footer.say(f"{counted(len(self._paths), 'file')}{wish}" if self._paths else "")

    def _add(self) -> None:
        model, paths = self._context.session.model, tuple(self._paths)
        name = instrument_name(self.name.text())[0]
        self.waiting.run(
            f"Learning {name}",
            lambda progress: add_instrument(model, name, paths, progress=progress),
            lambda training: self._added(model, name, training),
        )
        self.pages.setCurrentWidget(self.waiting)
        self.add_button.hide()
        self.footer.say("")

    def _added(self, base: Model, name: str, training: Training) -> None:
        if base is not self._context.session.model:
            self._stopped("another model was opened meanwhile; try again")
            return
        known = known_name(base, name)
        step = (
            f"Adapt to Your {capitalised(known)}"
            if known
            else f"Add {capitalised(name)} to the Model"
        )
        with self._context.session.history.group(step):
            self._context.session.set_model(training.model, unsaved=True)
        self._context.shell.show_tab("Space")
        title = f"Adapted to your {known}" if known else f"{capitalised(name)} is in the space"
        self.outcome.show_training(title, training)
        self.pages.setCurrentWidget(self.outcome)
        self.footer.say("It is in use now. Save the model to keep it.")
        self.save_button.show()
        self.show()

    def _save(self) -> None:
        self._files.save_model(self.close)

    def _stopped(self, cause: str) -> None:
        self.pages.setCurrentWidget(self._editing)
        self.add_button.show()
        self.save_button.hide()
        self._check()
        if cause:
            self.footer.say(f"Not added: {cause}", error=True)
            self.show()

    def _forget_finished_work(self) -> None:
        if self.pages.currentWidget() is self.outcome:
            self.name.clear()
            self._list_files([])
            self._stopped("")
