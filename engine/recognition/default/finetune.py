"""Fits the recogniser to a user's instruments, without PyTorch.

The networks stay as they are, and a linear classifier is fitted on their last layers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Arrays, log_softmax
from engine.core.errors import ModelError
from engine.core.progress import Progress, no_progress
from engine.labels.types import LabelledSound
from engine.model.file import load_model
from engine.recognition.default.crops import Crop, crop_notes
from engine.recognition.default.random_eq import crop_with_random_eq
from engine.recognition.default.recogniser import PART, Recogniser, gate_targets, load_recogniser
from engine.recognition.default.spectrogram_network import FRAME_RATE_HZ

# How many examples a fit sees. Chosen, not fitted.
_SHORT_VIEWS_S = (0.2, 0.45)
_HEAD_EXAMPLES = 4000
_GATE_EXAMPLES = 400
_MOST_EQUALISERS = 24  # per view
_BACKGROUND_PER_INSTRUMENT = 40
_CONTEXT_FRAMES = 12  # of the spectrogram, on each side of a view
_FOLDS = 5
_VALIDATED_PER_INSTRUMENT = 100
_LEAST_PITCHED = 0.8  # below it, the networks are deemed to refuse a user's instrument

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
    passage_db = crops[0].passage_db
    assert passage_db is not None
    # A swell after a long lull lies in a passage of its own, and is left out.
    crops = [crop for crop in crops if crop.passage_db is passage_db]
    return {
        "passage": passage_db.astype(np.float16),
        "frames": np.array([crop.frames for crop in crops]),
        **{f"view{index}": crop.measured for index, crop in enumerate(crops)},
    }


def whole_crops(number: int, note: Arrays) -> list[Crop]:
    """Of what `extract` kept, the crops of the note as it was played, timed from its onset."""
    frames, passage_db = note["frames"].tolist(), note["passage"].astype(np.float32)
    onset = frames[0][0]
    own = [(index, *at) for index, at in enumerate(frames) if index == 0 or at[0] > onset]
    return [
        Crop(
            number, 1 / len(own), note[f"view{index}"], passage_db, (start, stop),
            (start - onset) / FRAME_RATE_HZ,
        )
        for index, start, stop in own
    ]  # fmt: skip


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

    Returns
    -------
    Arrays
        With `cross_validation`, the balanced accuracy on notes left out of the fit, if every
        instrument has two notes or more.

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
    recogniser = load_recogniser(network)
    groups, origins = [], []
    for index, name in enumerate(names):
        progress(0.7 * index / len(names), f"Listening to {name}")
        notes = [
            each for each, label in zip(features, labels, strict=True) if label.instrument == name
        ]
        summaries, note_of = _summaries(recogniser, notes, _HEAD_EXAMPLES // len(names))
        groups.append(summaries)
        origins.append(note_of)
    progress(0.7, "Fitting the recogniser")
    weights, bias = _linear_classifier(
        recogniser, groups, [1.0] * len(names), _HEAD_INVERSE_PENALTY
    )
    progress(0.8, "Cross-validating")
    pitched = [np.exp(recogniser.network_scores(group).pitched).mean() for group in groups]
    return {
        **network,
        **_cross_validation(recogniser, groups, origins),
        "instruments": np.array(names),
        "head_weights": weights,
        "head_bias": bias,
        "head_refused": np.less(pitched, _LEAST_PITCHED).astype(np.float32),
        "background": np.concatenate([_remembered(group) for group in groups]),
    }


def extend(part: Arrays, features: Sequence[Arrays], name: str) -> Arrays:
    """The part with a gate that gives notes like these to `name`, whether it is new or known.

    Parameters
    ----------
    features : Sequence[Arrays]
        What `extract` kept of each of the instrument's notes.
    """
    recogniser = load_recogniser(part)
    added = _summaries(recogniser, features, _GATE_EXAMPLES)[0]
    names = list(dict.fromkeys([*part["instruments"].tolist(), name]))
    others = part["background"].astype(np.float32)
    others = others[recogniser.score(others).instruments.argmax(axis=1) != names.index(name)]
    weights, bias = _linear_classifier(
        recogniser, [others, added], [1.0, _GATE_WEIGHT], _GATE_INVERSE_PENALTY
    )
    gates = {"gate_weights": np.diff(weights), "gate_bias": np.diff(bias)}
    if "gate_weights" in part:
        gates = {key: np.concatenate([part[key], new], axis=-1) for key, new in gates.items()}
    return {
        **{key: array for key, array in part.items() if key != "cross_validation"},
        **gates,
        "gate_targets": np.array([*gate_targets(part), names.index(name)]),
        "instruments": np.array(names),
        "background": np.concatenate([part["background"], _remembered(added)]),
    }


def _summaries(recogniser: Recogniser, notes: Sequence[Arrays], wanted: int) -> tuple[Array, Array]:
    """About `wanted` summaries in random order, and the note that each comes from.

    Few notes are heard through many equalisers.
    """
    random = np.random.default_rng(0)
    views = [view for number, note in enumerate(notes) for view in _views(number, note)]
    repeats = min(-(-wanted // len(views)), _MOST_EQUALISERS)
    chosen = [views[i] for i in random.permutation(len(views) * repeats)[:wanted] % len(views)]
    summaries = recogniser.summarise([crop_with_random_eq(view, random) for view in chosen])
    return summaries, np.array([view.note for view in chosen])


def _views(number: int, note: Arrays) -> Iterator[Crop]:
    for index, (start, stop) in enumerate(note["frames"].tolist()):
        first = max(start - _CONTEXT_FRAMES, 0)
        passage_db = note["passage"][first : stop + _CONTEXT_FRAMES]
        yield Crop(number, 1.0, note[f"view{index}"], passage_db, (start - first, stop - first))


def _cross_validation(
    recogniser: Recogniser, groups: Sequence[Array], origins: Sequence[Array]
) -> Arrays:
    """Deals each instrument's notes into folds, and names each fold's with a fit on the others."""
    groups = [group[:_VALIDATED_PER_INSTRUMENT] for group in groups]
    notes = [
        np.unique(each[:_VALIDATED_PER_INSTRUMENT], return_inverse=True)[1] for each in origins
    ]
    if min(each.max() for each in notes) < 1:
        return {}
    right = [np.zeros(each.max() + 1, bool) for each in notes]
    for fold in range(_FOLDS):
        rest = [group[own % _FOLDS != fold] for group, own in zip(groups, notes, strict=True)]
        weights, bias = _linear_classifier(
            recogniser, rest, [1.0] * len(groups), _HEAD_INVERSE_PENALTY
        )
        for label, (group, own) in enumerate(zip(groups, notes, strict=True)):
            scores = log_softmax(recogniser.head_inputs(group) @ weights + bias)
            for note in range(fold, len(right[label]), _FOLDS):
                right[label][note] = scores[own == note].sum(axis=0).argmax() == label
    return {"cross_validation": np.array([np.mean([each.mean() for each in right])], np.float32)}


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
