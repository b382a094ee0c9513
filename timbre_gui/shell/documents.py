"""Opening and saving sounds, models and sessions, without ever losing work unasked."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject

from engine.audio.finding import find_audio
from engine.core.errors import TimbreError
from engine.core.progress import Progress
from engine.model import file as model_file
from engine.model.types import Model
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state import preferences, session_file
from timbre_gui.state.session_file import Snapshot
from timbre_gui.widgets import dialogs

SESSION = dialogs.FileType("Timbre sessions", (session_file.SUFFIX,))
Then = Callable[[], object]


class Documents(QObject):
    """Files are read and written on worker threads, so what must follow is passed as `then`."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window, self._session, self._jobs = window, window.session, window.jobs
        self._settled_revision: int | None = None
        self._saving = False
        self._saves = 0
        window.close_guards.append(self._may_close)
        window.paths_dropped.connect(self.open_paths)
        self._session.document_changed.connect(self._show_title)
        self._show_title()

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Sounds and folders are added to the list, after any session or model has been opened."""
        sessions = [path for path in paths if path.suffix.lower() == session_file.SUFFIX]
        models = [path for path in paths if path.suffix.lower() == model_file.SUFFIX]
        if documents := sessions or models:
            rest = partial(self.open_paths, [path for path in paths if path not in documents])
            (self.open_session if sessions else self.open_model)(_absolute(documents[0]), rest)
        elif paths:
            self._jobs.submit(
                partial(_find_sounds, paths), self._session.add_files, title="Looking for sounds"
            )

    def open_session(self, path: Path | None, then: Then = lambda: None) -> None:
        """Open a session file, or with None start afresh."""

        def read(progress: Progress) -> tuple[Snapshot, Model]:
            snapshot = session_file.read_session(path) if path else Snapshot()
            return snapshot, snapshot.model or model_file.load_model()

        def restore(snapshot: Snapshot, model: Model) -> None:
            snapshot.open_in(self._session, model)
            self._session.mark_saved(path, self._session.revision)
            if path:
                preferences.remember_file(path)
            then()

        # The file is read first: a damaged one must not cost the user a question, or any work.
        def settle(result: tuple[Snapshot, Model]) -> None:
            def go_on() -> None:
                if self._saves == saves:
                    restore(*result)
                else:  # The work may have been saved to this very file.
                    self.open_session(path, then)

            self.keep_work(go_on)

        saves = self._saves
        self._jobs.submit(read, settle, key="open", title="Opening")

    def open_recovered(self, snapshot: Snapshot, saved_as: Path | None, then: Then) -> None:
        """Open work that was never saved, or not since it was saved as `saved_as`."""

        def restore(model: Model) -> None:
            snapshot.open_in(self._session, model)
            self._session.mark_saved(saved_as, None)
            then()

        self._jobs.submit(
            lambda progress: snapshot.model or model_file.load_model(),
            lambda model: self.keep_work(partial(restore, model)),
            key="open",
            title="Recovering",
        )

    def open_model(self, path: Path | None, then: Then = lambda: None) -> None:
        """Open a model file, or with None the built-in model."""

        def use(model: Model) -> None:
            self._session.set_model(model, path=path)
            if path:
                preferences.remember_file(path)
            then()

        self._jobs.submit(
            lambda progress: model_file.load_model(path),
            lambda model: self.keep_model(partial(use, model)),
            key="open",
            title="Opening the model",
        )

    def save_session(self, *, ask: bool = False, then: Then = lambda: None) -> None:
        """Save, asking where if `ask` or if there is no file yet; `then` follows only success."""
        session, path = self._session, self._session.path
        if ask or path is None:
            name = path.name if path else f"Untitled{session_file.SUFFIX}"
            path = dialogs.ask_save_path(self._window, "Save Session", name, SESSION)
        if path is not None:
            write = partial(session_file.write_session, path, Snapshot.of(session))
            self._save(path, write, partial(session.mark_saved, path, session.revision), then)

    def save_model(self, then: Then = lambda: None) -> None:
        """Ask where, and save the model in use; `then` follows only success."""
        session, model = self._session, self._session.model
        name = session.model_path.name if session.model_path else f"My model{model_file.SUFFIX}"
        if path := dialogs.ask_save_path(self._window, "Save Model", name, dialogs.MODEL):

            def record() -> None:
                if session.model is model:
                    session.model_saved(path)

            self._save(path, partial(model_file.save_model, model, path), record, then)

    def keep_work(self, then: Then) -> None:
        """Call `then` once the session is saved or given up; never if the user goes back."""
        revision = self._session.revision

        def answered() -> None:
            # A take may have ended while the question was open, or the file was being written.
            if self._session.revision == revision:
                then()
            else:
                self.keep_work(then)

        if self._session.has_unsaved_work:
            detail = "Its sounds, traces, recordings and model are kept in one file."
            self._offer("Save this session first?", detail, self.save_session, answered)
        else:
            then()

    def keep_model(self, then: Then) -> None:
        """The same for a model that is in no model file and is about to be replaced."""
        if self._session.model_unsaved:
            detail = "It was trained here and has no file of its own."
            self._offer("Save the current model first?", detail, self.save_model, then)
        else:
            then()

    def _offer(self, question: str, detail: str, save: Callable[..., None], then: Then) -> None:
        answer = dialogs.ask_to_save(self._window, question, detail)
        if answer:
            save(then=then)
        elif answer is not None:
            then()

    def _save(self, path: Path, write: Then, record: Then, then: Then) -> None:
        def done(result: object) -> None:
            self._saving = False
            self._saves += 1
            record()
            preferences.remember_file(path)
            self._window.notify(f"Saved {path.name}")
            then()

        def failed(cause: str) -> None:
            self._saving = False
            self._window.notify(cause, error=True)

        if self._saving:
            # Two writes at once could finish in the wrong order.
            self._window.notify("Still saving: try again in a moment", error=True)
            return
        self._saving = True
        self._window.notify(f"Saving {path.name}…")
        self._jobs.submit(lambda progress: write(), done, on_error=failed)

    def _may_close(self) -> bool:
        if self._settled_revision != self._session.revision:
            asking = True

            def settled() -> None:
                self._settled_revision = self._session.revision
                if not asking:
                    self._window.close()

            self.keep_work(settled)
            asking = False
        return self._settled_revision == self._session.revision

    def _show_title(self) -> None:
        path = self._session.path
        name = path.stem.replace("[*]", "[*][*]") if path else ""
        self._window.setWindowTitle(
            f"{name}[*] – Timbre Explorer" if name else "Timbre Explorer[*]"
        )
        self._window.setWindowModified(self._session.has_unsaved_work)


def _find_sounds(given: Sequence[Path], progress: Progress) -> list[Path]:
    paths = [_absolute(path) for path in given]
    found = find_audio(paths, progress=progress)
    if not found:
        raise TimbreError(f"No audio files in {paths[0].name or paths[0]}")
    # Here rather than on the GUI thread, as it waits for the disk.
    preferences.remember_file(paths[0])
    return found


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (keeps links)
