"""Saving sounds that exist only in the app as WAV files."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from engine.audio.writing import write_wav
from engine.core.arrays import Array
from engine.core.progress import Progress
from timbre_gui.state.jobs import Jobs
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.widgets import dialogs


def save_sound(parent: QWidget, jobs: Jobs, entry: SoundEntry) -> bool:
    """Ask where, and save a take or a listed synthesised sound. False if the user cancels."""
    if (audio := entry.audio) is None:
        return False
    title = "Save Take" if entry.origin == "recorded" else "Save Sound"
    return save_rendered(parent, jobs, title, entry.name, lambda progress: audio.samples)


def save_rendered(
    parent: QWidget, jobs: Jobs, title: str, name: str, render: Callable[[Progress], Array]
) -> bool:
    """Ask where, and save what `render` returns. False if the user cancels."""
    if path := dialogs.ask_save_path(parent, title, f"{name}.wav", dialogs.WAV):
        jobs.save(path, lambda progress: write_wav(path, render(progress)))
    return path is not None
