"""Accuracy against dimension, for each representation and prototype classifier.

This is the papers' protocol: single notes, with the pitch given where the labels have it. Each fold
is fitted once, since a prototype in fewer dimensions is the leading part of the full one. (Bands
that a recording lacks are filled in from the full space.)
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.core.errors import TableError
from engine.core.processes import map_in_order
from engine.core.progress import Progress, no_progress
from engine.evaluation.metrics import Curves, Predictions
from engine.evaluation.plan import BY_COLLECTION, Design
from engine.evaluation.representation import REPRESENTATIONS
from engine.model.types import Model
from engine.recognition.published import PUBLISHED
from engine.space.settings import Settings
from engine.space.trajectories import Trajectory, trajectory_of
from engine.space.types import Cloud, Curve, Prototype, Prototypes
from engine.training.examples import Example
from engine.training.fitting import fit_model

DIMENSIONS = (2, 3, 5, 7, 10, 13, 16, 20)

Sweep = Mapping[tuple[str, str, int], Sequence[Predictions]]
"""Each fold's verdicts, by representation, classifier name and number of dimensions."""

_Split = tuple[list[Example], list[Example]]


def sweep_dimensions(
    design: Design,
    examples: Sequence[Example],
    *,
    dimensions: Sequence[int] = DIMENSIONS,
    progress: Progress = no_progress,
) -> Sweep:
    """Classify every fold's test notes in every way.

    References
    ----------
    Burred, Röbel and Sikora (2010), section V; Burred and Röbel (2010), section 6.
    """
    splits = []
    for fold in design.folds:
        train, test = fold.divide(examples)
        trained = {note.label.instrument for note in train}
        if test := [note for note in test if note.label.instrument in trained]:
            splits.append((train, test))
    if not splits:
        raise TableError("no instrument has notes both to train on and to test")
    tasks = [(name, fold) for fold in range(len(splits)) for name in REPRESENTATIONS]
    results = map_in_order(
        partial(_sweep_fold, splits, design.plan.settings, dimensions),
        tasks,
        workers=design.plan.workers,
        progress=progress,
        message="Testing space",
    )
    sweep: dict[tuple[str, str, int], list[Predictions]] = {}
    for result in results:
        for key, predictions in result.items():
            sweep.setdefault(key, []).append(predictions)
    return sweep


def dimension_curves(design: Design, sweep: Sweep) -> list[Curves]:
    """One chart per classifier, with a line per representation."""
    dimensions = sorted({count for _, _, count in sweep})

    def percent(folds: Sequence[Predictions]) -> float:
        if design.split == BY_COLLECTION:
            return 100 * float(np.mean([fold.balanced_accuracy() for fold in folds]))
        return 100 * Predictions.joined(folds).balanced_accuracy()

    protocol = f"{design.protocol} Each note is judged alone, with its pitch given if labelled."
    return [
        Curves(
            classifier.title,
            "Dimensions",
            "Balanced accuracy (%)",
            dimensions,
            {
                title: [percent(sweep[name, classifier.name, count]) for count in dimensions]
                for name, title in REPRESENTATIONS.items()
            },
            protocol,
        )
        for classifier in PUBLISHED
    ]


def _sweep_fold(
    splits: Sequence[_Split], settings: Settings, dimensions: Sequence[int], task: tuple[str, int]
) -> dict[tuple[str, str, int], Predictions]:
    representation, fold = task
    train, test = splits[fold]
    full = fit_model(
        train, replace(settings, representation=representation, dimensions=max(dimensions))
    )
    trajectories = [trajectory_of(full.space, note.sketch) for note in test]
    truths = [note.label.instrument for note in test]
    results = {}
    for count in dimensions:
        model = _leading_model(full, count)
        notes = [_leading_trajectory(trajectory, count) for trajectory in trajectories]
        for classifier in PUBLISHED:
            probabilities = np.exp(classifier.score_trajectories(model, notes))
            key = (representation, classifier.name, count)
            results[key] = Predictions.of(model.names, truths, probabilities)
    return results


def _leading_model(model: Model, count: int) -> Model:
    def curve(whole: Curve) -> Curve:
        return replace(whole, mean=whole.mean[:, :count], variance=whole.variance[:, :count])

    def prototype(whole: Prototype) -> Prototype:
        return replace(
            whole,
            curve=curve(whole.curve),
            attack=curve(whole.attack),
            sustain=_leading_cloud(whole.sustain, count),
            release=curve(whole.release),
            decay=curve(whole.decay),
        )

    prototypes = {
        name: Prototypes(prototype(each.whole), tuple(map(prototype, each.registers)))
        for name, each in model.prototypes.items()
    }
    return replace(model, space=model.space.truncated(count), prototypes=prototypes)


def _leading_trajectory(note: Trajectory, count: int) -> Trajectory:
    stretches = {
        name: replace(stretch, points=stretch.points[:, :count])
        for name, stretch in note.stretches.items()
    }
    return replace(note, stretches=stretches, sustain=_leading_cloud(note.sustain, count))


def _leading_cloud(cloud: Cloud, count: int) -> Cloud:
    return replace(cloud, mean=cloud.mean[:count], covariance=cloud.covariance[:count, :count])
