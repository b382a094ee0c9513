"""Whole notes and lists of notes, from the voices that also play live."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.core.progress import Progress, no_progress
from engine.synthesis.oscillators import HOP as FRAME
from engine.synthesis.oscillators import faded, frame_times, limited
from engine.synthesis.points import trace_progress
from engine.synthesis.timbre import Timbre
from engine.synthesis.voice import HOP, USUAL_VELOCITY, Voice

# Our choices, from no paper.
_RELEASE_HEARD = 0.7  # share of the release that a note of a given length makes room for
_MOST_RELEASE_SHARE = 0.3  # of that length
_STEP = 4 * HOP  # samples between positions on the way along a morph


@dataclass(frozen=True)
class PlayedNote:
    """A key held from `onset_s` for `duration_s`. `velocity` and `position` run from 0 to 1."""

    onset_s: float
    duration_s: float
    midi: float
    velocity: float = USUAL_VELOCITY
    position: float = 0.0


def render_note(
    timbre: Timbre,
    *,
    midi: float,
    duration_s: float,
    velocity: float = USUAL_VELOCITY,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Float32:
    """One note that lasts `duration_s`, release included, at a safe level.

    A timbre that moves is held, and travels from end to end as `trace_progress` says.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    if timbre.envelope_only and velocity == USUAL_VELOCITY:
        return timbre.envelope_only(midi=midi, duration_s=duration_s, progress=progress)
    samples = np.empty((len(frame_times(duration_s)) - 1) * FRAME, np.float32)
    voice = Voice(timbre.held() if timbre.moves else timbre, midi, velocity, seed=seed)
    last = timbre.character(midi, 1.0)
    release_s = min(_RELEASE_HEARD * last.release_s, _MOST_RELEASE_SHARE * duration_s)
    for start in range(0, len(samples), _STEP):
        progress(start / len(samples), "")
        time_s = np.array((start + _STEP / 2) / RATE_HZ)
        if timbre.moves:
            voice.position = float(trace_progress(time_s, duration_s))
        elif time_s >= duration_s - release_s and not last.decays:
            voice.release()
        block = samples[start : start + _STEP]
        block[:] = voice.read(len(block))
    return limited(faded(samples, in_s=0))


def render_notes(
    timbre: Timbre, notes: Iterable[PlayedNote], *, seed: int = 0, progress: Progress = no_progress
) -> Float32:
    """Any notes, overlapping or not, until the last has died away; at a safe level.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    notes = list(notes)
    samples: Array = np.zeros(0, np.float32)
    end = 0
    for index, note in enumerate(notes):
        progress(index / len(notes), "")
        voice = Voice(timbre, note.midi, note.velocity, position=note.position, seed=seed + index)
        played = voice.read(max(round(note.duration_s * RATE_HZ), HOP))
        played, start = np.append(played, voice.ring_out()), max(round(note.onset_s * RATE_HZ), 0)
        end = max(end, start + len(played))
        if end > len(samples):
            samples = np.pad(samples, (0, 2 * end - len(samples)))
        samples[start : start + len(played)] += played
    return limited(samples[:end].copy())
