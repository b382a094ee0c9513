"""The default detector: find the notes, judge each one, then let the whole piece decide."""

from dataclasses import replace

import numpy as np

from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.casting import NOBODY, cast_notes
from engine.detection.judging import judge_notes
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection
from engine.detection.voices import Roll
from engine.model.types import Model
from engine.progress import Progress, stage
from engine.recognition.neural import NEURAL
from engine.transcription.notes import hear_notes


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
        roll = Roll.of(heard)
        judged = judge_notes(model, audio, roll, stage(progress, 0.5, 1.0))
        allowed = np.flatnonzero(options.allowed(model))
        instruments = [model.instruments[index] for index in allowed]
        cast = cast_notes(roll, replace(judged, scores=judged.scores[:, allowed]), instruments)
        notes = [
            DetectedNote(note.span, instruments[index].name, float(chance))
            for note, index, chance in zip(heard, cast.instrument, cast.probability, strict=True)
            if index != NOBODY
        ]
        return make_detection(self.name, audio, notes, threshold=options.threshold)


DEFAULT = DefaultDetector()
