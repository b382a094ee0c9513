"""A recording, split into notes once and shared by every view and method."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.analysis.harmonics import analyse_note
from engine.analysis.hum import without_hum
from engine.analysis.levels import with_levels
from engine.analysis.notes import prominence, split_notes, split_repeats
from engine.analysis.pitch import track_pitch
from engine.analysis.types import Note, PitchTrack
from engine.audio.spool import extremes
from engine.audio.types import Audio
from engine.core.notes import NoteSpan, with_tuning
from engine.core.progress import Progress, no_progress, subtask
from engine.transcription.notes import polyphony, transcribe
from engine.transcription.pure_tones import find_pure_tones, is_part_of

SILENT = "silent"
TOO_SHORT = "too short"
UNPITCHED = "unpitched: noise, drums or clicks"

# Tuned; on which recordings is not recorded.
_SHORTEST_S = 0.08
_SILENCE = 10 ** (-100 / 20)  # peak to peak, as a share of full scale
_CLEAR_MELODY = 0.33  # mean salience, from which no chords are sought

# Speed and memory only.
_NOTES_KEPT = 64


@dataclass(frozen=True, eq=False)
class Sound:
    """The notes of a recording, by onset. With no notes, `reason` says why.

    `prominences[i]` is how much of what one hears is `spans[i]`, on an arbitrary scale.
    """

    audio: Audio
    spans: tuple[NoteSpan, ...] = ()
    prominences: tuple[float, ...] = ()
    reason: str | None = None
    _notes: dict[int, Note] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_spans(cls, audio: Audio, spans: Sequence[NoteSpan]) -> "Sound":
        """A sound whose notes were found elsewhere."""
        return cls(audio, tuple(spans), tuple(span.duration_s for span in spans))

    def only(self, indices: Sequence[int]) -> "Sound":
        """The same recording with fewer notes, rounded against their own tuning."""
        if len(indices) == len(self.spans):
            return self
        spans = with_tuning([self.spans[index] for index in indices])
        return Sound(self.audio, tuple(spans), tuple(self.prominences[i] for i in indices))

    @property
    def main_index(self) -> int:
        """The note that best stands for the whole sound."""
        return int(np.argmax(self.prominences)) if self.spans else 0

    def note(self, index: int) -> Note:
        """Partials and segments of one note, analysed on first use."""
        note = self._notes.get(index)
        if note is None:
            if len(self._notes) >= _NOTES_KEPT:
                self._notes.clear()
            note = self._notes[index] = analyse_note(self.audio, self.spans[index])
        return note


def analyse_sound(audio: Audio, *, progress: Progress = no_progress) -> Sound:
    """Find the notes of a solo recording: a single line, or chords if one pitch explains little.

    Returns
    -------
    Sound
        With a `reason` if there are no notes. Partials are analysed later, on first use.
    """
    if audio.duration_s < _SHORTEST_S:
        return Sound(audio, reason=TOO_SHORT)
    if np.ptp(extremes(audio.samples)) < _SILENCE:
        return Sound(audio, reason=SILENT)
    played = without_hum(audio)
    track = track_pitch(played, progress=subtask(progress, 0, 0.3))
    is_clear = _clarity(track) >= _CLEAR_MELODY
    spans = [] if is_clear else transcribe(played, progress=subtask(progress, 0.3, 0.8))
    if polyphony(spans) <= 1:
        spans = _single_line(played, track, subtask(progress, 0.8, 1))
    if not spans:
        return Sound(audio, reason=UNPITCHED)
    spans = with_levels(played, spans)
    return Sound(audio, tuple(spans), tuple(prominence(track, span) for span in spans))


def _single_line(audio: Audio, track: PitchTrack, progress: Progress) -> list[NoteSpan]:
    tones = find_pure_tones(audio)
    spans = split_repeats(audio, track, split_notes(audio, track), progress=progress)
    spans = [span for span in spans if not is_part_of(span, tones)]
    return with_tuning(sorted([*spans, *tones], key=lambda span: span.onset_s))


def _clarity(track: PitchTrack) -> float:
    """How well one pitch at a time explains the loud frames."""
    return float(np.average(track.strength * track.voiced, weights=10 ** (track.level_db / 20)))
