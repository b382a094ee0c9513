"""Scores each note of a solo recording and pools the evidence into one verdict."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.sound import UNPITCHED, Sound
from engine.core.arrays import Array, Float64, Floats, log_softmax
from engine.core.errors import ModelError
from engine.core.instruments import OTHER_FAMILY, Instrument, register_prior
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.core.wording import unlearnt_warnings
from engine.model.types import Model
from engine.recognition.default.recogniser import NEURAL, saxophone_variant
from engine.recognition.published import SST_KL
from engine.recognition.registry import CLASSIFIERS, Classifier
from engine.recognition.types import NoteVerdict, Ranking, Verdict
from engine.transcription.pure_tones import find_pure_tones

# Pooling. Tuned, with the development collections of docs/accuracy.md in view.
SURE = 0.6
"""Below this probability the summary names a family or several candidates."""
_LEAST_PITCHED = 0.5  # share of the sound that must be an instrument's
_EVIDENCE_GROWTH = 0.33  # power of the number of notes
_MOST_EVIDENCE = 8.0  # notes
_PITCHES_FOR_A_TUNE = (2, 7)  # distinct pitches for none and for all of the register prior

# Speed and memory only.
_NOTES_PER_STEP = 64
_NOTE_RANKS = 8


def choose_classifier(model: Model, method: str | None = None) -> Classifier:
    """The named classifier, or the best that the model carries. Raises `ModelError`."""
    if not model.names:
        raise ModelError("this model was made from unlabelled sounds, so it names no instruments")
    if method is None:
        return NEURAL if NEURAL.available(model) else SST_KL
    if method not in CLASSIFIERS:
        raise ModelError(f"unknown method {method!r}; choose from {', '.join(CLASSIFIERS)}")
    if not CLASSIFIERS[method].available(model):
        raise ModelError(f"this model does not carry what the method {method!r} needs")
    return CLASSIFIERS[method]


def classify_sound(
    sound: Sound, model: Model, *, method: str | None = None, progress: Progress = no_progress
) -> Verdict:
    """Name the instrument of an analysed sound, or say why there is none.

    Parameters
    ----------
    sound : Sound
        From `analyse_sound`.
    method : str, optional
        A key of `CLASSIFIERS`; by default the best that the model carries.

    Raises
    ------
    ModelError
        If the model lacks the method.
    """
    classifier = choose_classifier(model, method)
    if not sound.spans:
        return _no_instrument(classifier, sound, sound.reason or UNPITCHED)
    indices = range(len(sound.spans))
    blocks = []
    for start in indices[::_NOTES_PER_STEP]:
        progress(start / len(indices), "Judging notes")
        blocks.append(classifier.score(model, sound, indices[start : start + _NOTES_PER_STEP]))
    scores = np.concatenate(blocks)
    prior = tune_prior(model.instruments, sound.spans) if classifier is NEURAL else 0.0
    probabilities = pool_notes(scores, sound.prominences, prior=prior)
    if not probabilities.any() and find_pure_tones(sound.audio):
        # The network takes a low sine for a drum or for hum.
        probabilities = pool_notes(log_softmax(scores), sound.prominences, prior=prior)
    if not probabilities.any():
        return _no_instrument(classifier, sound, UNPITCHED)

    ranking = _ranking(model, probabilities)
    winner, summary, variant = ranking[0][0], summarise_ranking(model, ranking), None
    if winner == "saxophone" and NEURAL.available(model):
        variant, certainty = saxophone_variant(model, sound)
        if summary == winner and certainty >= SURE:
            summary = f"{variant} {winner}"
    return Verdict(
        method=classifier.name,
        duration_s=sound.audio.duration_s,
        summary=summary,
        ranking=ranking,
        family=_family(model, winner),
        variant=variant,
        notes=tuple(
            NoteVerdict(span, _ranking(model, row)[:_NOTE_RANKS])
            for span, row in zip(sound.spans, np.exp(log_softmax(scores)), strict=True)
        ),
        warnings=(*sound.audio.warnings, *_unlearnt(classifier, model)),
        tuning_hz=sound.spans[0].tuning_hz,
    )


def pool_notes(
    scores: Floats, prominences: Sequence[float], *, prior: Floats | float = 0.0
) -> Float64:
    """Probabilities for a whole recording from its notes' scores.

    One player's notes share their mistakes, so more notes add certainty slowly.

    Parameters
    ----------
    scores : ndarray, shape (notes, instruments)
        Log-probabilities; a row may fall short of 1 by the chance that it is no instrument.
    prominences : Sequence[float]
        One per note, on any scale.
    prior : ndarray, shape (instruments,)
        Log-weights in nats.

    Returns
    -------
    ndarray, shape (instruments,)
        All zero if most of what sounds is no instrument.
    """
    weights = np.sqrt(np.asarray(prominences) + 1e-30)
    weights = weights / weights.sum() * np.exp(scores).sum(axis=1)
    if weights.sum() < _LEAST_PITCHED:
        return np.zeros(scores.shape[1])
    weights /= weights.sum()
    evidence = min(1 / np.square(weights).sum(), _MOST_EVIDENCE)
    return np.exp(log_softmax(evidence**_EVIDENCE_GROWTH * weights @ log_softmax(scores) + prior))


def tune_prior(instruments: Sequence[Instrument], spans: Sequence[NoteSpan]) -> Float64:
    """The register prior at the notes' median pitch. It is 0 until the notes make a tune.

    Returns
    -------
    ndarray, shape (instruments,)
        Log-weights in nats, at most 0.
    """
    pitches = [span.midi for span in spans]
    weight = np.interp(len(set(pitches)), _PITCHES_FOR_A_TUNE, (0, 1))
    return weight * register_prior(instruments, float(np.median(pitches)))


def summarise_ranking(model: Model, ranking: Ranking) -> str:
    """The winner if it is sure; else its family's two best, or the two best of all."""
    if ranking[0][1] >= SURE:
        return ranking[0][0]
    family = _family(model, ranking[0][0])
    members = [(name, chance) for name, chance in ranking if _family(model, name) == family]
    if family != OTHER_FAMILY and len(members) > 1 and sum(c for _, c in members) >= SURE:
        return f"{family}: {members[0][0]} or {members[1][0]}"
    return "perhaps " + " or ".join(name for name, _ in ranking[:2])


def _unlearnt(classifier: Classifier, model: Model) -> tuple[str, ...]:
    part = model.parts.get(classifier.name)
    learnt = part["instruments"].tolist() if part else model.names
    return unlearnt_warnings(classifier.name, model.names, learnt)


def _family(model: Model, name: str) -> str:
    return model.instruments[model.names.index(name)].family


def _no_instrument(classifier: Classifier, sound: Sound, reason: str) -> Verdict:
    audio = sound.audio
    return Verdict(
        classifier.name, audio.duration_s, reason, reason=reason, warnings=audio.warnings
    )


def _ranking(model: Model, probabilities: Array) -> Ranking:
    names, values = model.names, probabilities.tolist()
    return tuple((names[i], values[i]) for i in np.argsort(-probabilities, kind="stable"))
