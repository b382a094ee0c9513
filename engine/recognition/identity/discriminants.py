"""Fits the map's linear layer, with the recogniser as its teacher."""

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, log_softmax
from engine.model.identity import OUTSIDERS
from engine.recognition.default.fusion import KINDS
from engine.recognition.default.recogniser import FusedRecogniser, Layers

# Tuned on the left-out collections.
_PENALTY = 0.02  # of the features' mean variance
_SHARPNESS = 2.4  # more gives more sounds to their instrument, and makes a cross-fade more abrupt
_HEAD_SHARPNESS = 1.3  # a user's instruments are few, and their head is sure of them


def fit_discriminants(recogniser: FusedRecogniser, part: Arrays, summaries: Float32) -> Arrays:
    """A map's units for `OUTSIDERS`, then for the instruments of a part without gates.

    A ridge regression from the embeddings of the examples, and of mixtures of two, to the
    recogniser's centred log-probabilities. A user's head is linear already, and is its start.
    """
    random = np.random.default_rng(0)
    first, second = random.integers(len(summaries), size=(2, len(summaries)))
    share = random.random((len(first), 1), np.float32)
    mixtures = share * summaries[first] + (1 - share) * summaries[second]
    layers = recogniser.layers(np.vstack([summaries, mixtures]))
    inputs, targets = recogniser.head_inputs(layers), _targets(recogniser, layers)
    weights = np.zeros((inputs.shape[1], targets.shape[1]), np.float32)
    if (head := part.get("head_weights")) is not None:
        weights[:, len(OUTSIDERS) :] = head - head.mean(axis=1, keepdims=True)
    embedded = slice(summaries.shape[1], None)
    weights[embedded] += _ridge(inputs[:, embedded], targets - inputs @ weights)
    # The fusion's weights follow its calibration, which should not change the map.
    fusion = recogniser.fusion
    sharpness = _SHARPNESS / (fusion.harmonic + fusion.spectrogram)
    return {
        "weights": weights,
        "bias": (targets - inputs @ weights).mean(axis=0).astype(np.float32),
        "sharpness": np.array([sharpness if head is None else _HEAD_SHARPNESS], np.float32),
        "owners": np.arange(targets.shape[1]),
        "first_units": np.array([targets.shape[1]]),
    }


def _targets(recogniser: FusedRecogniser, layers: Layers) -> Array:
    scores = recogniser.score(layers)
    kinds = log_softmax(recogniser.outputs(layers)[0].lead[:, -len(KINDS) :])
    kinds = kinds[:, [KINDS.index(kind) for kind in OUTSIDERS]]
    nobody = np.log(np.maximum(-np.expm1(scores.pitched), 0) + 1e-7)
    targets = np.hstack([nobody[:, None] + kinds, scores.pitched[:, None] + scores.lead])
    return targets - targets[:, len(OUTSIDERS) :].mean(axis=1, keepdims=True)


def _ridge(inputs: Array, targets: Array) -> Array:
    centred = inputs - inputs.mean(axis=0)
    gram = (centred.T @ centred).astype(float)
    gram += (_PENALTY * np.trace(gram) / len(gram) + 1e-6) * np.eye(len(gram))
    return np.linalg.solve(gram, centred.T @ (targets - targets.mean(axis=0)).astype(np.float32))
