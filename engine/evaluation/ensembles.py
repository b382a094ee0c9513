"""Runs detectors on mixtures and averages their scores."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.audio.types import Audio
from engine.detection.detect import detect_audio
from engine.detection.texture import is_ensemble
from engine.detection.types import Detection
from engine.evaluation.ensembles_material import Mixture
from engine.evaluation.ensembles_scores import frame_agreement, line_up_agreement, onset_agreement
from engine.model.types import Model

Method = Callable[[Audio], tuple[Detection, float]]
"""Gives a detection and the processor seconds that it took."""


def timed_detector(model: Model, name: str) -> Method:
    """One of the registered detectors, with every instrument of the model competing."""

    def run(audio: Audio) -> tuple[Detection, float]:
        started_s = time.process_time()
        detection = detect_audio(audio, model, method=name)
        return detection, time.process_time() - started_s

    return run


def score_detection(detection: Detection, mixture: Mixture) -> dict[str, float]:
    """Each measure of one detection, from 0 to 1."""
    found, true = detection.notes, mixture.notes
    line_up = line_up_agreement(found, true)
    return {
        "line-up precision": line_up.precision,
        "line-up recall": line_up.recall,
        "line-up F": line_up.f_measure,
        "pitch F": frame_agreement(found, true).f_measure,
        "pitch + instrument F": frame_agreement(found, true, by_instrument=True).f_measure,
        "onset F": onset_agreement(found, true).f_measure,
        "called ensemble": float(is_ensemble(detection)),
    }


@dataclass
class Tally:
    """One method's scores on a set of mixtures. Every mixture counts the same."""

    rows: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    audio_s: float = 0.0
    processor_s: float = 0.0

    def run(self, method: Method, mixture: Mixture) -> None:
        """Detect, and add the result."""
        detection, processor_s = method(mixture.audio)
        self.rows.append((mixture.players, score_detection(detection, mixture)))
        self.audio_s += mixture.audio.duration_s
        self.processor_s += processor_s

    def mean(self, measure: str, players: Sequence[int] | None = None) -> float:
        """The mean of a measure over all mixtures, or over those of the given sizes."""
        values = [row[measure] for size, row in self.rows if players is None or size in players]
        return float(np.mean(values)) if values else float("nan")

    @property
    def speed(self) -> float:
        """Seconds of audio for each second of processor time."""
        return self.audio_s / max(self.processor_s, 1e-9)
