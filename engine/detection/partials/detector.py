"""Names the instrument of each transcribed note by a vote among its isolated partials.

The rules of the vote are learnt from the partials of isolated notes.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Arrays, Float32
from engine.core.errors import ModelError
from engine.core.instruments import Instrument
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask
from engine.core.wording import ADDED_LATER, unlearnt_warnings
from engine.detection.lineup import make_detection
from engine.detection.partials.features import FEATURE_NAMES, LONGEST_FRAME_S, note_features
from engine.detection.partials.voting import FEATURES_PER_PAIR, PairRules, fit_pair_rules, vote
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.labels.types import LabelledSound
from engine.model.types import Model
from engine.space.weights import balanced_weights
from engine.transcription.notes import transcribe

NAME = "partials"

_PARTIALS_PER_NOTE = 8
_RULE_ARRAYS = tuple(field.name for field in fields(PairRules))


def extract(audio: Audio, note: Note, *, longest_frame_s: float = LONGEST_FRAME_S) -> Arrays:
    """What training keeps of a note: its pitch, and its strongest partials' features."""
    (features,) = note_features(audio.samples, [note.span], longest_frame_s=longest_frame_s)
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
    is_valid = (
        [array.dtype.kind for array in (part["instruments"], *arrays)] == list("Uiufb")
        and (part["instruments"].ndim, pairs.shape) == (1, (count, 2))
        and all(array.shape == (count, FEATURES_PER_PAIR) for array in per_feature)
        and np.all((pairs >= 0) & (pairs < len(part["instruments"])))
        and np.all(rules.features < len(FEATURE_NAMES))
    )
    return rules if is_valid else None


def label_notes(
    part: Arrays,
    candidates: Sequence[Instrument],
    spans: Sequence[NoteSpan],
    features: Sequence[Float32],
) -> list[DetectedNote | None]:
    """Each note with the candidate that its partials' `features` vote for, or None if none."""
    rules = rules_of(part)
    names = [] if rules is None else part["instruments"].tolist()
    ranges = {each.name: (each.low_midi, each.high_midi) for each in candidates}
    allowed = np.array([name in ranges for name in names])
    if rules is None or not allowed.any():
        raise ModelError(f"the {NAME} method has learnt none of these instruments; {ADDED_LATER}")
    low, high = np.array([ranges.get(name, (0, 0)) for name in names]).T
    notes = []
    for span, partials in zip(spans, features, strict=True):
        result = vote(rules, partials, (low <= span.midi) & (span.midi <= high), allowed)
        notes.append(DetectedNote(span, names[result.winner], result.support) if result else None)
    return notes


class PartialsDetector:
    """The method of Barbedo and Tzanetakis (2011)."""

    name = NAME
    title = "Isolated partials"

    def available(self, model: Model) -> bool:
        return rules_of(model.parts.get(NAME, {})) is not None

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        spans = transcribe(audio, progress=subtask(progress, 0, 0.5))
        features = note_features(audio.samples, spans, progress=subtask(progress, 0.5, 1))
        possible = options.instruments or model.names
        candidates = [each for each in model.instruments if each.name in possible]
        labelled = label_notes(model.parts.get(NAME, {}), candidates, spans, features)
        notes = [note for note in labelled if note is not None]
        detection = make_detection(self.name, audio, notes, options=options)
        unlearnt = unlearnt_warnings(NAME, possible, model.parts[NAME]["instruments"].tolist())
        detection = replace(detection, warnings=(*detection.warnings, *unlearnt))
        if len(notes) == len(spans):
            return detection
        unnamed = (
            f"{len(spans) - len(notes)} of {len(spans)} notes have no isolated partial, "
            "or lie outside every instrument's range"
        )
        if not notes:
            return replace(detection, reason=unnamed)
        return replace(detection, warnings=(*detection.warnings, unnamed))


PARTIALS_DETECTOR = PartialsDetector()
