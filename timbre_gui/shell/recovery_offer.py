"""The strip that offers the work of a window that crashed or was killed."""

from functools import partial

from PySide6.QtCore import QDateTime, QLocale
from PySide6.QtWidgets import QWidget

from engine.core.wording import counted
from timbre_gui.shell.documents import Documents
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.recovery import AbandonedWork, find_abandoned_work, recovery_root
from timbre_gui.state.session_file import Snapshot
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.controls import make_action, push_button
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label


class RecoveryOffer(QWidget):
    """Nothing is opened unasked, as it may be what crashed the app. Unanswered, the offer stays."""

    def __init__(self, window: MainWindow, documents: Documents) -> None:
        super().__init__()
        self._window, self._documents = window, documents
        self._work: AbandonedWork | None = None
        self._answered = {window.autosave.folder.path}
        self.message = label(wrap=True)
        action = partial(make_action, self)
        self.recover = push_button(action("Recover", self._recover), primary=True)
        self.discard = push_button(action("Discard…", self._discard))
        self.later = push_button(action("Later", self._put_off, tip="Ask again at the next start"))
        stack(self, bar(self.message, self.recover, self.discard, self.later, wide=self.message))
        window.add_strip(self)
        window.closed.connect(self._release)
        self._look()

    def _look(self) -> None:
        if self._work:
            self._answered.add(self._work.folder.path)
        self._show(None)
        if recovery_root().exists():
            ignoring = set(self._answered)
            self._window.jobs.submit(lambda _: find_abandoned_work(ignoring=ignoring), self._show)

    def _show(self, work: AbandonedWork | None) -> None:
        self._work = work
        self.setVisible(work is not None)
        if work:
            self.message.setText(_describe(work))
            self.recover.setVisible(work.snapshot is not None)

    def _recover(self) -> None:
        if (work := self._work) is None or work.snapshot is None:
            return

        def opened() -> None:
            spared = [path for path in work.damaged if path.exists()]
            self._window.autosave.after_next_copy(partial(work.folder.delete, sparing=spared))
            self._window.notify("Recovered. Save the session to keep it.")
            if work is self._work:
                self._look()

        self._documents.open_recovered(work.snapshot, work.saved_as, opened)

    def _discard(self) -> None:
        question = "Delete this unsaved work for good?"
        if (work := self._work) and dialogs.confirm(self, question, _describe(work), "Delete"):
            self._window.jobs.submit(lambda _: work.folder.delete())
            self._look()

    def _put_off(self) -> None:
        self._release()
        self._look()

    def _release(self) -> None:
        if self._work:
            self._work.folder.release()


def _describe(work: AbandonedWork) -> str:
    moment = QDateTime.fromSecsSinceEpoch(int(work.time_s))
    when = QLocale().toString(moment, QLocale.FormatType.ShortFormat)
    causes = list(work.damaged.values())
    if work.snapshot is None:
        return f"Unsaved work from {when} cannot be recovered: {causes[0]}."
    name = f" on “{work.saved_as.stem}”" if work.saved_as else ""
    damage = f" {counted(len(causes), 'part')} of it cannot be read." if causes else ""
    return (
        f"The app did not close properly. Unsaved work{name} from {when} was kept"
        f"{_list_contents(work.snapshot)}.{damage}"
    )


def _list_contents(snapshot: Snapshot) -> str:
    takes = sum(entry.origin == "recorded" for entry in snapshot.sounds)
    counts = {
        "take": takes,
        "other sound" if takes else "sound": len(snapshot.sounds) - takes,
        "trace": len(snapshot.traces),
        "model": int(snapshot.model is not None),
    }
    listed = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f": {listed}" if listed else ""
