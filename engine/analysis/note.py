"""The full analysis of one note."""

import numpy as np

from engine.analysis.harmonics import analyse_harmonics
from engine.analysis.salience import FRAME_RATE_HZ
from engine.analysis.segments import segment_note
from engine.analysis.splitting import split_notes
from engine.analysis.types import Note, NoteSpan, PitchTrack
from engine.audio.types import Audio
from engine.tuning import hz_to_midi, midi_to_hz

_AUDIBLE_DB = 50.0


def analyse_note(audio: Audio, span: NoteSpan) -> Note:
    """Partials and segments of the note at `span`."""
    harmonics = analyse_harmonics(audio, span)
    return Note(span, harmonics, segment_note(harmonics))


def single_span(track: PitchTrack, *, midi: float | None = None) -> NoteSpan | None:
    """The span of a recording's one note, or None if there is nothing to hear."""
    spans = split_notes(track)
    if midi is not None:
        spans = [span for span in spans if abs(hz_to_midi(span.f0_hz) - midi) < 1.3]
        if not spans:
            return _audible_span(track, float(midi_to_hz(midi)))
    if not spans:
        return None
    main = spans[int(np.argmax([prominence(track, span) for span in spans]))]
    # A bow change or a tremolo may have cut the note into pieces.
    same = [span for span in spans if abs(np.log2(span.f0_hz / main.f0_hz)) < 1 / 12]
    onset_s, offset_s = main.onset_s, main.offset_s
    for span in same:
        if span.onset_s >= main.offset_s and span.onset_s - offset_s < 0.05:
            offset_s = span.offset_s
    for span in reversed(same):
        if span.offset_s <= main.onset_s and onset_s - span.offset_s < 0.05:
            onset_s = span.onset_s
    return NoteSpan(onset_s, offset_s, main.f0_hz)


def prominence(track: PitchTrack, span: NoteSpan) -> float:
    """How much of what one hears is this note: its amplitude summed over its length."""
    first = min(round(span.onset_s * FRAME_RATE_HZ), len(track.level_db) - 1)
    level_db = track.level_db[first : max(round(span.offset_s * FRAME_RATE_HZ), first + 1)]
    return float(np.sum(10 ** (level_db / 20)))


def _audible_span(track: PitchTrack, f0_hz: float) -> NoteSpan | None:
    audible = track.times_s[track.level_db > max(track.level_db.max() - _AUDIBLE_DB, -150)]
    if len(audible) < 5:
        return None
    return NoteSpan(float(audible[0]), float(audible[-1]), f0_hz)
