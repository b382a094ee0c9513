"""The engine calls behind a row of the sound list. They run on worker threads and touch no Qt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.descriptors.describe import describe_sound
from engine.analysis.descriptors.table import Values
from engine.analysis.harmonics import analyse_note
from engine.analysis.sound import Sound, analyse_sound
from engine.analysis.types import Note
from engine.analysis.unpitched import unpitched_note
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.errors import AudioError
from engine.core.notes import NoteSpan
from engine.core.progress import Progress
from engine.detection.detect import detect_audio
from engine.detection.types import Detection
from engine.model.queries import note_path
from engine.model.types import Model
from engine.recognition.explain import describe_note
from engine.recognition.identity.paths import MapPath
from engine.recognition.identity.placing import classify_and_place, place_note
from engine.recognition.types import Verdict
from engine.recognition.verdict import as_judged
from engine.space.spectra import sketch_note
from engine.space.trajectories import trajectory_of
from timbre_gui.state.contents import Methods
from timbre_gui.state.sounds import Focus, NotePath, Region, SoloResult, SoundEntry

UNLABELLED = "this model names no instruments"
# Smoothing of the drawn path, chosen by eye. No verdict depends on it.
_PATH_SMOOTHING_S = 0.08
_BLEND_S = 0.2
_HELD_SMOOTHING_S = (0.4, 2.0)
_JUDGED_S = 3.0  # of a note; the path of a longer one needs another run of the networks
_MOST_PATHS = 200  # that are kept; of more notes, each gets its path when it is shown
_NO_AUDIO = Audio(np.zeros(0, np.float32))


@dataclass(frozen=True, eq=False)
class SoloAnalysis:
    """A solo result, and its main note ready to be shown."""

    result: SoloResult
    focus: Focus | None


@dataclass(frozen=True, eq=False)
class JudgedRegion:
    """A region taken as a sound of its own."""

    solo: SoloResult
    descriptors: Values


def audio_of(entry: SoundEntry, progress: Progress) -> Audio:
    """The samples of a sound, from memory or from its file."""
    if entry.audio is not None:
        return entry.audio
    assert entry.path is not None
    audio = read_audio(entry.path, progress=progress)
    if entry.region and entry.region.start_s >= audio.duration_s:
        raise AudioError("the file now ends before this region")
    return entry.region.cut(audio) if entry.region else audio


def analyse_solo(
    audio: Audio, model: Model, method: str | None, finding: Progress, classifying: Progress
) -> SoloAnalysis:
    """Find the notes of a solo recording, name its instrument and trace its main note."""
    solo, sound = _judged(analyse_sound(audio, progress=finding), model, method, True, classifying)
    index = solo.main_index
    focus = _focus(audio, model, index, sound.note(index)) if sound.spans else None
    return SoloAnalysis(replace(solo, path=focus.path if focus else None), focus)


def sketch_solo(audio: Audio, model: Model, method: str | None, progress: Progress) -> SoloResult:
    """The same without any path, for sound that is passing."""
    return _judged(analyse_sound(audio, progress=progress), model, method, False, progress)[0]


def _judged(
    sound: Sound, model: Model, method: str | None, with_paths: bool, progress: Progress
) -> tuple[SoloResult, Sound]:
    """The result, and the sound with only the notes that were judged."""
    audio, found, placement = sound.audio, replace(sound, audio=_NO_AUDIO), None
    if model.names:
        is_brief = all(span.duration_s <= _JUDGED_S for span in sound.spans)
        paths = with_paths and is_brief and len(sound.spans) <= _MOST_PATHS
        verdict, placement = classify_and_place(
            sound, model, method=method, paths=paths, progress=progress
        )
        sound = as_judged(sound, verdict)
    else:
        reason = sound.reason or UNLABELLED
        verdict = Verdict("none", audio.duration_s, reason, reason=reason, warnings=audio.warnings)
    return SoloResult(verdict, sound.spans, sound.main_index, None, placement, found), sound


def judge_region(
    audio: Audio, region: Region, model: Model, method: str | None, progress: Progress
) -> JudgedRegion:
    """The verdict and the descriptors that a file of just this region gets."""
    excerpt = region.cut(audio)
    solo = analyse_solo(excerpt, model, method, progress, progress).result
    return JudgedRegion(solo, describe_sound(solo.sound(excerpt), progress=progress))


def detect(
    audio: Audio,
    model: Model,
    methods: Methods,
    possible: tuple[str, ...] | None,
    line_up: tuple[str, ...],
    progress: Progress,
) -> Detection:
    """The line-up and notes of an ensemble; `possible` and `line_up` are the user's."""
    return detect_audio(
        audio,
        model,
        method=methods.detector,
        instruments=possible,
        threshold=methods.threshold,
        line_up=line_up,
        progress=progress,
    )


def focus_on(audio: Audio, model: Model, index: int, span: NoteSpan) -> Focus:
    """Analyse one note for the views."""
    return _focus(audio, model, index, analyse_note(audio, span))


def path_of(audio: Audio, model: Model, note: Note) -> NotePath:
    """A note's way through Spectrum, as it is drawn."""
    points = _calmed(note_path(model, note, audio=audio, smooth_s=_PATH_SMOOTHING_S), note)
    return NotePath(note.span, note.harmonics.times_s, points, note.segments)


def unpitched_path(audio: Audio, model: Model) -> NotePath | None:
    """The same for a sound without notes; None if it is silent."""
    note = unpitched_note(audio)
    return path_of(audio, model, note) if note else None


def map_path_of(audio: Audio, model: Model, span: NoteSpan) -> MapPath | None:
    """A note's way through Identity; None if the model has no map."""
    placement = place_note(audio, span, model)
    return placement.paths[0] if placement else None


def note_centres(
    audio: Audio, model: Model, spans: Sequence[NoteSpan], progress: Progress
) -> Array:
    """The centre of each note's sustain in Spectrum, (notes, dimensions)."""
    centres: list[Array] = []
    for_mfcc = audio if model.settings.representation == "mfcc" else None
    for span in spans:
        progress(len(centres) / len(spans), "")
        sketch = sketch_note(analyse_note(audio, span), audio=for_mfcc)
        centres.append(trajectory_of(model.space, sketch).sustain.mean)
    return np.array(centres)


def held_envelope(model: Model, note: Note) -> tuple[Array, Array, Array]:
    """The spectral envelope of a note's sustain: frequencies, bands of the space, and dB.

    Bands below the fundamental or above the recording's bandwidth say nothing, and are left out.
    """
    space, sketch, f0_hz = model.space, sketch_note(note), note.span.f0_hz
    held_db = space.envelopes(sketch.spectra)[sketch.attack_end : sketch.release_start + 1]
    envelope_db, freqs_hz = held_db.mean(axis=0), space.grid_hz
    if model.settings.representation == "partials":
        freqs_hz = freqs_hz / freqs_hz[0] * f0_hz
    bands = np.flatnonzero(~np.isnan(envelope_db) & (freqs_hz >= 0.8 * f0_hz))
    return freqs_hz[bands], bands, envelope_db[bands] - envelope_db[bands].max(initial=-np.inf)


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
    return Focus(index, note, path_of(audio, model, note), tuple(describe_note(note)))
