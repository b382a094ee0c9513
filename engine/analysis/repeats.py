"""Separates repeated notes that have only a dip between them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from engine.analysis.pitch import running_max
from engine.analysis.salience import FRAME_RATE_HZ
from engine.analysis.types import NoteSpan, PitchTrack
from engine.arrays import Array
from engine.audio.types import RATE_HZ, Audio
from engine.progress import Progress, no_progress
from engine.transcription.notes import hear_notes

_FALL_DB, _RISE_DB = 6.0, 4.0
_FALL_FRAMES, _RISE_FRAMES = 8, 20
_FADED_DB = 12.0
_SHORTEST_S = 0.08
_CONTEXT_S = 0.6
_REACH_S = 0.07
_MOST_DIPS = 0.75
_BROKEN_STRENGTH = 0.7


def split_repeats(
    audio: Audio, track: PitchTrack, spans: Sequence[NoteSpan], *, progress: Progress = no_progress
) -> list[NoteSpan]:
    """Cuts a note wherever its level dips and the transcriber hears its pitch start again.

    Vibrato and beating strings dip too, and only the transcriber tells them from a new start. It
    is slow, so it hears just the notes that have a dip.
    """
    pieces = []
    for span in spans:
        progress(span.onset_s / audio.duration_s, "Finding repeated notes")
        dips_s = _dips_s(track, span)
        cuts_s = _new_starts_s(audio, span, dips_s) if len(dips_s) else []
        if len(cuts_s) < _MOST_DIPS * len(dips_s):
            # The level wavers anyway, so a dip counts only if the tone breaks as well.
            cuts_s = [cut_s for cut_s in cuts_s if _tone_breaks(track, cut_s)]
        for onset_s, offset_s in pairwise([span.onset_s, *cuts_s, span.offset_s]):
            pieces.append(replace(span, onset_s=onset_s, offset_s=offset_s))
    return pieces


def _dips_s(track: PitchTrack, span: NoteSpan) -> Array:
    """When the level falls quickly and comes back to near the note's peak."""
    own = slice(round(span.onset_s * FRAME_RATE_HZ), round(span.offset_s * FRAME_RATE_HZ))
    level_db, times_s = track.level_db[own], track.times_s[own]
    after_db = running_max(level_db, 0, _RISE_FRAMES)
    is_dip = -level_db == running_max(-level_db, 5, 5)
    is_dip &= running_max(level_db, _FALL_FRAMES, 0) - level_db > _FALL_DB
    is_dip &= (after_db - level_db > _RISE_DB) & (after_db > level_db.max() - _FADED_DB)
    is_dip &= (times_s > span.onset_s + _SHORTEST_S) & (times_s < span.offset_s - _SHORTEST_S)
    dips_s: Array = times_s[is_dip]
    return dips_s


def _tone_breaks(track: PitchTrack, time_s: float) -> bool:
    frame = round(time_s * FRAME_RATE_HZ)
    usual = np.median(track.strength[max(frame - 30, 0) : frame - 5])
    return bool(track.strength[frame - 3 : frame + 4].min() < _BROKEN_STRENGTH * usual)


def _new_starts_s(audio: Audio, span: NoteSpan, dips_s: Array) -> list[float]:
    start_s, stop_s = max(dips_s[0] - _CONTEXT_S, 0), dips_s[-1] + _CONTEXT_S
    excerpt = Audio(audio.samples[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)])
    cuts_s = set()
    for note in hear_notes(excerpt):
        apart_s = np.abs(dips_s - start_s - note.span.onset_s)
        is_same_pitch = abs(np.log2(note.span.f0_hz / span.f0_hz)) < 0.7 / 12
        if is_same_pitch and apart_s.min() < _REACH_S:
            cuts_s.add(float(dips_s[apart_s.argmin()]))
    return sorted(cuts_s)
