"""Chooses the temperature that makes the recogniser's confidence true on unheard collections."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.evaluation.metrics import Predictions

_TEMPERATURES = np.geomspace(0.4, 4, 60)
_CONFIDENT_ACCURACY = 0.93  # the promise is 0.9; new collections need the margin


def fit_temperature(folds: Sequence[Predictions]) -> float:
    """The most likely temperature, raised until confident verdicts are right often enough.

    `folds` were judged at temperature 1, each by a network that had not heard it.
    """
    losses = [np.mean([_loss(tempered(fold, value)) for fold in folds]) for value in _TEMPERATURES]
    for value in _TEMPERATURES[int(np.argmin(losses)) :]:
        joined = Predictions.joined([tempered(fold, value) for fold in folds])
        accuracy = joined.calibration().confident_accuracy
        if accuracy is None or accuracy >= _CONFIDENT_ACCURACY:
            break
    return float(value)


def tempered(predictions: Predictions, temperature: float) -> Predictions:
    """The verdicts that the network gives with its logits divided by `temperature`."""
    scaled = predictions.probabilities ** (1 / temperature)
    total = np.maximum(scaled.sum(axis=1, keepdims=True), 1e-300)
    return replace(predictions, probabilities=scaled / total)


def _loss(predictions: Predictions) -> float:
    columns = [predictions.names.index(truth) for truth in predictions.truths]
    chance = predictions.probabilities[np.arange(len(columns)), columns]
    return float(-np.log(np.maximum(chance, 1e-3)).mean())
