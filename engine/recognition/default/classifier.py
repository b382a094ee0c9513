"""The default recogniser as a `Classifier`: from crops to evidence about notes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from engine.analysis.sound import Sound
from engine.audio.types import Audio
from engine.core.arrays import Array, log_softmax
from engine.core.notes import NoteSpan
from engine.model.queries import in_model_order
from engine.model.types import Model
from engine.recognition.default.crops import Crop, crop_notes
from engine.recognition.default.recogniser import (
    PART,
    Layers,
    Recogniser,
    load_recogniser,
)
from engine.recognition.types import Evidence

# Speed and memory only.
_VARIANT_NOTES = 24


@lru_cache(maxsize=2)
def recogniser_of(model: Model) -> Recogniser:
    """The model's recogniser, ready to run."""
    return load_recogniser(model.parts[PART])


def score_crops(model: Model, crops: Sequence[Crop], layers: Layers) -> Evidence:
    """Score the layers of a soloist's crops, and average each note's."""
    recogniser, part = recogniser_of(model), model.parts[PART]
    scored = recogniser.score(layers)
    pooling = _note_pooling(crops)
    pitched = np.exp(scored.pitched)
    is_same = np.equal.outer(part["instruments"], np.array(model.names))
    return Evidence(
        instruments=in_model_order(model, part, pooling @ scored.instruments),
        lead=in_model_order(model, part, pooling @ scored.lead),
        pitched=np.minimum(pooling @ pitched + 1e-9, 1),
        spoken=pooling @ ((1 - pitched) * scored.spoken),
        accompanying=pooling @ scored.accompanying @ is_same,
        familiarity=pooling @ recogniser.familiarity(layers),
        variants=pooling @ scored.variants,
    )


def score_spans(model: Model, audio: Audio, spans: Sequence[NoteSpan]) -> Evidence:
    """What the networks say of some notes of a soloist."""
    recogniser = recogniser_of(model)
    crops = crop_notes(audio, spans, passages=recogniser.fusion is not None)
    return score_crops(model, crops, recogniser.layers(recogniser.summarise(crops)))


def saxophone_variant(model: Model, sound: Sound, evidence: Evidence) -> tuple[str, float]:
    """Which saxophone plays, and how probable that is, judging by the most prominent notes."""
    chosen = np.argsort(sound.prominences)[-_VARIANT_NOTES:]
    variants = evidence.variants[chosen]
    if not variants.size:
        variants = NEURAL.score(model, sound, chosen.tolist()).variants
    probabilities = np.exp(log_softmax(variants.mean(axis=0)))
    best = int(probabilities.argmax())
    return str(model.parts[PART]["variants"][best]), float(probabilities[best])


def _note_pooling(crops: Sequence[Crop]) -> Array:
    """The (notes, crops) matrix that averages each note's crops."""
    matrix = np.zeros((crops[-1].note + 1 if crops else 0, len(crops)), np.float32)
    for column, crop in enumerate(crops):
        matrix[crop.note, column] = crop.weight
    return matrix


class NeuralClassifier:
    """The networks as a `Classifier`."""

    name = "default"
    title = "Default recogniser"

    def available(self, model: Model) -> bool:
        """Whether the model carries a network."""
        return PART in model.parts

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Evidence:
        """What some of a sound's notes say."""
        return score_spans(model, sound.audio, [sound.spans[index] for index in indices])


NEURAL = NeuralClassifier()
