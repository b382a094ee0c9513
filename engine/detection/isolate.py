"""Takes players out of a mixture, given who plays which note."""

from collections.abc import Collection, Sequence

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.progress import Progress, no_progress, subtask
from engine.detection.default import network
from engine.detection.default.note_vectors import hear_sections
from engine.detection.default.roll import PianoRoll
from engine.detection.default.separation import Separator
from engine.detection.types import DetectedNote

_CERTAINTY = 0.9  # that of a usual note, as the transcriber's is not kept
_BLOCK_SAMPLES = 4 * RATE_HZ  # bounds memory only


class Stems:
    """A recording with the `notes` of all its players, from any detector."""

    def __init__(
        self, audio: Audio, notes: Sequence[DetectedNote], *, progress: Progress = no_progress
    ) -> None:
        notes = sorted(notes, key=lambda note: note.span.onset_s)
        self._audio, self._players = audio, [note.player for note in notes]
        self._separator = None
        if notes and len(audio.samples):
            roll = PianoRoll.of([note.span for note in notes], [_CERTAINTY] * len(notes))
            _, power = hear_sections(network.shipped_weights(), audio, roll, progress)
            self._separator = Separator(audio, roll, power)

    def of(self, players: Collection[str], *, progress: Progress = no_progress) -> Audio:
        """These players alone, at the recording's own length and level."""
        alone = np.zeros(len(self._audio.samples), np.float32)
        is_own = np.array([[player in players for player in self._players]], bool)
        for start in range(0, len(alone) if self._separator else 0, _BLOCK_SAMPLES):
            assert self._separator is not None
            progress(start / len(alone), "Separating the players")
            stop = min(start + _BLOCK_SAMPLES, len(alone))
            alone[start:stop] = self._separator.parts(is_own, start, stop)[0]
        return Audio(alone, self._audio.source_rate_hz)


def isolate_player(
    audio: Audio, notes: Sequence[DetectedNote], player: str, *, progress: Progress = no_progress
) -> Audio:
    """One player of a mixture alone. `notes` are those of all."""
    stems = Stems(audio, notes, progress=subtask(progress, 0, 0.4))
    return stems.of([player], progress=subtask(progress, 0.4, 1))
