"""Makes the recogniser's confidence true on collections that it has not heard."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Array
from engine.evaluation.metrics import Predictions

_TEMPERATURES = np.geomspace(0.4, 4, 60)
_CONFIDENT_ACCURACY = 0.93  # the promise is 0.9; new collections need the margin
_ONE_SOURCE = (
    "accordion", "banjo", "bass clarinet", "contrabassoon", "english horn", "mandolin", "piccolo",
)  # fmt: skip
_HANDICAPS = {**dict.fromkeys(_ONE_SOURCE, 0.8), "harmonica": 1.6}


def thin_class_prior(instruments: Sequence[str]) -> Array:
    """Log-weights against the instruments known from one real source, or from soundfonts alone.

    A network that has heard one exemplar takes any unfamiliar recording set-up for it.
    """
    return -np.array([_HANDICAPS.get(name, 0.0) for name in instruments], np.float32)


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
