"""Fits the recogniser to a user's instruments, without PyTorch.

The network stays as it is, and a linear classifier is fitted on its last layers.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Arrays
from engine.core.errors import ModelError
from engine.core.progress import Progress, no_progress
from engine.labels.types import LabelledSound
from engine.model.file import load_model
from engine.recognition.default.harmonic_features import crop_notes
from engine.recognition.default.random_eq import with_random_eq
from engine.recognition.default.recogniser import PART, Recogniser

# How many examples a fit sees. Chosen, not fitted.
_SHORT_VIEWS_S = (0.2, 0.45)
_HEAD_EXAMPLES = 4000
_GATE_EXAMPLES = 400
_MOST_EQUALISERS = 24  # per view
_BACKGROUND_PER_INSTRUMENT = 40

# The logistic regressions. Tuned; on which recordings is not recorded.
_HEAD_INVERSE_PENALTY = 0.02
_GATE_INVERSE_PENALTY = 0.02
_GATE_WEIGHT = 0.15  # of an added instrument, against 1 for all earlier ones together


def extract(audio: Audio, note: Note) -> Arrays:
    """Measurements of the note, and of its start alone, as a shorter note would sound."""
    span = note.span
    shorter = [
        replace(span, offset_s=span.onset_s + s) for s in _SHORT_VIEWS_S if s < span.duration_s
    ]
    crops = crop_notes(audio, [span, *shorter])
    return {f"view{index}": crop.measured for index, crop in enumerate(crops)}


def fit(
    features: Sequence[Arrays],
    labels: Sequence[LabelledSound],
    *,
    progress: Progress = no_progress,
    network: Arrays | None = None,
) -> Arrays:
    """A part that names the labels' instruments, built on `network` or else the shipped one.

    Parameters
    ----------
    features : Sequence[Arrays]
        What `extract` kept of each note.
    labels : Sequence[LabelledSound]
        One per note.

    Raises
    ------
    ModelError
        If there are fewer than two instruments.
    """
    names = sorted({label.instrument for label in labels})
    if len(names) < 2:
        raise ModelError("the recogniser needs at least two instruments")
    network = network or load_model().parts.get(PART)
    if network is None:
        raise ModelError("the built-in model has no recogniser to build on")
    recogniser = Recogniser(network)
    groups = []
    for index, name in enumerate(names):
        progress(0.8 * index / len(names), f"Listening to {name}")
        notes = [
            each for each, label in zip(features, labels, strict=True) if label.instrument == name
        ]
        groups.append(_summaries(recogniser, notes, _HEAD_EXAMPLES // len(names)))
    progress(0.8, "Fitting the recogniser")
    weights, bias = _linear_classifier(
        recogniser, groups, [1.0] * len(names), _HEAD_INVERSE_PENALTY
    )
    return {
        **network,
        "instruments": np.array(names),
        "head_weights": weights,
        "head_bias": bias,
        "background": np.concatenate([_remembered(group) for group in groups]),
    }


def extend(part: Arrays, features: Sequence[Arrays], name: str) -> Arrays:
    """The part with a gate that tells `name` from everything it knew.

    Parameters
    ----------
    features : Sequence[Arrays]
        What `extract` kept of each of the new instrument's notes.
    """
    recogniser = Recogniser(part)
    added = _summaries(recogniser, features, _GATE_EXAMPLES)
    groups = [part["background"].astype(np.float32), added]
    weights, bias = _linear_classifier(
        recogniser, groups, [1.0, _GATE_WEIGHT], _GATE_INVERSE_PENALTY
    )
    gates = {"gate_weights": np.diff(weights), "gate_bias": np.diff(bias)}
    if "gate_weights" in part:
        gates = {key: np.concatenate([part[key], new], axis=-1) for key, new in gates.items()}
    return {
        **part,
        **gates,
        "instruments": np.append(part["instruments"], name),
        "background": np.concatenate([part["background"], _remembered(added)]),
    }


def _summaries(recogniser: Recogniser, notes: Sequence[Arrays], wanted: int) -> Array:
    """About `wanted` summaries in random order; few notes are heard through many equalisers."""
    random = np.random.default_rng(0)
    views = [view for note in notes for view in note.values()]
    repeats = min(-(-wanted // len(views)), _MOST_EQUALISERS)
    chosen = random.permutation(len(views) * repeats)[:wanted] % len(views)
    return recogniser.summarise([with_random_eq(views[index][None], random)[0] for index in chosen])


def _remembered(summaries: Array) -> Array:
    """The examples that instruments added later must differ from."""
    return summaries[:_BACKGROUND_PER_INSTRUMENT].astype(np.float16)


def _linear_classifier(
    recogniser: Recogniser, groups: Sequence[Array], shares: Sequence[float], inverse_penalty: float
) -> tuple[Array, Array]:
    """Logistic regression with a column per group, each group weighted by its share."""
    from sklearn.linear_model import LogisticRegression

    inputs = recogniser.head_inputs(np.concatenate(groups))
    sizes = np.array([len(group) for group in groups])
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    spread += 0.2 * spread.mean() + 1e-9
    importance = np.repeat(np.array(shares) / sizes, sizes)
    # Scaling the weights equals setting C, whose name differs between scikit-learn versions.
    fitted = LogisticRegression(max_iter=300, tol=1e-3).fit(
        (inputs - mean) / spread,
        np.repeat(np.arange(len(groups)), sizes),
        sample_weight=inverse_penalty * importance / importance.mean(),
    )
    weights, bias = fitted.coef_.T / spread[:, None], fitted.intercept_
    if len(groups) == 2:
        weights, bias = weights * [-0.5, 0.5], bias * [-0.5, 0.5]
    return weights.astype(np.float32), (bias - mean @ weights).astype(np.float32)
