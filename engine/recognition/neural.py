"""The default classifier: a network that judges notes by their harmonics."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from engine.analysis.sound import Sound
from engine.arrays import Array
from engine.model.queries import in_model_order
from engine.model.types import Model
from engine.probabilities import log_softmax
from engine.recognition.crops import Crop, crop_notes
from engine.recognition.recogniser import PART, Recogniser

_VARIANT_NOTES = 24


def judge_crops(model: Model, crops: Sequence[Crop]) -> tuple[Array, Array]:
    """Log-probabilities (notes, instruments), and unit vectors that lie close for one player.

    A row's probabilities fall short of 1 by the chance that the note is a drum or a noise.
    """
    recogniser = _recogniser(model)
    summaries = recogniser.summarise([crop.measured for crop in crops])
    judgement = recogniser.judge(summaries)
    pooling = _pooling(crops)
    scores = in_model_order(model, model.parts[PART], pooling @ judgement.instruments)
    pitched = np.log(pooling @ np.exp(judgement.pitched) + 1e-9).clip(max=0)
    vectors = pooling @ recogniser.embed(summaries)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9
    return scores + pitched[:, None], vectors


def saxophone_variant(model: Model, sound: Sound) -> tuple[str, float]:
    """Which saxophone plays, and how probable that is, judging by the most prominent notes."""
    recogniser = _recogniser(model)
    chosen = np.argsort(sound.prominences)[-_VARIANT_NOTES:]
    crops = crop_notes(sound.audio, [sound.spans[index] for index in chosen])
    variants = recogniser.judge(recogniser.summarise([crop.measured for crop in crops])).variants
    probabilities = np.exp(log_softmax((_pooling(crops) @ variants).mean(axis=0)))
    best = int(probabilities.argmax())
    return str(model.parts[PART]["variants"][best]), float(probabilities[best])


def _pooling(crops: Sequence[Crop]) -> Array:
    """The (notes, crops) matrix that averages each note's crops."""
    matrix = np.zeros((crops[-1].note + 1 if crops else 0, len(crops)), np.float32)
    for column, crop in enumerate(crops):
        matrix[crop.note, column] = crop.weight
    return matrix


@lru_cache(maxsize=2)
def _recogniser(model: Model) -> Recogniser:
    return Recogniser(model.parts[PART])


class NeuralClassifier:
    """The network as a `Classifier`."""

    name = "default"
    title = "Default recogniser"

    def available(self, model: Model) -> bool:
        return PART in model.parts

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Array:
        crops = crop_notes(sound.audio, [sound.spans[index] for index in indices])
        return judge_crops(model, crops)[0]


NEURAL = NeuralClassifier()
