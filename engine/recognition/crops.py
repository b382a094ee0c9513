"""Cuts the notes of a recording into the stretches that the network judges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analysis.spectrum import narrow_excerpt
from engine.analysis.types import NoteSpan
from engine.arrays import Array
from engine.audio.types import RATE_HZ, Audio
from engine.recognition.measurements import LONGEST_S, measure

_MARGIN_S = 0.15
_MOST_CROPS = 3
_SHORTEST_LATER_CROP_S = 0.6
_FADED = 0.2


@dataclass(frozen=True)
class Crop:
    """Measurements of part of note `note`; one note's weights add up to 1."""

    note: int
    weight: float
    measured: Array


def crop_notes(audio: Audio, spans: Sequence[NoteSpan]) -> list[Crop]:
    """The start of every note, and later stretches of long notes while they stay loud."""
    crops = []
    for note, span in enumerate(spans):
        stretches = _stretches(audio, span)
        total = sum(weight for *_, weight in stretches)
        for start_s, stop_s, weight in stretches:
            narrow = narrow_excerpt(audio.samples, start_s - _MARGIN_S, stop_s + _MARGIN_S)
            # Measuring at one level keeps the numerical floors out of the result.
            narrow /= max(float(np.abs(narrow).max()), 1e-30)
            rows = measure(narrow, _MARGIN_S, _MARGIN_S + stop_s - start_s, span.f0_hz)
            crops.append(Crop(note, weight / total, rows))
    return crops


def _stretches(audio: Audio, span: NoteSpan) -> list[tuple[float, float, float]]:
    """Start, stop and weight of each stretch. The attack counts double."""
    first_stop_s = min(span.offset_s, span.onset_s + LONGEST_S)
    stretches = [(span.onset_s, first_stop_s, 1.0)]
    for start_s in span.onset_s + LONGEST_S * np.arange(1, _MOST_CROPS):
        stop_s = min(span.offset_s, start_s + LONGEST_S)
        if stop_s - start_s < _SHORTEST_LATER_CROP_S:
            break
        share = _spread(audio, start_s, stop_s) / _spread(audio, span.onset_s, first_stop_s)
        if share > _FADED:
            stretches.append((float(start_s), float(stop_s), 0.5 * min(share, 1.0)))
    return stretches


def _spread(audio: Audio, start_s: float, stop_s: float) -> float:
    samples = audio.samples[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)]
    return float(samples.std()) + 1e-30 if len(samples) else 1e-30
