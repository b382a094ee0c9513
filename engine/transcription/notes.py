"""The notes of any recording, solo or ensemble, from the network's frame-by-frame probabilities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan, with_tuning
from engine.core.progress import Progress, no_progress
from engine.core.tuning import LOWEST_MIDI, midi_to_hz
from engine.transcription.network import LEAD_FRAMES, Activations, activate, shipped_weights
from engine.transcription.pure_tones import find_pure_tones, is_part_of
from engine.transcription.spectrogram import FRAME_RATE_HZ, PITCHES

# From probabilities to notes. Tuned on scores played with Iowa notes and on Medley-solos clips
# (docs/ensembles.md).
_HOLD_PERCENT = 35
_ONSET_PERCENT = 65
_LEAST_CERTAINTY = 0.55
_LONGEST_GAP = 4  # frames
_SHORTEST = 3  # frames
_SHORTEST_REPEAT = 4  # frames
_ONSET_REACH = 3  # frames
_SAME_PITCH_CENTS = 35
_BACKGROUND_DB = 48.0  # below the loudest note
_PASSING_OVERLAP = 0.2  # share of the sounding time


@dataclass(frozen=True)
class TranscribedNote:
    """A note, and how sure the transcriber is (0 to 1) that someone played it."""

    span: NoteSpan
    certainty: float


def transcribe(audio: Audio, *, progress: Progress = no_progress) -> list[NoteSpan]:
    """Find every note from A0 to C8. Silence, noise and drums have none.

    Returns
    -------
    list[NoteSpan]
        By onset, and rounded against their common tuning.
    """
    return with_tuning([note.span for note in transcribe_with_certainty(audio, progress=progress)])


def transcribe_with_certainty(
    audio: Audio, *, progress: Progress = no_progress
) -> list[TranscribedNote]:
    """Like `transcribe`, with the certainty of each note but without the tuning."""
    notes = track_notes(activate(audio, shipped_weights(), progress=progress), audio.duration_s)
    tones = find_pure_tones(audio)
    notes = [note for note in notes if not is_part_of(note.span, tones)]
    notes += [TranscribedNote(tone, 1.0) for tone in tones]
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


@dataclass(frozen=True, slots=True)
class _Run:
    """Frames `start`..`stop` at one pitch. The two probabilities run from 0 to 1."""

    start: int
    stop: int
    midi: float
    sounding: float
    starting: float

    @property
    def certainty(self) -> float:
        """A short note must show an onset; a long one may have crept in unheard."""
        onset_weight = 0.5 / (1 + (self.stop - self.start) / 15)
        return onset_weight * self.starting + (1 - onset_weight) * self.sounding


def track_notes(activations: Activations, duration_s: float) -> list[TranscribedNote]:
    """The notes of a recording, in no particular order."""
    runs = [run for pitch in range(PITCHES) for run in _runs(activations, pitch)]
    runs = [
        run
        for run in _joined_across_semitones(runs)
        if run.stop - run.start >= _SHORTEST and run.certainty >= _LEAST_CERTAINTY
    ]
    # Levels are judged locally, so a faint tone in a rest is a note until it is compared.
    levels_db = [float(activations.level_db[run.start : run.stop].max()) for run in runs]
    quietest_db = max(levels_db, default=0.0) - _BACKGROUND_DB
    notes = []
    for run, level_db in zip(runs, levels_db, strict=True):
        onset_s = max((run.start - LEAD_FRAMES) / FRAME_RATE_HZ, 0.0)
        offset_s = min((run.stop - LEAD_FRAMES) / FRAME_RATE_HZ, duration_s)
        if level_db > quietest_db and offset_s - onset_s > 2 / FRAME_RATE_HZ:
            span = NoteSpan(onset_s, offset_s, float(midi_to_hz(run.midi)))
            notes.append(TranscribedNote(span, run.certainty))
    return notes


def _runs(activations: Activations, pitch: int) -> Iterator[_Run]:
    row = activations.row(pitch)
    if row[0].max() < _HOLD_PERCENT / 2:
        return
    sounding, starting = _with_neighbours(activations, pitch, row)
    held = np.flatnonzero(sounding >= _HOLD_PERCENT)
    if len(held) == 0:
        return
    for stretch in np.split(held, np.flatnonzero(np.diff(held) > _LONGEST_GAP + 1) + 1):
        edges = [stretch[0], *_repeats(starting, stretch[0], stretch[-1] + 1), stretch[-1] + 1]
        for start, end in pairwise(edges):
            own = stretch[(stretch >= start) & (stretch < end)]
            if len(own) < 2:
                continue
            cents = np.sort(row[2, own])[len(own) // 2]
            onset = starting[max(start - _ONSET_REACH, 0) : start + _ONSET_REACH + 1].max()
            yield _Run(
                start=int(start),
                stop=int(own[-1]) + 1,
                midi=float(LOWEST_MIDI + pitch + activations.tuning + cents / 100),
                sounding=float(np.sort(sounding[own])[7 * len(own) // 10]) / 100,
                starting=float(onset) / 100,
            )


def _with_neighbours(activations: Activations, pitch: int, row: Array) -> tuple[Array, Array]:
    """A note between two semitones excites both: the stronger one gets all the evidence."""
    own, (sounding, starting, cents) = row[0], row.astype(np.int16)
    for step in (-1, 1):
        if 0 <= pitch + step < PITCHES:
            other, other_starting, other_cents = activations.row(pitch + step)
            is_same = np.abs(other_cents - cents + 100 * step) < _SAME_PITCH_CENTS
            is_stronger = own > other if step < 0 else own >= other
            sounding = np.where(is_same, (sounding + other) * is_stronger, sounding)
            starting += is_same * other_starting
    return np.minimum(sounding, 100), np.minimum(starting, 100)


def _repeats(starting: Array, start: int, stop: int) -> list[int]:
    """The frames at which a pitch that is already sounding is played again."""
    first = start + _SHORTEST_REPEAT
    likely = first + np.flatnonzero(starting[first : max(stop - _SHORTEST, 0)] >= _ONSET_PERCENT)
    repeats: list[int] = []
    for frame in likely.tolist():
        is_peak = starting[frame] == starting[frame - 2 : frame + 3].max()
        if is_peak and (not repeats or frame - repeats[-1] >= _SHORTEST_REPEAT):
            repeats.append(frame)
    return repeats


def _joined_across_semitones(runs: list[_Run]) -> list[_Run]:
    """Mends notes that drifted over the border between two semitones."""
    joined: list[_Run] = []
    unfinished: list[int] = []
    for run in sorted(runs, key=lambda run: run.start):
        unfinished = [each for each in unfinished if joined[each].stop + _LONGEST_GAP >= run.start]
        for index in unfinished:
            earlier = joined[index]
            is_new = 100 * run.starting >= _ONSET_PERCENT and run.start > earlier.start + _SHORTEST
            if not is_new and 100 * abs(run.midi - earlier.midi) < _SAME_PITCH_CENTS:
                joined[index] = replace(
                    max(earlier, run, key=lambda each: each.stop - each.start),
                    start=earlier.start,
                    stop=max(earlier.stop, run.stop),
                    starting=max(earlier.starting, run.starting),
                )
                break
        else:
            unfinished.append(len(joined))
            joined.append(run)
    return joined
