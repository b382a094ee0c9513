"""Takes players out of a mixture, given who plays which note."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from engine.audio.spool import joined
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float32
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
        alone = joined(parts[0] for _, parts in self.blocks([players], progress=progress))
        return Audio(alone, self._audio.source_rate_hz)

    def blocks(
        self, groups: Sequence[Collection[str]], *, progress: Progress = no_progress
    ) -> Iterator[tuple[Float32, Float32]]:
        """Consecutive stretches of the recording, each with (groups, samples) of some players."""
        samples = self._audio.samples
        owners = np.array([[each in group for each in self._players] for group in groups], bool)
        for start in range(0, len(samples), _BLOCK_SAMPLES):
            progress(start / len(samples), "Separating the players")
            mixture = samples[start : start + _BLOCK_SAMPLES]
            if self._separator and groups:
                yield mixture, self._separator.parts(owners, start, start + len(mixture))
            else:
                yield mixture, np.zeros((len(groups), len(mixture)), np.float32)


def isolate_player(
    audio: Audio, notes: Sequence[DetectedNote], player: str, *, progress: Progress = no_progress
) -> Audio:
    """One player of a mixture alone. `notes` are those of all."""
    stems = Stems(audio, notes, progress=subtask(progress, 0, 0.4))
    return stems.of([player], progress=subtask(progress, 0.4, 1))
