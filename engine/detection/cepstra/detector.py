"""Names the instrument of each transcribed note from its cepstra in the mixture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.types import NoteSpan
from engine.arrays import Array, Arrays
from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.cepstra.features import (
    FEATURES,
    SourceFrames,
    cut_frames,
    frame_spectra,
    steady_times_s,
)
from engine.detection.cepstra.learning import NAME, ORDER, machine_of
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection
from engine.errors import ModelError
from engine.model.types import Model
from engine.probabilities import log_softmax
from engine.progress import Progress, no_progress, stage
from engine.recognition.svm import svm_log_probabilities
from engine.transcription.notes import transcribe
from engine.wording import ADDED_LATER, unlearnt_warnings

_NOTES_PER_BATCH = 32


def score_notes(
    machine: Arrays,
    feature: str,
    samples: Array,
    spans: Sequence[NoteSpan],
    *,
    progress: Progress = no_progress,
) -> Array:
    """Log-probabilities (notes, the machine's instruments), averaged over five frames a note."""
    onsets_s = np.array([span.onset_s for span in spans])
    offsets_s = np.array([span.offset_s for span in spans])
    f0s_hz = np.array([span.f0_hz for span in spans])

    def vectors(note: int) -> Array:
        times_s = steady_times_s(spans[note])
        spectra = frame_spectra(cut_frames(samples, times_s))
        sounding = (onsets_s <= times_s[:, None]) & (times_s[:, None] <= offsets_s)
        sounding[:, note] = False
        own_hz = np.full(len(times_s), f0s_hz[note])
        return SourceFrames(spectra, own_hz, [f0s_hz[row] for row in sounding]).feature(
            feature, ORDER
        )

    scores = np.zeros((len(spans), len(machine["instruments"])))
    for first in range(0, len(spans), _NOTES_PER_BATCH):
        progress(first / len(spans), "Comparing cepstra")
        batch = range(first, min(first + _NOTES_PER_BATCH, len(spans)))
        by_frame = svm_log_probabilities(machine, np.concatenate([vectors(note) for note in batch]))
        scores[batch] = by_frame.reshape(len(batch), -1, scores.shape[1]).mean(axis=1)
    return scores


@dataclass(frozen=True)
class CepstraDetector:
    """The method of Duan, Pardo and Daudet (2014) with one of its seven features."""

    name: str
    feature: str

    @property
    def title(self) -> str:
        return f"Cepstra: {FEATURES[self.feature]} ({self.feature.upper()})"

    def available(self, model: Model) -> bool:
        return machine_of(model.parts.get(NAME, {}), self.feature) is not None

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        machine = machine_of(model.parts.get(NAME, {}), self.feature)
        possible = options.instruments or model.names
        learnt = machine["instruments"].tolist() if machine else []
        columns = np.flatnonzero([name in possible for name in learnt])
        if machine is None or len(columns) == 0:
            raise ModelError(
                f"the {self.name} method has learnt none of these instruments; {ADDED_LATER}"
            )
        spans = transcribe(audio, progress=stage(progress, 0, 0.7))
        scores = score_notes(
            machine, self.feature, audio.samples, spans, progress=stage(progress, 0.7, 1)
        )[:, columns]
        confidences = np.exp(log_softmax(scores).max(axis=1))
        winners = machine["instruments"][columns[scores.argmax(axis=1)]]
        notes = list(map(DetectedNote, spans, winners.tolist(), confidences.tolist()))
        detection = make_detection(self.name, audio, notes, threshold=options.threshold)
        unlearnt = unlearnt_warnings(self.name, possible, learnt)
        return replace(detection, warnings=(*detection.warnings, *unlearnt))


CEPSTRA_DETECTORS = tuple(
    CepstraDetector(NAME if feature == "mudc" else f"{NAME}-{feature}", feature)
    for feature in FEATURES
)
