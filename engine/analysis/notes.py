"""Cuts a pitch track into notes, and separates repeated notes that have only a dip between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.analysis.pitch import FRAME_RATE_HZ
from engine.analysis.types import PitchTrack
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.core.tuning import hz_to_midi, midi_to_hz
from engine.dsp.peaks import running_max
from engine.dsp.rumble import EXCERPT_SAMPLES, is_rumble
from engine.dsp.spectrum import excerpt
from engine.transcription.notes import transcribe_with_certainty

# Splitting at new pitches and attacks, in frames of 10 ms. Tuned; on which recordings is not
# recorded.
_SHORTEST_FRAMES = 6
_RESTRIKE_FLUX_DB = 4.5
_RESTRIKE_RISE_DB = 5.0
_DIP_DB = 16.0
_BACKGROUND_DB = 42.0  # below the loudest note
_TAIL_DB = 50.0  # below the note's peak
_SLIP_INTERVALS = np.array([12.0, 19.0, 24.0, 28.0])  # semitones to harmonics 2 to 5
_AUDIBLE_DB = 50.0  # below the loudest frame

# Repeated notes; tuned likewise.
_FALL_DB, _RISE_DB = 6.0, 4.0
_FALL_FRAMES, _RISE_FRAMES = 8, 20
_FADED_DB = 12.0  # below the note's peak
_SHORTEST_REPEAT_S = 0.08
_CONTEXT_S = 0.4
_REACH_S = 0.07
_MOST_DIPS = 0.75  # share that are new starts, unless the level wavers anyway
_BROKEN_STRENGTH = 0.7  # share of the usual salience


@dataclass(frozen=True)
class _Run:
    """Frames `start`..`stop` at one pitch; the pitch is measured on `core`."""

    start: int
    stop: int
    core: slice
    midi: float
    peak_db: float
    end_db: float
    weight: float
    clarity: float
    struck: bool


def split_notes(audio: Audio, track: PitchTrack) -> list[NoteSpan]:
    """The notes of a solo line, in order: a new one starts at each new pitch or new attack.

    Parameters
    ----------
    audio : Audio
        What `track` was made from.

    Returns
    -------
    list[NoteSpan]
        Not yet rounded against a tuning, and without levels.
    """
    runs = _joined(_without_background(audio, track, _runs(track)))
    spans = []
    free_from = 0
    for index, run in enumerate(runs):
        free_until = runs[index + 1].start if index + 1 < len(runs) else len(track.voiced)
        start, stop = _audible_extent(track, run, free_from, free_until)
        if stop - start >= _SHORTEST_FRAMES:
            end_s = min(stop / FRAME_RATE_HZ, float(track.times_s[-1]))
            spans.append(NoteSpan(start / FRAME_RATE_HZ, end_s, _typical_f0(track, run.core)))
            free_from = stop
    return spans


def _runs(track: PitchTrack) -> list[_Run]:
    held = np.where(track.voiced, track.held_midi, 0.0)
    is_edge = np.diff(held, prepend=-1.0) != 0
    rise_db = running_max(track.level_db, 0, 4) + running_max(-track.level_db, 6, 0)
    is_attack = (
        (track.flux_db >= _RESTRIKE_FLUX_DB)
        & (rise_db >= _RESTRIKE_RISE_DB)
        & (track.flux_db == running_max(track.flux_db, 8, 8))
    )
    is_attack[3:] |= _deep_dips(track.level_db)[:-3] & ~running_max(is_attack, 8, 8)[3:]
    near_attack = running_max(is_attack, 6, 8)
    # The flux peaks once the window is well into the new note.
    is_edge[:-2] |= (is_attack & ~running_max(is_edge, 10, 6))[2:]
    edges = [*np.flatnonzero(is_edge).tolist(), len(held)]
    weight = np.maximum(track.strength, 0) * 10 ** (track.level_db / 20)
    return [
        _Run(
            start=start,
            stop=stop,
            core=slice(start, stop),
            midi=float(held[start]),
            peak_db=float(track.level_db[min(start + 3, stop - 1) : stop].max()),
            end_db=float(track.level_db[stop - 1]),
            weight=float(weight[start:stop].sum()),
            clarity=float(track.strength[start:stop].mean()),
            struck=bool(near_attack[start]),
        )
        for start, stop in pairwise(edges)
        if track.voiced[start]
    ]


def _deep_dips(level_db: Array) -> Array:
    """Where the sound all but stops and comes back: a repeated note with a soft attack."""
    sides_db = np.minimum(running_max(level_db, 20, 0), running_max(level_db, 0, 20))
    is_lowest = -level_db == running_max(-level_db, 20, 20)
    # Beating strings dip too, but come back ever weaker.
    recovers = running_max(level_db, 0, 20) > running_max(level_db, 150, 0) - 10
    return is_lowest & recovers & (sides_db - level_db > _DIP_DB)


def _joined(runs: list[_Run]) -> list[_Run]:
    notes: list[_Run] = []
    for run in runs:
        if notes and _is_same_note(notes[-1], run):
            earlier = notes.pop()
            run = replace(  # noqa: PLW2901
                _truer(earlier, run),
                start=earlier.start,
                stop=run.stop,
                peak_db=max(earlier.peak_db, run.peak_db),
                end_db=run.end_db,
                weight=earlier.weight + run.weight,
                struck=earlier.struck,
            )
        notes.append(run)
    return notes


def _is_slip(one: _Run, other: _Run) -> bool:
    """Whether one pitch is a harmonic of the other, and so perhaps the tracker's mistake."""
    return bool(np.any(np.abs(abs(one.midi - other.midi) - _SLIP_INTERVALS) < 0.8))


