"""The default detector: find the notes, judge each one, then let the whole piece decide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Array
from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.casting import NOBODY, cast_notes
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection
from engine.detection.voices import Roll
from engine.model.types import Model
from engine.progress import Progress, stage
from engine.recognition.measurements import LONGEST_S
from engine.recognition.neural import NEURAL, judge_spans
from engine.transcription.notes import hear_notes
from engine.transcription.tracking import HeardNote

_NOTES_AT_ONCE = 128
_ALWAYS_JUDGED = 30
_JUDGED_PER_S = 2.0
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class DefaultDetector:
    """The transcriber and the default recogniser, as a `Detector`."""

    name = "default"
    title = "Default detector"

    def available(self, model: Model) -> bool:
        return NEURAL.available(model)

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        heard = hear_notes(audio, progress=stage(progress, 0.0, 0.5))
        if not heard:
            return make_detection(self.name, audio, [])
        scores, timbres = judge_notes(model, audio, heard, stage(progress, 0.5, 1.0))
        allowed = np.flatnonzero(options.allowed(model))
        instruments = [model.instruments[index] for index in allowed]
        cast = cast_notes(Roll.of(heard), scores[:, allowed], timbres, instruments)
        notes = [
            DetectedNote(note.span, instruments[index].name, float(chance))
            for note, index, chance in zip(heard, cast.instrument, cast.probability, strict=True)
            if index != NOBODY
        ]
        return make_detection(self.name, audio, notes, threshold=options.threshold)


def judge_notes(
    model: Model, audio: Audio, heard: Sequence[HeardNote], progress: Progress
) -> tuple[Array, Array]:
    """Log-probabilities and timbre vectors of the notes; both are zero for those not judged.

    Judging is the slowest step, and a voice is known long before each of its notes is. So only the
    start of a note is heard, and in dense music only a sample of the notes.
    """
    chosen = _worth_judging(Roll.of(heard), audio.duration_s)
    spans = [
        replace(span, offset_s=min(span.offset_s, span.onset_s + LONGEST_S))
        for span in (heard[index].span for index in chosen)
    ]
    scores, timbres = np.zeros((len(heard), len(model.names)), np.float32), np.zeros((0, 0))
    for first in range(0, len(spans), _NOTES_AT_ONCE):
        progress(first / len(spans), "Naming instruments")
        block = slice(first, first + _NOTES_AT_ONCE)
        scores[chosen[block]], vectors = judge_spans(model, audio, spans[block])
        if first == 0:
            timbres = np.zeros((len(heard), vectors.shape[1]), np.float32)
        timbres[chosen[block]] = vectors
    return scores, timbres


def _worth_judging(roll: Roll, duration_s: float) -> Array:
    """Indices of about as many notes as there is time for, long and certain ones more often."""
    budget = _ALWAYS_JUDGED + _JUDGED_PER_S * duration_s
    if len(roll) <= budget:
        return np.arange(len(roll))
    # Golden-ratio steps spread evenly, and cannot fall into step with the voices of chords.
    draws = np.arange(len(roll)) * _GOLDEN_RATIO % 1
    return np.sort(np.argsort(draws / roll.weight)[: int(budget)])


DEFAULT = DefaultDetector()
