"""The notes of a piece as arrays, and how each pair of them is related."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, Float32, Float64
from engine.core.notes import NoteSpan
from engine.core.tuning import hz_to_midi

# The ensemble network's weights depend on these.
RELATIONS = 13
_FAR_S = 4.0
_HARMONIC_INTERVALS = np.zeros(128, np.float32)
_HARMONIC_INTERVALS[[12, 19, 24, 28, 31]] = 1, 0.8, 0.7, 0.5, 0.5


@dataclass(frozen=True)
class PianoRoll:
    """Notes as arrays of shape (notes,), ordered by onset. `midi` is fractional."""

    onset_s: Float64
    offset_s: Float64
    midi: Float64
    certainty: Float64

    @classmethod
    def of(cls, spans: Sequence[NoteSpan], certainties: Sequence[float]) -> "PianoRoll":
        rows = [(span.onset_s, span.offset_s, hz_to_midi(span.f0_hz)) for span in spans]
        onset_s, offset_s, midi = np.reshape(rows, (-1, 3)).T
        return cls(onset_s, offset_s, midi, np.array(certainties, float))

    @property
    def duration_s(self) -> Float64:
        return self.offset_s - self.onset_s

    @property
    def weight(self) -> Float64:
        """How much each note says about its player; after a second it has said it all."""
        return np.sqrt(np.minimum(self.duration_s, 1.0))

    def __len__(self) -> int:
        return len(self.midi)

    def __getitem__(self, notes: slice | Array) -> "PianoRoll":
        return PianoRoll(*(column[notes] for column in vars(self).values()))

    def since(self, start_s: float) -> "PianoRoll":
        """The same notes, timed from `start_s`."""
        return replace(self, onset_s=self.onset_s - start_s, offset_s=self.offset_s - start_s)

    def shared_s(self) -> Float64:
        """(notes, notes): for how long two sound together; if negative, the gap between them."""
        ends_s: Array = np.minimum.outer(self.offset_s, self.offset_s)
        return ends_s - np.maximum.outer(self.onset_s, self.onset_s)


def relations(roll: PianoRoll) -> Float32:
    """(`RELATIONS`, notes, notes): what voice leading can tell of each note and each other one."""
    shared_s = roll.shared_s().astype(np.float32)
    rise, later_s = (np.subtract.outer(v, v).astype(np.float32) for v in (roll.midi, roll.onset_s))
    interval, gap_s = np.abs(rise), np.clip(-shared_s, 0, _FAR_S)
    cover = np.maximum(shared_s, 0) / np.maximum(roll.duration_s, 0.02).astype(np.float32)
    follows = (1 - np.maximum(cover, cover.T)) / (1 + np.square(shared_s / np.float32(0.1)))
    near = 1 / (1 + np.square(interval / 3))
    harmonic = _HARMONIC_INTERVALS[np.minimum(interval + 0.5, 127).astype(np.intp)]
    return np.stack([
        np.clip(rise / 12, -3, 3), np.minimum(interval / 12, 3), near, np.maximum(1 - interval, 0),
        harmonic * np.sign(rise) * cover, cover, cover.T, np.tanh(3 * rise) * cover.T,
        follows, follows * near, 1 / (1 + np.square(later_s / np.float32(0.05))),
        gap_s / 2, np.sign(later_s) / (1 + 2 * gap_s),
    ])  # fmt: skip
