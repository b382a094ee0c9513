"""Fits the fusion, so that confidence is true on collections that the networks have not heard."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from engine.core.arrays import Array, log_softmax
from engine.evaluation.metrics import CONFIDENT
from engine.recognition.default.crops import crop_notes
from engine.recognition.default.fusion import Fusion, Outputs, fuse, refusal
from engine.recognition.default.recogniser import FusedRecogniser
from engine.recognition.pooling import note_count
from scripts.research.recogniser.trials import PHONE, UNKNOWN, Trial

_RIGHT_WHEN_SURE = 0.93
_NEGATIVES_SHARE = 0.2  # of what people bring
_UNFAMILIAR_SHARE = 0.01  # of known instruments' recordings, which may be called unlike any
_REFUSAL = ("harmonic_refusal", "spectrogram_refusal", "refusal_bias")
_WORST_LOG_PROBABILITY = -7.0  # a wrong label must not steer the fit


@dataclass(frozen=True)
class Hearing:
    """What the networks say of the crops of some trials.

    `pooling` (trials, crops) weighs each trial's crops. For each trial, `truth` is the index of
    its instrument or -1, `notes` the count that its evidence grows with, and `importance` what
    makes materials, and their instruments, count alike.
    """

    outputs: Outputs
    pooling: sparse.csr_array
    truth: Array
    notes: Array
    familiarity: Array
    importance: Array
    collection: Array


def hear(recogniser: FusedRecogniser, names: Sequence[str], trials: Sequence[Trial]) -> Hearing:
    """Run the networks on the trials that have notes."""
    trials = [t for t in trials if t.sound.spans and PHONE not in t.material]
    trials = [trial for trial in trials if trial.material != UNKNOWN]
    rows, notes, blocks = [], [], []
    for trial in trials:
        crops = crop_notes(trial.sound.audio, trial.sound.spans)
        weights = np.sqrt(np.array(trial.sound.prominences) + 1e-30)
        weights /= weights.sum()
        rows.append(np.array([[weights[crop.note] * crop.weight for crop in crops]]))
        notes.append(note_count(weights))
        blocks.append(recogniser.summarise(crops))
    summaries, pooling = np.concatenate(blocks), sparse.csr_array(sparse.block_diag(rows))
    counts = Counter((trial.material, trial.label) for trial in trials)
    labels = Counter(material for material, _ in counts)
    return Hearing(
        recogniser.outputs(summaries)[0],
        pooling,
        np.array([names.index(trial.label) if trial.label in names else -1 for trial in trials]),
        np.array(notes),
        pooling @ recogniser.familiarity(summaries),
        np.array([1 / max(counts[t.material, t.label], 4) / labels[t.material] for t in trials]),
        np.array([trial.collection for trial in trials]),
    )


def fit_fusion(hearing: Hearing, accompanists: Array, *, without: str = "") -> Fusion:
    """The likeliest fusion, made more modest until sure verdicts are right often enough.

    The trials of the collection `without` have no say.
    """
    is_used, is_negative = hearing.collection != without, hearing.truth < 0
    importance = hearing.importance * (is_used & ~is_negative)
    importance /= importance.sum()

    def scores(fusion: Fusion) -> Array:
        pooled = hearing.pooling @ fuse(hearing.outputs, fusion, accompanists)[1]
        return log_softmax(hearing.notes[:, None] ** fusion.evidence_growth * pooled)

    def naming_loss(values: Array) -> float:
        of_truth = scores(Fusion(*values.tolist()))[np.arange(len(importance)), hearing.truth]
        return -importance @ np.logaddexp(of_truth, _WORST_LOG_PROBABILITY)

    fusion = Fusion(*_minimum(naming_loss, [0.5, 0.5, 0.3, 0.25]))
    negatives = is_negative & is_used
    share = (1 - _NEGATIVES_SHARE) * importance + _NEGATIVES_SHARE * negatives / negatives.sum()

    def refusing(values: Sequence[float]) -> Fusion:
        return replace(fusion, **dict(zip(_REFUSAL, values, strict=True)))

    def refused(fusion: Fusion) -> Array:
        return hearing.pooling @ expit(refusal(hearing.outputs, fusion)[0])

    def refusal_loss(values: Array) -> float:
        chance = refused(refusing(values.tolist()))
        return -share @ np.log(np.where(is_negative, chance, 1 - chance) + 1e-3)

    fusion = refusing(_minimum(refusal_loss, [0.5, 0.5, 0.5]))
    is_named = is_used & (refused(fusion) <= 0.5)
    for _ in range(20):
        log_chances = scores(fusion)
        is_sure = is_named & (log_chances.max(axis=1) >= np.log(CONFIDENT))
        is_right = log_chances.argmax(axis=1) == hearing.truth
        if is_right[is_sure].sum() >= _RIGHT_WHEN_SURE * is_sure.sum():
            break
        fusion = replace(
            fusion, harmonic=0.95 * fusion.harmonic, spectrogram=0.95 * fusion.spectrogram
        )
    least = np.quantile(hearing.familiarity[importance > 0], _UNFAMILIAR_SHARE)
    return replace(fusion, least_familiarity=float(least))


def _minimum(loss: Callable[[Array], float], start: list[float]) -> list[float]:
    options = {"eps": 1e-3, "ftol": 1e-4}
    return minimize(loss, start, bounds=[(0.01, 4)] * len(start), options=options).x.tolist()
