"""The usual alternative: statistics of a note's MFCCs, judged by a support vector machine."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.sound import Sound
from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Arrays, Float32, Floats
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.dsp.mel import MEL_BANDS, dct_basis, mel_levels
from engine.labels.types import LabelledSound
from engine.model.queries import in_model_order
from engine.model.types import Model
from engine.recognition.svm import fit_svm, is_valid_svm, svm_log_probabilities
from engine.recognition.types import Evidence
from engine.space.weights import balanced_weights

NAME = "mfcc-svm"

# Our choices, from no paper. Stored machines depend on them.
_COEFFICIENTS = 20
_STATISTICS = 3 * _COEFFICIENTS
_HOP_S = 0.0116
_LONGEST_S = 4.0
_DEPTH_DB = 80.0  # the floor, below the loudest band
_AUDIBLE_DB = 40.0  # fainter frames are left out


def mfcc_statistics(audio: Audio, span: NoteSpan) -> Float32:
    """Mean and deviation of 20 MFCCs, and the deviation of their changes; free of level.

    Returns
    -------
    ndarray, shape (60,)
        In dB.
    """
    count = max(round(min(span.duration_s, _LONGEST_S) / _HOP_S), 2)
    mel_db = mel_levels(audio, span.onset_s + _HOP_S * np.arange(count))
    mel_db = np.maximum(mel_db - mel_db.max(), -_DEPTH_DB)
    mfccs = mel_db @ dct_basis(MEL_BANDS)[:_COEFFICIENTS].T
    audible = mel_db.max(axis=1) > -_AUDIBLE_DB
    changes = np.gradient(mfccs, axis=0)[audible]
    statistics = [mfccs[audible].mean(axis=0), mfccs[audible].std(axis=0), changes.std(axis=0)]
    return np.concatenate(statistics).astype(np.float32)


def extract(audio: Audio, note: Note) -> Arrays:
    """What training keeps of a note."""
    return {"statistics": mfcc_statistics(audio, note.span)}


def fit(
    features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress = no_progress
) -> Arrays:
    """The model's part, with instruments and collections weighted equally."""
    progress(0, "Fitting the MFCC baseline")
    instruments = [label.instrument for label in labels]
    weights = balanced_weights(instruments, [label.collection for label in labels])
    return fit_svm(
        np.array([item["statistics"] for item in features]), instruments, weights=weights
    )


class MfccSvm:
    """The baseline as a `Classifier`."""

    name = NAME
    title = "MFCC statistics + SVM"

    def available(self, model: Model) -> bool:
        return NAME in model.parts

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Evidence:
        """What some of a sound's notes say."""
        spans = [sound.spans[index] for index in indices]
        features = [{"statistics": mfcc_statistics(sound.audio, span)} for span in spans]
        return Evidence.of_solo(self.score_features(model, features))

    def score_features(self, model: Model, features: Sequence[Arrays]) -> Floats:
        """Log-probabilities, (notes, instruments), of notes that `extract` has seen."""
        statistics = np.array([item["statistics"] for item in features])
        part = model.parts[NAME]
        if not is_valid_svm(part, _STATISTICS):
            raise ModelError("the model's MFCC baseline is damaged")
        scores = svm_log_probabilities(part, statistics.reshape(-1, _STATISTICS))
        return in_model_order(model, part, scores)


MFCC_SVM = MfccSvm()
