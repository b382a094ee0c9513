"""Teaches a model one more instrument, or one player's own, from a handful of notes."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from engine.audio.finding import find_audio
from engine.core.errors import ModelError
from engine.core.progress import Progress, no_progress, subtask
from engine.labels.names import instrument_name
from engine.labels.types import LabelledSound
from engine.model.identity import PART as MAP
from engine.model.types import MOST_INSTRUMENTS, Model
from engine.recognition.default.recogniser import PART as RECOGNISER
from engine.training.corpus import load_corpus
from engine.training.examples import Example
from engine.training.fitting import instruments_of, prototypes_of
from engine.training.identity import extend_map
from engine.training.learners import LEARNERS, Learner
from engine.training.train import Training, require_notes

FEWEST_NOTES = 3

_ANALYSIS_SHARE = 0.8


def add_instrument(
    model: Model,
    name: str,
    paths: Iterable[str | Path],
    *,
    workers: int | None = None,
    cache: Path | None = None,
    progress: Progress = no_progress,
) -> Training:
    """A copy of `model` that also knows `name`, from files or folders of five to ten notes.

    The name is tidied as a folder's would be. The axes stay as they are, so traces and other
    instruments keep their places. Parts that cannot be extended go on working for the instruments
    that they know. If the model knows the name, its recogniser learns that these notes are that
    instrument's too, and the prototypes stay.

    Raises
    ------
    ModelError
        If the name is empty, or there are fewer than `FEWEST_NOTES` notes.
    """
    name = _checked_name(model, name)
    sounds = [LabelledSound(path, name) for path in dict.fromkeys(find_audio(paths))]
    corpus = load_corpus(
        sounds,
        learners=extending_learners(model),
        workers=workers,
        cache=cache,
        progress=subtask(progress, 0, _ANALYSIS_SHARE),
    )
    require_notes(corpus)
    progress(_ANALYSIS_SHARE, f"Learning {name}")
    return Training(add_examples(model, name, corpus.examples), corpus.examples, corpus.skipped)


def extending_learners(model: Model) -> list[Learner]:
    """The learners whose features `add_examples` needs."""
    extending = (each for each in LEARNERS.values() if each.extend)
    return [each for each in extending if each.describes or each.name in model.parts]


def add_examples(model: Model, name: str, examples: Iterable[Example]) -> Model:
    """`add_instrument` for notes that are already analysed."""
    name, notes = _checked_name(model, name), list(examples)
    if len(notes) < FEWEST_NOTES:
        raise ModelError(f"{name} needs at least {FEWEST_NOTES} notes; found {len(notes)}")
    parts = dict(model.parts)
    for learner in extending_learners(model):
        if learner.extend and not (learner.describes and name in model.names):
            features = [note.features[learner.name] for note in notes]
            parts[learner.name] = learner.extend(parts.get(learner.name, {}), features, name)
    if MAP in parts and RECOGNISER in parts:
        parts[MAP] = extend_map(parts[MAP], parts[RECOGNISER], name, notes)
    if name in model.names:
        return replace(model, parts=parts)
    prototypes = {**model.prototypes, name: prototypes_of(model.space, notes)}
    instruments = (*model.instruments, *instruments_of({name: prototypes[name]}))
    return replace(model, instruments=instruments, prototypes=prototypes, parts=parts)


def known_name(model: Model, name: str) -> str | None:
    """The model's own spelling of an instrument's name, if it knows the instrument."""
    wanted = instrument_name(name)[0].casefold()
    for known in model.names:
        if wanted in (known.casefold(), instrument_name(known)[0].casefold()):
            return known
    return None


def _checked_name(model: Model, name: str) -> str:
    name = instrument_name(name)[0]
    if not name:
        raise ModelError("the new instrument needs a name")
    if known := known_name(model, name):
        if len(model.names) < 2 or all(each.describes for each in extending_learners(model)):
            raise ModelError(f"the model already knows {known}, and has no recogniser to adapt")
        return known
    if len(model.names) >= MOST_INSTRUMENTS:
        raise ModelError(f"a model holds at most {MOST_INSTRUMENTS} instruments")
    return name
