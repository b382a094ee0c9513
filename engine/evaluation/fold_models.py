"""Gives each method the model with which a fold's test files are classified."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from engine.core.arrays import Arrays
from engine.core.errors import ModelError
from engine.core.instruments import instrument_named
from engine.core.progress import Progress
from engine.evaluation.plan import Design
from engine.model.file import load_model
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL
from engine.recognition.default.recogniser import PART, read_part
from engine.recognition.mfcc_svm import MFCC_SVM
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import choose_classifier
from engine.training.examples import Example
from engine.training.fitting import fit_model
from engine.training.learners import LEARNERS, Learner

_PARTS = {NEURAL.name: PART, MFCC_SVM.name: MFCC_SVM.name}


@dataclass(frozen=True)
class FoldModel:
    """One method, ready to be tested. `heard` holds every collection that went into it."""

    method: str
    model: Model
    heard: frozenset[str]


def learners_for(methods: Sequence[str]) -> list[Learner]:
    """The learners whose features `trained_fold_models` needs."""
    return [LEARNERS[_PARTS[method]] for method in methods if method in _PARTS]


def trained_fold_models(
    design: Design, notes: Sequence[Example], methods: Sequence[str], progress: Progress
) -> list[FoldModel]:
    """The methods, fitted to the same notes. Of the default recogniser only the head is."""
    model = fit_model(
        notes, design.plan.settings, learners=learners_for(methods), progress=progress
    )
    return [_fold_model(name, model) for name in methods if CLASSIFIERS[name].available(model)]


def finished_fold_models(model: Model, methods: Sequence[str]) -> list[FoldModel]:
    """The named methods of a finished model, or all that it carries."""
    choose_classifier(model)
    carried = [name for name, each in CLASSIFIERS.items() if each.available(model)]
    return [_fold_model(choose_classifier(model, name).name, model) for name in methods or carried]


def network_fold_model(folder: Path, collection: str) -> FoldModel:
    """The default recogniser as it was trained without this collection.

    Every instrument that the network knows competes, in the evaluated set or not.
    """
    path = folder / f"without-{collection}.npz"
    if not path.is_file():
        raise ModelError(f"{path}: no such network")
    return _fold_model(NEURAL.name, model_of_part(read_part(path)))


def model_of_part(part: Arrays) -> Model:
    """Just enough of a model to judge with a recogniser part."""
    instruments = tuple(map(instrument_named, part["instruments"].tolist()))
    return Model(instruments, load_model().space, {}, {PART: part})


def _fold_model(method: str, model: Model) -> FoldModel:
    heard = set(model.info.get("collections", ()))
    if method == NEURAL.name:
        heard.update(map(str, model.parts[PART].get("collections", ())))
        return FoldModel(method, model, frozenset(heard))
    # Else a saxophone verdict would run the network too, only to name the variant.
    parts = {name: part for name, part in model.parts.items() if name != PART}
    return FoldModel(method, replace(model, parts=parts), frozenset(heard))
