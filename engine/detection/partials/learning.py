"""Learns the pairs' rules from the partials of isolated notes."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from engine.analysis.types import Note
from engine.arrays import Arrays
from engine.audio.types import Audio
from engine.detection.partials.extraction import describe_notes
from engine.detection.partials.features import FEATURE_NAMES
from engine.detection.partials.pairs import FEATURES_PER_PAIR, PairRules, fit_pair_rules
from engine.labels.types import LabelledSound
from engine.progress import Progress, no_progress
from engine.space.weights import balanced_weights

NAME = "partials"

_PARTIALS_PER_NOTE = 8
_RULE_ARRAYS = tuple(field.name for field in fields(PairRules))


def extract(audio: Audio, note: Note) -> Arrays:
    """What training keeps of a note: its pitch, and its strongest partials' features."""
    (features,) = describe_notes(audio.samples, [note.span])
    return {"features": features[:_PARTIALS_PER_NOTE], "midi": np.array([note.span.midi])}


def fit(
    features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress = no_progress
) -> Arrays:
    """The model's part. Instruments and collections weigh the same, and so do notes within them."""
    progress(0, "Choosing features for each pair of instruments")
    counts = np.array([len(note["features"]) for note in features])
    instruments = [label.instrument for label in labels]
    weights = balanced_weights(instruments, [label.collection for label in labels])
    names, classes = np.unique(np.repeat(instruments, counts), return_inverse=True)
    if len(names) == 0:
        return {"instruments": names}
    rules = fit_pair_rules(
        np.concatenate([note["features"] for note in features]),
        classes,
        np.repeat([note["midi"][0] for note in features], counts),
        np.repeat(weights / np.maximum(counts, 1), counts),
    )
    return {"instruments": names} | {key: getattr(rules, key) for key in _RULE_ARRAYS}


def rules_of(part: Arrays) -> PairRules | None:
    """The rules that `fit` stored, if they are there and sound."""
    if not all(key in part for key in ("instruments", *_RULE_ARRAYS)):
        return None
    pairs, *per_feature = arrays = [part[key] for key in _RULE_ARRAYS]
    count = pairs.size // 2
    rules = PairRules(*arrays)
    is_sound = (
        [array.dtype.kind for array in (part["instruments"], *arrays)] == list("Uiufb")
        and (part["instruments"].ndim, pairs.shape) == (1, (count, 2))
        and all(array.shape == (count, FEATURES_PER_PAIR) for array in per_feature)
        and np.all((pairs >= 0) & (pairs < len(part["instruments"])))
        and np.all(rules.features < len(FEATURE_NAMES))
    )
    return rules if is_sound else None