def _truer(one: _Run, other: _Run) -> _Run:
    """The run that gives a joined note its pitch. A weak fundamental shows only at times."""
    lower, upper = sorted((one, other), key=lambda run: run.midi)
    needed = 0.15 if _is_slip(one, other) and lower.stop - lower.start > 30 else 1.0
    return lower if lower.weight > needed * upper.weight else upper


def _is_same_note(earlier: _Run, later: _Run) -> bool:
    if later.start - earlier.stop > 5:
        return False
    interval = abs(later.midi - earlier.midi)
    is_slip = _is_slip(earlier, later)
    is_swelling = earlier.end_db > earlier.peak_db - 2 and earlier.peak_db < later.peak_db - 4
    is_prelude = is_swelling and earlier.weight < 0.06 * later.weight
    is_scrape = earlier.clarity < 0.6 * later.clarity and interval > 5
    longest = 40 if is_slip or is_scrape or interval < 1 else 14
    if is_prelude and earlier.stop - earlier.start < longest:
        return True
    is_brief = earlier.stop - earlier.start < 14 and earlier.weight < 0.1 * later.weight
    if is_brief and earlier.struck and interval < 1.3:
        return True
    if later.struck:
        return False
    is_dying = later.peak_db < min(earlier.end_db + 2, earlier.peak_db - 3.5)
    is_tail = (is_slip and is_dying) or later.peak_db < earlier.peak_db - (10 if is_slip else 20)
    is_scoop = earlier.stop - earlier.start < (20 if is_slip else _SHORTEST_FRAMES + 1)
    is_blip = is_slip and later.stop - later.start < 20
    return interval < 0.7 or is_tail or is_scoop or is_blip


def _without_background(audio: Audio, track: PitchTrack, runs: list[_Run]) -> list[_Run]:
    """Drops room noise: whatever is far quieter than the playing, or rumble."""
    loudest_db = max((run.peak_db for run in runs), default=0.0)

    def is_played(run: _Run) -> bool:
        # The last frames may already hear the next note.
        first = min(run.start + 3, run.stop - 1)
        loudest = first + int(track.level_db[first : max(run.stop - 4, first + 1)].argmax())
        below_db = loudest_db - float(track.level_db[loudest])
        start = loudest * RATE_HZ // FRAME_RATE_HZ - EXCERPT_SAMPLES // 2
        start = max(min(start, len(audio.samples) - EXCERPT_SAMPLES), 0)
        samples = excerpt(audio.samples, start, start + EXCERPT_SAMPLES)
        return below_db < _BACKGROUND_DB and not is_rumble(
            midi_to_hz(run.midi), below_loudest_db=below_db, salience=run.clarity, samples=samples
        )

    return [run for run in runs if is_played(run)]


def _audible_extent(track: PitchTrack, run: _Run, lowest: int, highest: int) -> tuple[int, int]:
    """Adds the unpitched start of the attack and the end of the release; drops silence."""
    level_db = track.level_db
    audible = np.flatnonzero(level_db[run.start : run.stop] > run.peak_db - _TAIL_DB)
    start, stop = run.start + int(audible[0]), run.start + int(audible[-1]) + 1
    lowest, highest = max(lowest, start - 8), min(highest, stop + 30)
    while start > lowest and level_db[start - 1] > level_db[start] - 30:
        if level_db[start - 1] < run.peak_db - 30 or abs(level_db[start] - level_db[start - 1]) < 1:
            break
        start -= 1
    # The analysis window hears a note before it starts; the first loud frame is the onset.
    while start < stop - 1 and level_db[start] < min(level_db[start + 1] - 6, run.peak_db - 12):
        start += 1
    while stop < highest and run.peak_db - _TAIL_DB < level_db[stop] < level_db[stop - 3] - 0.5:
        stop += 1
    return start, stop


def _typical_f0(track: PitchTrack, core: slice) -> float:
    """The median pitch, loud and clear frames counting most."""
    f0_hz = track.f0_hz[core]
    weight = np.maximum(track.strength[core], 1e-6) * 10 ** (track.level_db[core] / 20)
    order = np.argsort(f0_hz)
    cumulative = np.cumsum(weight[order])
    return float(f0_hz[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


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
    is_dip &= (times_s > span.onset_s + _SHORTEST_REPEAT_S) & (
        times_s < span.offset_s - _SHORTEST_REPEAT_S
    )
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
    for note in transcribe_with_certainty(excerpt):
        apart_s = np.abs(dips_s - start_s - note.span.onset_s)
        is_same_pitch = abs(np.log2(note.span.f0_hz / span.f0_hz)) < 0.7 / 12
        if is_same_pitch and apart_s.min() < _REACH_S:
            cuts_s.add(float(dips_s[apart_s.argmin()]))
    return sorted(cuts_s)


def single_span(audio: Audio, track: PitchTrack, *, midi: float | None = None) -> NoteSpan | None:
    """The span of a recording's one note, or None if there is nothing to hear.

    Parameters
    ----------
    audio : Audio
        What `track` was made from.
    midi : float, optional
        The note's pitch, if it is known.
    """
    spans = split_notes(audio, track)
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
