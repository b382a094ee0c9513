"""How well detected notes and line-ups agree with the truth. Pitches count as MIDI numbers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from engine.detection.types import DetectedNote

_FRAME_RATE_HZ = 100
_ONSET_TOLERANCE_S = 0.05


@dataclass(frozen=True)
class Agreement:
    """Counts of what was right, of what was reported and of what was there."""

    hits: int
    found: int
    true: int

    @property
    def precision(self) -> float:
        return self.hits / max(self.found, 1)

    @property
    def recall(self) -> float:
        return self.hits / max(self.true, 1)

    @property
    def f_measure(self) -> float:
        return 2 * self.hits / max(self.found + self.true, 1)


def line_up_agreement(found: Sequence[DetectedNote], true: Sequence[DetectedNote]) -> Agreement:
    """Instrument names; two players of one instrument count once."""
    reported, playing = ({note.instrument for note in notes} for notes in (found, true))
    return Agreement(len(reported & playing), len(reported), len(playing))


def frame_agreement(
    found: Sequence[DetectedNote], true: Sequence[DetectedNote], *, by_instrument: bool = False
) -> Agreement:
    """Cells of a 10 ms piano roll, or of one such roll per instrument."""
    reported, playing = (_cells(notes, by_instrument) for notes in (found, true))
    return Agreement(len(reported & playing), len(reported), len(playing))


def onset_agreement(found: Sequence[DetectedNote], true: Sequence[DetectedNote]) -> Agreement:
    """Notes with the right pitch that start within 50 ms, matched one to one."""
    waiting = defaultdict(list)
    for note in sorted(true, key=lambda note: -note.span.onset_s):
        waiting[note.span.midi].append(note.span.onset_s)
    hits = 0
    for note in sorted(found, key=lambda note: note.span.onset_s):
        onsets_s = waiting[note.span.midi]
        while onsets_s and round(note.span.onset_s - onsets_s[-1], 4) > _ONSET_TOLERANCE_S:
            onsets_s.pop()
        if onsets_s and round(onsets_s[-1] - note.span.onset_s, 4) <= _ONSET_TOLERANCE_S:
            onsets_s.pop()
            hits += 1
    return Agreement(hits, len(found), len(true))


def _cells(notes: Sequence[DetectedNote], by_instrument: bool) -> set[tuple[int, int, str]]:
    cells: set[tuple[int, int, str]] = set()
    for note in notes:
        midi, instrument = note.span.midi, note.instrument if by_instrument else ""
        first, last = (round(_FRAME_RATE_HZ * t) for t in (note.span.onset_s, note.span.offset_s))
        cells.update((frame, midi, instrument) for frame in range(first, last))
    return cells
