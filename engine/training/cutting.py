"""Finds the notes to learn from in a file: its one note, or those of a run or a phrase."""

import numpy as np

from engine.analysis.hum import without_hum
from engine.analysis.notes import prominence, single_span, split_notes
from engine.analysis.pitch import track_pitch
from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.core.errors import AudioError
from engine.core.notes import NoteSpan, with_tuning
from engine.labels.types import LabelledSound

# Which notes are learnt from. Chosen, not fitted.
MOST_NOTES_PER_FILE = 120
_ONE_NOTE_SHARE = 0.8  # of all prominence, for a file to count as one note
_SHORTEST_RUN_NOTE_S = 0.12
_FAINTEST_SHARE = 0.04  # of a loud note's prominence
_LEGATO_GAP_S = 0.03


def training_spans(audio: Audio, label: LabelledSound) -> list[NoteSpan]:
    """The usable notes of a file, by onset.

    Parameters
    ----------
    label : LabelledSound
        Its `midi` or `midi_range`, if stated, picks among the notes found.

    Raises
    ------
    AudioError
        With the cause, if there are none.
    """
    played = without_hum(audio)
    track = track_pitch(played)
    spans = with_tuning(split_notes(played, track))
    if not spans:
        # A stated pitch must not turn noise into a note.
        raise AudioError(analyse_sound(audio).reason or "no note found")
    single = single_span(played, track, midi=label.midi)
    if single and label.midi is not None:
        return [single]
    heard = np.array([prominence(track, span) for span in spans])
    if (
        single
        and not label.midi_range
        and prominence(track, single) > _ONE_NOTE_SHARE * heard.sum()
    ):
        return [single]
    low, high = label.midi_range or (0, 127)
    usable = [
        span
        for span, amount in zip(spans, heard, strict=True)
        if amount >= _FAINTEST_SHARE * np.percentile(heard, 90)
        and span.duration_s >= _SHORTEST_RUN_NOTE_S
        and low - 1 <= span.midi <= high + 1
    ]
    if not usable:
        raise AudioError("no note is long enough, or within the pitches that the name gives")
    picks = np.linspace(0, len(usable) - 1, min(len(usable), MOST_NOTES_PER_FILE))
    return [usable[index] for index in picks.round().astype(int)]


def is_slurred(span: NoteSpan, spans: list[NoteSpan]) -> bool:
    """Whether a neighbour takes the place of this note's attack or release."""
    return any(
        other is not span
        and other.onset_s < span.offset_s + _LEGATO_GAP_S
        and other.offset_s > span.onset_s - _LEGATO_GAP_S
        for other in spans
    )
