"""Fits a model to notes that are already analysed."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.core.arrays import Array, Arrays, Floats
from engine.core.errors import ModelError
from engine.core.instruments import CATALOGUE, Instrument, instrument_named
from engine.core.progress import Progress, no_progress, subtask
from engine.core.tuning import note_name, passes_for
from engine.model.types import MOST_INSTRUMENTS, Model
from engine.space.basis import Space, fit_space
from engine.space.envelopes import AUDIBLE_DB, envelopes, make_grid
from engine.space.prototypes import Member, fit_prototypes
from engine.space.settings import DEFAULT, Settings
from engine.space.trajectories import trajectory_of
from engine.space.types import Prototypes
from engine.space.weights import balanced_weights
from engine.training.examples import Example
from engine.training.learners import Learner

# Shares of the progress bar.
_SPACE_SHARE = 0.2
_PROTOTYPES_SHARE = 0.4


def in_range(examples: Iterable[Example], settings: Settings) -> list[Example]:
    """The notes within the settings' pitch range, and its edge notes when they are out of tune."""
    notes = []
    for each in examples:
        midi = min(max(each.sketch.midi, settings.low_midi), settings.high_midi)
        if midi == each.sketch.midi:
            notes.append(each)
        elif not each.pitch_is_stated and passes_for(each.span.pitch, midi):
            label, sketch = replace(each.label, midi=midi), replace(each.sketch, midi=midi)
            notes.append(replace(each, label=label, sketch=sketch))
    return notes


def fit_model(
    examples: Iterable[Example],
    settings: Settings = DEFAULT,
    *,
    learners: Iterable[Learner] = (),
    space: Space | None = None,
    progress: Progress = no_progress,
) -> Model:
    """A space from all notes in the pitch range, and prototypes and parts from the labelled ones.

    Parameters
    ----------
    examples : Iterable[Example]
        They must carry the `learners`' features.
    learners : Iterable[Learner]
        One that finds the notes too few leaves no part.
    space : Space, optional
        Axes to keep, in place of fitting new ones.

    Raises
    ------
    ModelError
        If there is nothing to learn from.

    References
    ----------
    Burred, Röbel and Sikora (2010), sections III and IV, for the space and the prototypes.
    """
    notes = in_range(examples, settings)
    if not notes:
        low, high = note_name(settings.low_midi), note_name(settings.high_midi)
        raise ModelError(f"there are no notes from {low} to {high} to train on")
    members: dict[str, list[int]] = {}
    for index, note in enumerate(notes):
        if note.label.instrument:
            members.setdefault(note.label.instrument, []).append(index)
    if len(members) > MOST_INSTRUMENTS:
        raise ModelError(
            f"a model holds at most {MOST_INSTRUMENTS} instruments, not {len(members)}"
        )

    notes_db: list[Array] = []
    if space is None:
        space, notes_db = _fit_space(notes, settings, subtask(progress, 0, _SPACE_SHARE))
    prototypes = {}
    for done, (name, indices) in enumerate(members.items()):
        share = (_PROTOTYPES_SHARE - _SPACE_SHARE) * done / len(members)
        progress(_SPACE_SHARE + share, f"Shaping {name}")
        own_db = [notes_db[index] for index in indices] if notes_db else None
        prototypes[name] = prototypes_of(space, [notes[index] for index in indices], own_db)
    labelled = [note for note in notes if note.label.instrument]
    parts = _fit_parts(labelled, tuple(learners), subtask(progress, _PROTOTYPES_SHARE, 1))
    info = {
        "notes": len(notes),
        "collections": sorted({note.label.collection for note in notes} - {""}),
    }
    return Model(instruments_of(prototypes), space, prototypes, parts, info)


def prototypes_of(
    space: Space, notes: Sequence[Example], notes_db: Sequence[Floats] | None = None
) -> Prototypes:
    """One instrument's prototypes in a given space; `notes_db` are the envelopes, if at hand."""
    members = [
        Member(
            trajectory_of(space, note.sketch, notes_db[index] if notes_db else None),
            note.label.collection,
            note.label.trimmed,
        )
        for index, note in enumerate(notes)
    ]
    return fit_prototypes(space, members)


def instruments_of(prototypes: dict[str, Prototypes]) -> tuple[Instrument, ...]:
    """In the order of a score. A name outside the catalogue gets the range it was heard in."""
    known = [instrument for name, instrument in CATALOGUE.items() if name in prototypes]
    others = [
        instrument_named(name, range_midi=(each.whole.low_midi, each.whole.high_midi))
        for name, each in sorted(prototypes.items())
        if name not in CATALOGUE
    ]
    return (*known, *others)


def _fit_space(
    notes: Sequence[Example], settings: Settings, progress: Progress
) -> tuple[Space, list[Array]]:
    grid_hz = make_grid(settings, np.array([note.sketch.midi for note in notes])).astype(np.float32)
    notes_db = []
    for index, note in enumerate(notes):
        progress(index / len(notes), "Finding the axes of the space")
        audible = note.sketch.within(AUDIBLE_DB[settings.level])
        notes_db.append(envelopes(audible.spectra, settings, grid_hz))
    weights = np.ones(len(notes))
    if settings.pooling == "balanced":
        labels = [note.label for note in notes]
        weights = balanced_weights(
            [label.instrument for label in labels], [label.collection for label in labels]
        )
    return fit_space(notes_db, weights, settings=settings, grid_hz=grid_hz), notes_db


def _fit_parts(
    notes: Sequence[Example], learners: Sequence[Learner], progress: Progress
) -> dict[str, Arrays]:
    parts: dict[str, Arrays] = {}
    labels = [note.label for note in notes]
    for index, learner in enumerate(learners if notes else ()):
        own_progress = subtask(progress, index / len(learners), (index + 1) / len(learners))
        features = [note.features[learner.name] for note in notes]
        with suppress(ModelError):
            parts[learner.name] = learner.fit(features, labels, progress=own_progress)
    return parts
