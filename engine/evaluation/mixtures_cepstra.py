"""The experiments of Duan, Pardo and Daudet (2014)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.detection.cepstra.features import FEATURES, FRAMES_PER_NOTE, SourceFrames, frame_spectra
from engine.detection.cepstra.learning import ORDER, predict
from engine.evaluation.curves import Curves
from engine.evaluation.mixtures import POLYPHONIES
from engine.evaluation.mixtures_material import (
    Material,
)
from engine.evaluation.mixtures_trials import (
    draw_chords,
    percent,
)
from engine.progress import Progress, no_progress, stage, stages

_ORDERS = (10, 20, 30, 40)


def cepstra_by_polyphony(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Figure 3, with 20 coefficients for every feature."""
    series = _frame_accuracies(
        material, [(n, ORDER) for n in POLYPHONIES], mixtures, seed, progress
    )
    protocol = f"{material.protocol} {mixtures} mixtures of single frames a point, pitches given."
    title = "Cepstra against polyphony"
    return Curves(title, "Notes at once", "Frame accuracy (%)", POLYPHONIES, series, protocol)


def cepstra_by_dimension(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Figure 2: four notes at once."""
    series = _frame_accuracies(material, [(4, n) for n in _ORDERS], mixtures, seed, progress)
    protocol = f"{material.protocol} {mixtures} mixtures of four single frames, pitches given."
    title = "Cepstra against dimension"
    return Curves(title, "Dimensions", "Frame accuracy (%)", _ORDERS, series, protocol)


def _frame_accuracies(
    material: Material,
    conditions: Sequence[tuple[int, int]],
    mixtures: int,
    seed: int,
    progress: Progress,
) -> dict[str, list[float]]:
    """By feature, the accuracy under each (polyphony, order)."""
    series = defaultdict(list)
    for (voices, order), part in zip(conditions, stages(progress, len(conditions)), strict=True):
        sources, truths = _mix_frames(material, voices, mixtures, seed, stage(part, 0, 0.2))
        for done, name in enumerate(FEATURES):
            part(0.2 + 0.8 * done / len(FEATURES), f"Testing {name.upper()}")
            guesses = predict(material.machine(name, order), sources.feature(name, order))
            series[name.upper()].append(percent((guesses == truths).tolist()))
    return dict(series)


def _mix_frames(
    material: Material, voices: int, mixtures: int, seed: int, progress: Progress
) -> tuple[SourceFrames, Array]:
    """Every source of mixtures made of one steady frame per note at equal RMS, and its player."""
    rng = np.random.default_rng(seed)
    mixed, f0s_hz, rivals_hz, truths = [], [], [], []
    for notes in draw_chords(material, voices, mixtures, seed, progress):
        picks = list(zip(notes, rng.integers(FRAMES_PER_NOTE, size=voices), strict=True))
        framed = np.array([note.frames["samples"][pick] for note, pick in picks])
        pitches_hz = np.array([note.frames["f0s_hz"][pick] for note, pick in picks])
        mixed.append(np.sum(framed / (framed.std(axis=1, keepdims=True) + 1e-12), axis=0))
        f0s_hz.append(pitches_hz)
        rivals_hz += [np.delete(pitches_hz, source) for source in range(voices)]
        truths += [note.instrument for note in notes]
    spectra = np.repeat(frame_spectra(np.array(mixed)), voices, axis=0)
    return SourceFrames(spectra, np.concatenate(f0s_hz), rivals_hz), np.array(truths)
