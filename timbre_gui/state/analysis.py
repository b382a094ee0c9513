"""The engine calls behind a row of the sound list. They run on worker threads and touch no Qt."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.harmonics import analyse_note
from engine.analysis.sound import analyse_sound
from engine.analysis.types import Note
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.progress import Progress
from engine.detection.detect import detect_audio
from engine.detection.types import Detection
from engine.model.queries import note_path
from engine.model.types import Model
from engine.recognition.explain import describe_note
from engine.recognition.types import Verdict
from engine.recognition.verdict import as_judged, classify_sound
from timbre_gui.state.contents import Methods
from timbre_gui.state.sounds import Focus, NotePath, SoloResult, SoundEntry

UNLABELLED = "this model names no instruments"
# Smoothing of the drawn path, chosen by eye. No verdict depends on it.
_PATH_SMOOTHING_S = 0.08
_BLEND_S = 0.2
_HELD_SMOOTHING_S = (0.4, 2.0)


@dataclass(frozen=True, eq=False)
class SoloAnalysis:
    """A solo result, and its main note ready to be shown."""

    result: SoloResult
    focus: Focus | None


def audio_of(entry: SoundEntry, progress: Progress) -> Audio:
    """The samples of a sound, from memory or from its file."""
    if entry.audio is not None:
        return entry.audio
    assert entry.path is not None
    return read_audio(entry.path, progress=progress)


def analyse_solo(
    audio: Audio, model: Model, method: str | None, finding: Progress, classifying: Progress
) -> SoloAnalysis:
    """Find the notes of a solo recording, name its instrument and trace its main note."""
    sound = analyse_sound(audio, progress=finding)
    if model.names:
        verdict = classify_sound(sound, model, method=method, progress=classifying)
        sound = as_judged(sound, verdict)
    else:
        reason = sound.reason or UNLABELLED
        verdict = Verdict("none", audio.duration_s, reason, reason=reason, warnings=audio.warnings)
    index = sound.main_index
    focus = _focus(audio, model, index, sound.note(index)) if sound.spans else None
    return SoloAnalysis(
        SoloResult(verdict, sound.spans, index, focus.path if focus else None), focus
    )


def detect(
    audio: Audio,
    model: Model,
    methods: Methods,
    possible: tuple[str, ...] | None,
    progress: Progress,
) -> Detection:
    """The line-up and notes of an ensemble; `possible` limits the instruments."""
    return detect_audio(
        audio,
        model,
        method=methods.detector,
        instruments=possible,
        threshold=methods.threshold,
        progress=progress,
    )


def focus_on(audio: Audio, model: Model, index: int, span: NoteSpan) -> Focus:
    """Analyse one note for the views."""
    return _focus(audio, model, index, analyse_note(audio, span))


def _calmed(points: Array, note: Note) -> Array:
    """Smooths the held part of a path further: every beat of a vibrato would be a scribble."""
    times_s, segments = note.harmonics.times_s, note.segments
    if len(times_s) < 2:
        return points
    length_s = np.clip(note.span.duration_s / 3, *_HELD_SMOOTHING_S)
    reach = round(length_s / 2 / (times_s[1] - times_s[0]))
    taper = np.hanning(2 * reach + 3)[1:-1]
    padded = np.pad(points, ((reach, reach), (0, 0)), mode="edge")
    smooth = np.column_stack([np.convolve(axis, taper / taper.sum(), "valid") for axis in padded.T])
    frames, end = np.arange(len(points)), segments.release_start if segments.sustained else np.inf
    inside = np.minimum(frames - segments.attack_end, end - frames) * (times_s[1] - times_s[0])
    held = np.clip(inside / _BLEND_S, 0, 1)
    return points + held[:, None] * (smooth - points)


def warm_up(model: Model, progress: Progress) -> None:
    """Analyse a short tone, so that the user's first sound finds every table and library loaded."""
    phase = 2 * np.pi * 440 * np.arange(RATE_HZ // 3) / RATE_HZ
    tone = Audio((0.1 * np.sin(phase + np.sin(phase))).astype(np.float32))
    analyse_solo(tone, model, None, progress, progress)


def _focus(audio: Audio, model: Model, index: int, note: Note) -> Focus:
    points = _calmed(note_path(model, note, audio=audio, smooth_s=_PATH_SMOOTHING_S), note)
    path = NotePath(note.span, note.harmonics.times_s, points, note.segments)
    return Focus(index, note, path, tuple(describe_note(note)))
