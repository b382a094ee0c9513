"""The default detector: find the notes, judge each one, then let the whole piece decide."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.types import NoteSpan
from engine.arrays import Array
from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.casting import NOBODY, cast_notes
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection
from engine.detection.voices import Roll
from engine.model.types import Model
from engine.progress import Progress, stage
from engine.recognition.neural import NEURAL, judge_spans
from engine.transcription.notes import hear_notes

_NOTES_AT_ONCE = 128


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
        spans = [note.span for note in heard]
        scores, timbres = _judge(model, audio, spans, stage(progress, 0.5, 1.0))
        allowed = np.flatnonzero(options.allowed(model))
        instruments = [model.instruments[index] for index in allowed]
        cast = cast_notes(Roll.of(heard), scores[:, allowed], timbres, instruments)
        notes = [
            DetectedNote(span, instruments[index].name, float(chance))
            for span, index, chance in zip(spans, cast.instrument, cast.probability, strict=True)
            if index != NOBODY
        ]
        return make_detection(self.name, audio, notes, threshold=options.threshold)


def _judge(
    model: Model, audio: Audio, spans: Sequence[NoteSpan], progress: Progress
) -> tuple[Array, Array]:
    scores, timbres = [], []
    for first in range(0, len(spans), _NOTES_AT_ONCE):
        progress(first / len(spans), "Naming instruments")
        own_scores, own_timbres = judge_spans(model, audio, spans[first : first + _NOTES_AT_ONCE])
        scores.append(own_scores)
        timbres.append(own_timbres)
    return np.concatenate(scores), np.concatenate(timbres)


DEFAULT = DefaultDetector()
