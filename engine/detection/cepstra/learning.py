"""Trains one support vector machine per cepstral feature on frames of isolated notes."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.types import Note
from engine.arrays import Array, Arrays
from engine.audio.types import Audio
from engine.detection.cepstra.features import (
    FEATURES,
    FRAMES_PER_NOTE,
    SourceFrames,
    cut_frames,
    frame_spectra,
    steady_times_s,
)
from engine.labels.types import LabelledSound
from engine.progress import Progress, no_progress
from engine.recognition.svm import SVM_ARRAYS, fit_svm, is_sound_svm, svm_log_probabilities
from engine.space.weights import balanced_weights

NAME = "cepstra"
ORDER = 20
COSTS = (1.0, 10.0, 100.0, 1000.0, 10000.0)

# A machine keeps nearly every frame it is shown, so this bounds the model's size.
_FRAMES_PER_INSTRUMENT = 120
_TUNING_FRAMES = 400
_FOLDS = 5
# Standardised features spread wider than the paper's, which are scaled to the range -1 to 1.
_KERNEL_SHARPNESS = 0.25


def note_frames(audio: Audio, note: Note) -> tuple[Array, Array]:
    """Five frames from the steady part of a note, and its pitch (Hz) in each."""
    times_s = steady_times_s(note.span)
    f0s_hz = np.interp(times_s, note.harmonics.times_s, note.harmonics.f0_hz)
    return cut_frames(audio.samples, times_s), f0s_hz


def extract(audio: Audio, note: Note) -> Arrays:
    """What training keeps of a note: each feature, (frames, `ORDER`)."""
    framed, f0s_hz = note_frames(audio, note)
    source = SourceFrames(frame_spectra(framed), f0s_hz)
    return {name: source.feature(name, ORDER).astype(np.float32) for name in FEATURES}


def fit(
    features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress = no_progress
) -> Arrays:
    """The model's part: the machines' arrays, each under "<feature>.<array>"."""
    rows = _balanced_sample(labels)
    notes = rows // FRAMES_PER_NOTE
    instruments = np.array([label.instrument for label in labels])[notes]
    part = {"instruments": np.unique(instruments)}
    for done, name in enumerate(FEATURES):
        progress(done / len(FEATURES), f"Fitting the {FEATURES[name]}")
        vectors = np.concatenate([note[name] for note in features])[rows]
        cost = tune_cost(vectors, instruments, notes)
        machine = fit_machine(vectors, instruments, cost)
        part |= {f"{name}.{key}": array for key, array in machine.items()}
    return part


def fit_machine(vectors: Array, instruments: Array, cost: float) -> Arrays:
    """An RBF machine for (vectors, order) features and the instrument of each."""
    gamma = _KERNEL_SHARPNESS / vectors.shape[1]
    return fit_svm(vectors, instruments.tolist(), cost=cost, gamma=gamma)


def machine_of(part: Arrays, feature: str) -> Arrays | None:
    """The machine that `fit` stored for one feature, if it is there and sound."""
    keys = {key: f"{feature}.{key}" for key in SVM_ARRAYS}
    if not all(stored in part for stored in keys.values()):
        return None
    machine = {key: part[stored] for key, stored in keys.items()}
    return machine if is_sound_svm(machine, ORDER) else None


def tune_cost(vectors: Array, instruments: Array, notes: Array) -> float:
    """The first of `COSTS` that its successor does not beat in 5-fold cross-validation.

    `notes` numbers the note that each vector came from; a note's frames stay in one fold.
    """
    sample = np.random.default_rng(0).permutation(len(vectors))[:_TUNING_FRAMES]
    vectors, instruments = vectors[sample], instruments[sample]
    folds = np.unique(notes[sample], return_inverse=True)[1] % _FOLDS
    best_cost, most_right = COSTS[0], -1
    for cost in COSTS if folds.any() else ():
        right = 0
        for fold in np.unique(folds):
            held = folds == fold
            machine = fit_machine(vectors[~held], instruments[~held], cost)
            right += int(np.sum(predict(machine, vectors[held]) == instruments[held]))
        if right <= most_right:
            break
        best_cost, most_right = cost, right
    return best_cost


def predict(machine: Arrays, vectors: Array) -> Array:
    """The name of the most probable instrument for each vector."""
    return np.asarray(
        machine["instruments"][svm_log_probabilities(machine, vectors).argmax(axis=1)]
    )


def _balanced_sample(labels: Sequence[LabelledSound]) -> Array:
    """Indices into all notes' frames: as many per instrument, spread over its collections."""
    instruments = [label.instrument for label in labels]
    weights = balanced_weights(instruments, [label.collection for label in labels])
    weights, owners = np.repeat(weights, FRAMES_PER_NOTE), np.repeat(instruments, FRAMES_PER_NOTE)
    order = np.argsort(np.random.default_rng(0).exponential(1 / weights))
    return np.concatenate(
        [order[owners[order] == name][:_FRAMES_PER_INSTRUMENT] for name in np.unique(owners)]
    )
