"""Names the instrument of each transcribed note from its cepstra in the mixture.

One support vector machine per cepstral feature is trained on frames of isolated notes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Arrays, Float32, Float64, Floats, Ints, Texts, log_softmax
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask
from engine.core.wording import ADDED_LATER, unlearnt_warnings
from engine.detection.cepstra.features import (
    FEATURES,
    FRAMES_PER_NOTE,
    SourceFrames,
    cut_frames,
    frame_spectra,
    steady_times_s,
)
from engine.detection.lineup import make_detection
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.labels.types import LabelledSound
from engine.model.types import Model
from engine.recognition.svm import SVM_ARRAYS, fit_svm, is_valid_svm, svm_log_probabilities
from engine.space.weights import balanced_weights
from engine.transcription.notes import transcribe

NAME = "cepstra"

# Published: Duan, Pardo and Daudet (2014), section 5, where the cost is tuned at this order.
ORDER = 20
COSTS = (1.0, 10.0, 100.0, 1000.0, 10000.0)
_FOLDS = 5

# Our choices; see docs/mixture-methods.md.
# A machine keeps nearly every frame it is shown, so this bounds the model's size.
_FRAMES_PER_INSTRUMENT = 120
_TUNING_FRAMES = 400
# Standardised features spread wider than the paper's, which are scaled to the range -1 to 1.
_KERNEL_SHARPNESS = 0.25
_NOTES_PER_BATCH = 32  # bounds memory only


def note_frames(audio: Audio, note: Note) -> tuple[Float32, Float64]:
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


def fit_machine(vectors: Floats, instruments: Texts, cost: float) -> Arrays:
    """An RBF machine for (vectors, order) features and the instrument of each."""
    gamma = _KERNEL_SHARPNESS / vectors.shape[1]
    return fit_svm(vectors, instruments.tolist(), cost=cost, gamma=gamma)


def machine_of(part: Arrays, feature: str) -> Arrays | None:
    """The machine that `fit` stored for one feature, if it is there and sound."""
    keys = {key: f"{feature}.{key}" for key in SVM_ARRAYS}
    if not all(stored in part for stored in keys.values()):
        return None
    machine = {key: part[stored] for key, stored in keys.items()}
    return machine if is_valid_svm(machine, ORDER) else None


def tune_cost(vectors: Floats, instruments: Texts, notes: Ints) -> float:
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


def predict(machine: Arrays, vectors: Floats) -> Texts:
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


def score_notes(
    machine: Arrays,
    feature: str,
    samples: Float32,
    spans: Sequence[NoteSpan],
    *,
    progress: Progress = no_progress,
) -> Float64:
    """Score each note of a mixture, averaging over five frames of it.

    Parameters
    ----------
    machine : Arrays
        From `machine_of`, for the same `feature`.
    samples : ndarray, shape (samples,)
        At `RATE_HZ`.

    Returns
    -------
    ndarray, shape (notes, the machine's instruments)
        Mean log-probabilities.

    References
    ----------
    Duan, Pardo and Daudet (2014), section 5.
    """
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
        spans = transcribe(audio, progress=subtask(progress, 0, 0.7))
        scores = score_notes(
            machine, self.feature, audio.samples, spans, progress=subtask(progress, 0.7, 1)
        )[:, columns]
        confidences = np.exp(log_softmax(scores).max(axis=1))
        winners = machine["instruments"][columns[scores.argmax(axis=1)]]
        notes = list(map(DetectedNote, spans, winners.tolist(), confidences.tolist()))
        detection = make_detection(self.name, audio, notes, options=options)
        unlearnt = unlearnt_warnings(self.name, possible, learnt)
        return replace(detection, warnings=(*detection.warnings, *unlearnt))


CEPSTRA_DETECTORS = tuple(
    CepstraDetector(NAME if feature == "mudc" else f"{NAME}-{feature}", feature)
    for feature in FEATURES
)
