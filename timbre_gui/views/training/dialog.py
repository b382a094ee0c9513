"""From a folder or a table to a model in use: choose, review, train, save."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QHBoxLayout, QStackedWidget, QWidget

from engine.model.file import SUFFIX, save_model
from engine.model.types import Model
from engine.training.train import Training, train_model
from timbre_gui.state import preferences
from timbre_gui.views.context import Context
from timbre_gui.views.training.outcome import Footer, ModelFiles, Outcome
from timbre_gui.views.training.review import LabelReview
from timbre_gui.views.training.settings_form import SettingsForm
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.drops import accept_files, dropped_paths
from timbre_gui.widgets.label_picker import LabelPicker
from timbre_gui.widgets.layouts import fit_on_screen, stack
from timbre_gui.widgets.waiting import WaitingPage

_UNLABELLED = (
    "These sounds have no labels. Training gives them a space of their own, in which each is a "
    "point of the Library; it names no instruments."
)


class TrainingDialog(QDialog):
    """The model in use changes only with "Use". Closing the dialog keeps all that is in it."""

    ready_to_close = Signal()

    def __init__(self, parent: QWidget, context: Context, files: ModelFiles) -> None:
        super().__init__(parent)
        self._context, self._files = context, files
        self._training: Training | None = None
        self._saved: Training | None = None
        self.setWindowTitle("Train a Model")
        self.setAcceptDrops(True)
        fit_on_screen(self, 1020, 580)
        self.picker = LabelPicker(context.jobs)
        self.review = LabelReview(context.audition())
        self.form = SettingsForm()
        self.waiting = WaitingPage(context.jobs, "training")
        self.outcome = Outcome()
        self.footer = Footer()
        self.close_button = self.footer.add("Close", self.close, "Your choices are kept")
        self.back_button = self.footer.add("Back", self._edit, "Change labels or settings")
        self.use_button = self.footer.add("Use Without Saving", self._use, "You can save it later")
        self.save_button = self.footer.add(
            "Save and Use…", self._save, "Write a model file and explore it", primary=True
        )
        self.train_button = self.footer.add(
            "Train", self._train, "Files that were analysed before take no time", primary=True
        )
        self._empty = self.picker.empty_state("Build a timbre space from your own sounds")
        self._editing = QWidget()
        row = QHBoxLayout(self._editing)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(1)
        row.addWidget(self.review, 1)
        row.addWidget(self.form)
        self.pages = QStackedWidget()
        for page in (self._empty, self._editing, self.waiting, self.outcome):
            self.pages.addWidget(page)
        stack(self, self.picker, self.pages, self.footer, tall=self.pages)
        self.picker.added.connect(self.review.add)
        self.picker.cleared.connect(self.review.clear)
        self.review.changed.connect(self._edit)
        self.waiting.stopped.connect(self._stopped)
        self._edit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.picker.isEnabled():
            accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        for path in dropped_paths(event):
            self.picker.add(path)

    def _show(self, page: QWidget) -> None:
        self.pages.setCurrentWidget(page)
        self.picker.setEnabled(page in (self._empty, self._editing))
        self.train_button.setVisible(self.picker.isEnabled())
        for button in (self.back_button, self.use_button, self.save_button):
            button.setVisible(page is self.outcome)
        self.footer.say("")

    def _edit(self) -> None:
        if self.waiting.running:
            return
        labels = self.review.labels
        self._training = None
        self._show(self._editing if labels.sounds or labels.skipped else self._empty)
        self.train_button.setEnabled(bool(labels.sounds))
        if labels.sounds and not labels.instruments:
            self.footer.say(_UNLABELLED)

    def _train(self) -> None:
        labels = self.review.labels
        settings = self.form.settings()
        self.waiting.run(
            "Training",
            lambda progress: train_model(labels, settings, progress=progress),
            self._trained,
        )
        self._show(self.waiting)
        self.footer.say("You can go on exploring meanwhile.")

    def _trained(self, training: Training) -> None:
        self._training = training
        self.outcome.show_training("The model is ready", training)
        self._show(self.outcome)
        self.show()
        self.save_button.setFocus()

    def _stopped(self, cause: str) -> None:
        self._edit()
        if cause:
            self.footer.say(f"Not trained: {cause}", error=True)
            self.show()
        else:
            self.footer.say("Cancelled. The model in use is unchanged.")

    def _save(self) -> None:
        self._save_then(self._use)

    def _save_then(self, then: Callable[[Path], object]) -> None:
        name = f"{self.picker.paths[0].stem}{SUFFIX}"
        path = dialogs.ask_save_path(self, "Save the model", name, dialogs.MODEL)
        if path and (training := self._training):
            self._context.jobs.submit(
                lambda _: save_model(training.model, path),
                lambda _: then(path) if training is self._training else None,
                on_error=self._not_saved,
            )

    def _not_saved(self, cause: str) -> None:
        self.footer.say(f"Not saved: {cause}", error=True)
        self.show()

    def may_close(self) -> bool:
        """A finished model that is neither saved nor in use exists only here.

        If the user saves it, `ready_to_close` follows the refusal.
        """
        if self._training is None or self._training is self._saved:
            return True

        def saved(path: Path) -> None:
            self._saved = self._training
            self.ready_to_close.emit()

        detail = "It is not in use yet, and has no file of its own."
        answer = dialogs.ask_to_save(
            self.parentWidget() or self, "Save the model just trained first?", detail
        )
        if answer:
            self._save_then(saved)
        return answer is False

    def _use(self, path: Path | None = None) -> None:
        if training := self._training:
            self._files.keep_model(lambda: self._adopt(training.model, path))

    def _adopt(self, model: Model, path: Path | None) -> None:
        with self._context.session.history.group("Use the Trained Model"):
            self._context.session.set_model(model, path=path, unsaved=path is None)
            if model.names:
                self._context.shell.show_tab("Space")
            else:
                self._context.shell.show_tab("Library")
                self._context.session.set_library(sound.path for sound in self.review.labels.sounds)
        if path:
            preferences.remember_file(path)
        self._edit()
        self.close()
