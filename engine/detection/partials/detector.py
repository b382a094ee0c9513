"""Names the instrument of each transcribed note by a vote among its isolated partials."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analysis.types import NoteSpan
from engine.arrays import Array, Arrays
from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.lineup import make_detection
from engine.detection.partials.extraction import describe_notes
from engine.detection.partials.learning import NAME, rules_of
from engine.detection.partials.voting import vote
from engine.detection.types import DetectedNote, Detection
from engine.errors import ModelError
from engine.instruments import Instrument
from engine.model.types import Model
from engine.progress import Progress, stage
from engine.transcription.notes import transcribe
from engine.wording import ADDED_LATER, unlearnt_warnings


def label_notes(
    part: Arrays,
    candidates: Sequence[Instrument],
    spans: Sequence[NoteSpan],
    features: Sequence[Array],
) -> list[DetectedNote | None]:
    """Each note with the candidate that its partials' `features` vote for, or None if none."""
    rules = rules_of(part)
    names = [] if rules is None else part["instruments"].tolist()
    ranges = {each.name: (each.low_midi, each.high_midi) for each in candidates}
    allowed = np.array([name in ranges for name in names])
    if rules is None or not allowed.any():
        raise ModelError(f"the {NAME} method has learnt none of these instruments; {ADDED_LATER}")
    low, high = np.array([ranges.get(name, (0, 0)) for name in names]).T
    notes = []
    for span, partials in zip(spans, features, strict=True):
        result = vote(rules, partials, (low <= span.midi) & (span.midi <= high), allowed)
        notes.append(DetectedNote(span, names[result.winner], result.support) if result else None)
    return notes


class PartialsDetector:
    """The method of Barbedo and Tzanetakis (2011)."""

    name = NAME
    title = "Isolated partials"

    def available(self, model: Model) -> bool:
        return rules_of(model.parts.get(NAME, {})) is not None

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        spans = transcribe(audio, progress=stage(progress, 0, 0.5))
        features = describe_notes(audio.samples, spans, progress=stage(progress, 0.5, 1))
        possible = options.instruments or model.names
        candidates = [each for each in model.instruments if each.name in possible]
        labelled = label_notes(model.parts.get(NAME, {}), candidates, spans, features)
        notes = [note for note in labelled if note is not None]
        detection = make_detection(self.name, audio, notes, threshold=options.threshold)
        unlearnt = unlearnt_warnings(NAME, possible, model.parts[NAME]["instruments"].tolist())
        detection = replace(detection, warnings=(*detection.warnings, *unlearnt))
        if len(notes) == len(spans):
            return detection
        unnamed = (
            f"{len(spans) - len(notes)} of {len(spans)} notes have no isolated partial, "
            "or lie outside every instrument's range"
        )
        if not notes:
            return replace(detection, reason=unnamed)
        return replace(detection, warnings=(*detection.warnings, unnamed))


PARTIALS_DETECTOR = PartialsDetector()
