"""Analyses labelled files once, on all cores, into the notes that any model can be fitted on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from engine.analysis.harmonics import analyse_note
from engine.audio.reading import read_audio
from engine.core.arrays import Arrays
from engine.core.errors import AudioError
from engine.core.processes import WORKER_STOPPED, map_in_order
from engine.core.progress import Progress, no_progress, subtask
from engine.labels.types import LabelledSound, Skipped
from engine.storage.locations import cache_folder
from engine.training.cache import AnalysisCache
from engine.training.cutting import is_slurred, training_spans
from engine.training.examples import Example, pack_note, unpack_example, unpack_span
from engine.training.learners import Learner

_NOTES = "notes"
_READING_SHARE = 0.05

Sections = dict[str, list[Arrays]]


@dataclass(frozen=True)
class Corpus:
    """The notes of all usable files, in the files' order, and the files that gave none."""

    examples: tuple[Example, ...]
    skipped: tuple[Skipped, ...] = ()


def load_corpus(
    sounds: Sequence[LabelledSound],
    *,
    learners: Iterable[Learner] = (),
    workers: int | None = None,
    cache: Path | None = None,
    progress: Progress = no_progress,
) -> Corpus:
    """Analyse the files that the cache does not hold yet.

    Files that hold several notes are split. What was analysed before a cancellation is kept.

    Parameters
    ----------
    learners : Iterable[Learner]
        Those whose features the examples are to carry.
    workers : int, optional
        Processes; by default all cores, if the work repays starting them.
    cache : Path, optional
        A folder; by default the user's.
    """
    learners = tuple(learners)
    store = AnalysisCache(cache or cache_folder() / "analysis")
    cached = []
    for index, sound in enumerate(sounds):
        progress(_READING_SHARE * index / len(sounds), "Looking for earlier analyses")
        cached.append(_cached(store, sound, learners))
    missing = [index for index, found in enumerate(cached) if len(found) <= len(learners)]
    analysed = map_in_order(
        partial(_analyse, store, learners),
        [sounds[index] for index in missing],
        workers=workers,
        progress=subtask(progress, _READING_SHARE, 1),
        on_crash=lambda sound: Skipped(sound.path, WORKER_STOPPED, is_error=True),
    )
    fresh = dict(zip(missing, analysed, strict=True))
    if not all(isinstance(result, Skipped) for result in analysed):
        store.prune()

    examples, skipped = [], []
    for position, sound in enumerate(sounds):
        result = fresh.get(position, cached[position])
        if isinstance(result, Skipped):
            skipped.append(result)
            continue
        for index, packed in enumerate(result[_NOTES]):
            features = {learner.name: result[_section(learner)][index] for learner in learners}
            examples.append(unpack_example(sound, packed, features))
    return Corpus(tuple(examples), tuple(skipped))


def _section(learner: Learner) -> str:
    return f"{learner.name}-{learner.version}"


def _cached(store: AnalysisCache, sound: LabelledSound, learners: Sequence[Learner]) -> Sections:
    key = store.key(sound)
    notes = store.read(key, _NOTES) if key else None
    if not key or not notes:
        return {}
    found = {_NOTES: notes}
    for section in map(_section, learners):
        features = store.read(key, section)
        if features and len(features) == len(notes):
            found[section] = features
    return found


def _analyse(
    store: AnalysisCache, learners: Sequence[Learner], sound: LabelledSound
) -> Sections | Skipped:
    """Complete one file's sections, or say why it cannot be used."""
    key, known = store.key(sound), _cached(store, sound, learners)
    try:
        audio = read_audio(sound.path)
    except AudioError as error:
        return Skipped(sound.path, str(error), is_error=True)
    try:
        spans = [*map(unpack_span, known[_NOTES])] if known else training_spans(audio, sound)
    except AudioError as error:
        return Skipped(sound.path, str(error))
    fresh: Sections = {}
    for span in spans:
        note = analyse_note(audio, span)
        if not known:
            packed = pack_note(audio, note, slurred=is_slurred(span, spans))
            fresh.setdefault(_NOTES, []).append(packed)
        for learner in learners:
            if _section(learner) not in known:
                fresh.setdefault(_section(learner), []).append(learner.extract(audio, note))
    if key:
        for section, notes in fresh.items():
            store.write(key, section, notes)
    return known | fresh
