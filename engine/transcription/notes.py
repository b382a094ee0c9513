"""The notes of any recording, solo or ensemble, without regard to what plays them."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.pure_tones import find_pure_tones, is_part_of
from engine.analysis.types import NoteSpan, with_tuning
from engine.audio.types import Audio
from engine.progress import Progress, no_progress
from engine.transcription.activations import activate
from engine.transcription.network import shipped_weights
from engine.transcription.tracking import HeardNote, track_notes

_PASSING_OVERLAP = 0.2


def transcribe(audio: Audio, *, progress: Progress = no_progress) -> list[NoteSpan]:
    """Every note from A0 to C8, by onset. Silence, noise and drums have none."""
    return with_tuning([note.span for note in hear_notes(audio, progress=progress)])


def hear_notes(audio: Audio, *, progress: Progress = no_progress) -> list[HeardNote]:
    """Like `transcribe`, with the certainty of each note but without the tuning."""
    notes = track_notes(activate(audio, shipped_weights(), progress=progress), audio.duration_s)
    tones = find_pure_tones(audio)
    notes = [note for note in notes if not is_part_of(note.span, tones)]
    notes += [HeardNote(tone, 1.0) for tone in tones]
    return sorted(notes, key=lambda note: (note.span.onset_s, note.span.f0_hz))


def polyphony(spans: Sequence[NoteSpan]) -> int:
    """The most notes that sound together for at least a fifth of the sounding time.

    The tail of one note under the start of the next thus does not make a melody two voices.
    """
    if not spans:
        return 0
    times_s = np.array([span.onset_s for span in spans] + [span.offset_s for span in spans])
    order = np.argsort(times_s, kind="stable")
    sounding = np.cumsum(np.where(order < len(spans), 1, -1))[:-1]
    time_at_least_s = np.cumsum(np.bincount(sounding, np.diff(times_s[order]))[:0:-1])[::-1]
    return int(np.count_nonzero(time_at_least_s >= _PASSING_OVERLAP * time_at_least_s[0]))
