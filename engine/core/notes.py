"""A note's time and pitch, however it was found. Times are seconds from the recording's start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.core.tuning import STANDARD_A4_HZ, estimate_tuning, hz_to_midi, nearest_note


@dataclass(frozen=True)
class NoteSpan:
    """Where one note lies, and its typical pitch.

    Attributes
    ----------
    onset_s, offset_s : float
    f0_hz : float
        As measured.
    tuning_hz : float
        The recording's A4, against which `midi` is the nearest note.
    level_db : float, optional
        The level of the note's own partials, if it was measured; full scale is 0 dB.
    """

    onset_s: float
    offset_s: float
    f0_hz: float
    tuning_hz: float = STANDARD_A4_HZ
    level_db: float | None = None

    @property
    def duration_s(self) -> float:
        return self.offset_s - self.onset_s

    @property
    def pitch(self) -> float:
        """The fractional MIDI number, in the recording's tuning."""
        return float(hz_to_midi(self.f0_hz, self.tuning_hz))

    @property
    def midi(self) -> int:
        return nearest_note(self.pitch)


def tuning_of(spans: Sequence[NoteSpan]) -> float:
    """The A4 that the notes of one recording are played to."""
    return estimate_tuning([span.f0_hz for span in spans], [span.duration_s for span in spans])


def with_tuning(spans: Sequence[NoteSpan]) -> list[NoteSpan]:
    """The notes of one recording, each rounded against the tuning of them all."""
    tuning_hz = tuning_of(spans)
    return [replace(span, tuning_hz=tuning_hz) for span in spans]
