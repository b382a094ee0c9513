"""The default detector: find the notes, score each one, then let the whole piece decide."""

from dataclasses import replace

import numpy as np

from engine.audio.types import Audio
from engine.core.progress import Progress, subtask
from engine.detection.default.assignment import FALSE_NOTE, assign_notes
from engine.detection.default.note_scoring import score_notes
from engine.detection.default.voices import PianoRoll
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL
from engine.transcription.notes import transcribe_with_certainty


class DefaultDetector:
    """The transcriber and the default recogniser, as a `Detector`."""

    name = "default"
    title = "Default detector"

    def available(self, model: Model) -> bool:
        return NEURAL.available(model)

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        heard = transcribe_with_certainty(audio, progress=subtask(progress, 0.0, 0.5))
        if not heard:
            return make_detection(self.name, audio, [])
        roll = PianoRoll.of(heard)
        scored = score_notes(model, audio, roll, subtask(progress, 0.5, 1.0))
        allowed = np.flatnonzero(options.allowed(model))
        instruments = [model.instruments[index] for index in allowed]
        assignment = assign_notes(
            roll, replace(scored, scores=scored.scores[:, allowed]), instruments
        )
        notes = [
            DetectedNote(note.span, instruments[index].name, float(chance))
            for note, index, chance in zip(
                heard, assignment.instrument, assignment.probability, strict=True
            )
            if index != FALSE_NOTE
        ]
        return make_detection(self.name, audio, notes, threshold=options.threshold)


DEFAULT_DETECTOR = DefaultDetector()
