"""All that a view may use of the app around it."""

from dataclasses import dataclass
from typing import Protocol

from PySide6.QtGui import QAction

from timbre_gui.playback.audition import Audition
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.transport import Transport
from timbre_gui.state.autosave import Autosave
from timbre_gui.state.comparer import Comparer
from timbre_gui.state.details import Details
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.live_take import LiveTake
from timbre_gui.state.overlays import Overlays
from timbre_gui.state.session import Session
from timbre_gui.state.trace_editor import TraceEditor


class Shell(Protocol):
    """What a view may ask of the window."""

    def notify(self, text: str, *, error: bool = False) -> None:
        """Say something in the status bar."""

    def show_tab(self, title: str) -> object:
        """Bring a tab to the front."""


@dataclass(frozen=True, eq=False)
class Context:
    """One window's shared objects. Views reach each other only through these."""

    shell: Shell
    session: Session
    jobs: Jobs
    autosave: Autosave
    overlays: Overlays
    editor: TraceEditor
    loudspeaker: Loudspeaker
    synth: Synth
    undo: QAction
    redo: QAction
    transport: Transport
    details: Details
    comparer: Comparer
    live: LiveTake

    def audition(self) -> Audition:
        """A view's own means of playing files from the disk."""
        return Audition(self.jobs, self.loudspeaker)
