"""Plays files straight from the disk, without adding them to the session."""

from pathlib import Path

from PySide6.QtCore import QObject

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.core.progress import Progress
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.state.jobs import Jobs

_JOB = "audition"
_LONGEST_S = 30.0
_PEAK = 0.5  # of full scale


class Audition(QObject):
    """Only the newest request is heard, and every sound at the same peak level."""

    def __init__(self, jobs: Jobs, loudspeaker: Loudspeaker) -> None:
        super().__init__(loudspeaker)
        self._jobs, self._loudspeaker = jobs, loudspeaker

    def play(self, path: Path, *, start_s: float = 0.0) -> None:
        """Read `path` off the GUI thread and play it from `start_s`."""

        def read(progress: Progress) -> Array:
            samples = read_audio(path, progress=progress).samples
            first = round(start_s * RATE_HZ)
            samples = samples[first : first + round(_LONGEST_S * RATE_HZ)]
            return samples * (_PEAK / max(float(abs(samples).max(initial=0)), 1e-6))

        self._jobs.submit(
            read,
            lambda samples: self._loudspeaker.play(samples, owner=self),
            on_error=lambda cause: self._jobs.failed.emit(f"{path.name}: {cause}"),
            key=_JOB,
        )

    def stop(self) -> None:
        """Silence what was started here, and nothing else."""
        self._jobs.cancel(_JOB)
        if self._loudspeaker.owner is self:
            self._loudspeaker.stop()
