"""Scores each note of a solo recording and pools the evidence into one verdict."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analysis.sound import SILENT, UNPITCHED, Sound
from engine.core.arrays import Array, log_softmax
from engine.core.errors import ModelError
from engine.core.instruments import OTHER_FAMILY
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.core.wording import clock_time, unlearnt_warnings
from engine.model.types import Model
from engine.recognition import pooling
from engine.recognition.default.classifier import NEURAL, recogniser_of, saxophone_variant
from engine.recognition.default.crops import loudest_excerpts
from engine.recognition.default.recogniser import FusedRecogniser
from engine.recognition.published import SST_KL
from engine.recognition.registry import CLASSIFIERS, Classifier
from engine.recognition.types import Evidence, NoteVerdict, Ranking, Verdict

SURE = 0.6
"""Below this probability the summary names a family or several candidates."""

REASONS = {
    "speech": "speech, not singing or playing",
    "drums": "unpitched: drums or percussion",
    "other": "not a musical instrument",
}
"""Why each kind of sound gets no instrument."""
UNFAMILIAR = "unlike any instrument that the model knows"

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
        return no_instrument(classifier, model, sound)
    blocks = [classifier.score(model, sound, each) for each in note_blocks(sound, progress)]
    return judge(classifier, model, sound, Evidence.joined(blocks))


def note_blocks(sound: Sound, progress: Progress) -> Iterator[range]:
    """The indices of the notes that are scored together."""
    indices = range(len(sound.spans))
    for start in indices[::_NOTES_PER_STEP]:
        progress(start / len(indices), "Judging notes")
        yield indices[start : start + _NOTES_PER_STEP]


def judge(classifier: Classifier, model: Model, sound: Sound, evidence: Evidence) -> Verdict:
    """The verdict that follows from the evidence of all of a sound's notes."""
    is_spoken = pooling.announcement(model.instruments, evidence, sound.spans)
    played = np.flatnonzero(~is_spoken).tolist()
    spoken = [span for span, is_word in zip(sound.spans, is_spoken, strict=True) if is_word]
    if spoken:
        sound, evidence = sound.only(played), evidence[played]
    weights = pooling.note_weights(evidence, sound.prominences)
    if not weights.any():
        return no_instrument(classifier, model, sound)

    fusion = recogniser_of(model).fusion if classifier is NEURAL else None
    if fusion:
        probabilities = pooling.pool_notes(evidence.lead, weights, growth=fusion.evidence_growth)
    else:
        # The fused networks have learnt where instruments usually play; the first one had not.
        prior = pooling.tune_prior(model.instruments, sound.spans) if classifier is NEURAL else 0.0
        probabilities = pooling.pool_notes(evidence.lead, weights, prior=prior)
    ranking = _ranking(model, probabilities)
    winner, summary, variant = ranking[0][0], summarise_ranking(model, ranking), None
    if fusion and weights @ evidence.familiarity < fusion.least_familiarity:
        return _refusal(classifier, sound, "other", f"{UNFAMILIAR}; the nearest is {winner}")
    if winner == "saxophone" and NEURAL.available(model):
        variant, certainty = saxophone_variant(model, sound, evidence)
        if summary == winner and certainty >= SURE:
            summary = f"{variant} {winner}"
    behind = pooling.accompaniment(model.instruments, evidence, weights, model.names.index(winner))
    return Verdict(
        method=classifier.name,
        duration_s=sound.audio.duration_s,
        summary=f"{summary}, with {behind}" if behind else summary,
        ranking=ranking,
        family=_family(model, winner),
        variant=variant,
        notes=tuple(
            NoteVerdict(span, _ranking(model, row)[:_NOTE_RANKS])
            for span, row in zip(sound.spans, _by_note(evidence.instruments), strict=True)
        ),
        warnings=(*sound.audio.warnings, *_left_out(spoken), *_unlearnt(classifier, model)),
        tuning_hz=sound.spans[0].tuning_hz,
        accompaniment=behind,
    )


def as_judged(sound: Sound, verdict: Verdict) -> Sound:
    """The sound with just the verdict's notes, in their order; whole if the verdict has none."""
    return sound.only(judged_indices(sound, verdict))


def judged_indices(sound: Sound, verdict: Verdict) -> list[int]:
    """Which of the sound's notes `as_judged` keeps."""
    if len(verdict.notes) in (0, len(sound.spans)):
        return list(range(len(sound.spans)))
    starts = {(note.span.onset_s, note.span.f0_hz) for note in verdict.notes}
    return [i for i, span in enumerate(sound.spans) if (span.onset_s, span.f0_hz) in starts]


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


def _left_out(spoken: Sequence[NoteSpan]) -> tuple[str, ...]:
    if not spoken:
        return ()
    start, stop = clock_time(spoken[0].onset_s), clock_time(spoken[-1].offset_s)
    return (f"speech between {start} and {stop} was left out",)


def no_instrument(
    classifier: Classifier, model: Model, sound: Sound, kind: str | None = None
) -> Verdict:
    """Say what the sound is instead, as far as the method can tell.

    `kind` is the recogniser's `kind_of` the sound, if that is at hand.
    """
    if sound.reason not in (None, UNPITCHED):
        kind = "silence" if sound.reason == SILENT else "other"
        return _refusal(classifier, sound, kind, sound.reason or UNPITCHED)
    recogniser = recogniser_of(model) if classifier is NEURAL else None
    if not isinstance(recogniser, FusedRecogniser):
        return _refusal(classifier, sound, "other", UNPITCHED)
    kind = kind or recogniser.kind_of(loudest_excerpts(sound.audio))
    is_noise = kind == "other" and not sound.spans
    return _refusal(classifier, sound, kind, UNPITCHED if is_noise else REASONS[kind])


def _refusal(classifier: Classifier, sound: Sound, kind: str, reason: str) -> Verdict:
    audio = sound.audio
    return Verdict(
        classifier.name, audio.duration_s, reason, reason=reason, warnings=audio.warnings, kind=kind
    )


def _by_note(scores: Array) -> Iterator[Array]:
    for first in range(0, len(scores), _NOTES_PER_STEP):
        yield from np.exp(log_softmax(scores[first : first + _NOTES_PER_STEP]))


def _ranking(model: Model, probabilities: Array) -> Ranking:
    names, values = model.names, probabilities.tolist()
    return tuple((names[i], values[i]) for i in np.argsort(-probabilities, kind="stable"))
