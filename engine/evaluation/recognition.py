"""Tests the solo classifiers as a user meets them: whole files, with the pitch estimated."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.core.arrays import Array
from engine.core.errors import AudioError, TableError
from engine.core.processes import WORKER_STOPPED, map_in_order
from engine.core.progress import Progress, no_progress, subtask
from engine.dsp.degrade import CONDITIONS
from engine.evaluation.fold_models import (
    FoldModel,
    finished_fold_models,
    learners_for,
    network_fold_model,
    trained_fold_models,
)
from engine.evaluation.metrics import Predictions
from engine.evaluation.plan import BY_COLLECTION, K_FOLD, NO_SPLIT, Design, Fold
from engine.labels.types import LabelledSound, Skipped
from engine.model.file import load_model
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import classify_sound
from engine.training.corpus import Corpus, load_corpus
from engine.training.train import require_notes

CLEAN = "clean"
MEAN = "mean"
MEAN_OF_NOTES = "mean, isolated notes"

# Shares of the progress bar.
_ANALYSIS_SHARE = 0.3
_FITTING_SHARE = 0.4


@dataclass(frozen=True)
class Trial:
    """One method on one `test`: a collection, all k folds together, or a mean of collections.

    `within_collection` is set if the method may have heard the test's producer. A mean has several
    `parts`, and each counts the same in its accuracies.
    """

    test: str
    condition: str
    method: str
    parts: tuple[Predictions, ...]
    within_collection: bool

    @property
    def predictions(self) -> Predictions:
        """All the verdicts, for the confusion matrix and calibration."""
        return Predictions.joined(self.parts)

    def scores(self) -> dict[str, float | None]:
        """The headline figures, as shares from 0 to 1."""
        calibration = self.predictions.calibration()
        return {
            "balanced_accuracy": float(np.mean([p.balanced_accuracy() for p in self.parts])),
            "top3_accuracy": float(np.mean([p.top_accuracy(3) for p in self.parts])),
            "family_accuracy": float(np.mean([p.family_accuracy() for p in self.parts])),
            "confident_accuracy": calibration.confident_accuracy,
            "confident_coverage": calibration.coverage,
            "calibration_error": calibration.expected_error,
        }


@dataclass(frozen=True)
class Recognition:
    """The trials by test, then condition, then method; and the files that could not be read."""

    protocol: str
    trials: tuple[Trial, ...]
    skipped: tuple[Skipped, ...]


def evaluate_recognition(
    design: Design,
    *,
    methods: Sequence[str] = (),
    conditions: Sequence[str] = (),
    model: Model | None = None,
    networks: Path | None = None,
    progress: Progress = no_progress,
) -> Recognition:
    """Train on each fold, and classify its test files.

    Parameters
    ----------
    methods : Sequence[str]
        Keys of `CLASSIFIERS`; by default all.
    conditions : Sequence[str]
        Keys of `CONDITIONS`: degradations of the test audio, tried besides the clean audio.
    model : Model, optional
        Without a split it is tested as it is; by default the built-in one.
    networks : Path, optional
        A folder of default recognisers, trained without one collection each.

    Raises
    ------
    TableError
        If nothing can be trained or tested.
    """
    ready: dict[str, list[FoldModel]] = {fold.name: [] for fold in design.folds}
    to_train = list(dict.fromkeys(methods or CLASSIFIERS))
    if design.split == NO_SPLIT:
        ready = dict.fromkeys(ready, finished_fold_models(model or load_model(), methods))
        to_train = []
    elif networks and NEURAL.name in to_train:
        ready = {name: [network_fold_model(networks, name)] for name in ready}
        to_train.remove(NEURAL.name)

    start = _ANALYSIS_SHARE if to_train else 0.0
    corpus = _training_notes(design, to_train, subtask(progress, 0, start))
    require_notes(corpus)
    trials, skipped = [], list(design.skipped)
    edges = np.cumsum([0, *(len(fold.test) for fold in design.folds)])
    edges = start + (1 - start) * edges / edges[-1]
    for index, fold in enumerate(design.folds):
        own_progress = subtask(progress, float(edges[index]), float(edges[index + 1]))
        fold_models, fitting_share = ready[fold.name], _FITTING_SHARE if to_train else 0.0
        if to_train and (notes := fold.divide(corpus.examples)[0]):
            fitting = subtask(own_progress, 0, fitting_share)
            fold_models = fold_models + trained_fold_models(design, notes, to_train, fitting)
        testing = subtask(own_progress, fitting_share, 1)
        found, unread = _try_fold(design, fold, fold_models, (CLEAN, *conditions), testing)
        trials += found
        skipped += unread
    if not any(len(part) for trial in trials for part in trial.parts):
        cause = f" ({skipped[0].path.name}: {skipped[0].reason})" if skipped else ""
        raise TableError(f"no readable test sound is of an instrument that was trained{cause}")
    classified = {path for trial in trials for path in trial.parts[0].paths}
    skipped += [each for each in corpus.skipped if str(each.path) not in classified]
    # A method that some fold could not fit would be compared on other sounds than the rest.
    tests = {trial.test for trial in trials}
    unfit = [name for name in to_train if {t.test for t in trials if t.method == name} != tests]
    trials = [trial for trial in trials if trial.method not in unfit]
    if not trials:
        raise TableError(f"these notes are too few to train {', '.join(unfit)}")
    protocol = design.protocol + (f" Could not be trained: {', '.join(unfit)}." if unfit else "")
    return Recognition(protocol, tuple(_summarised(design, trials)), tuple(dict.fromkeys(skipped)))


def _training_notes(design: Design, methods: Sequence[str], progress: Progress) -> Corpus:
    needed = {sound.path for fold in design.folds for sound in fold.train if methods}
    return load_corpus(
        [sound for sound in design.sounds if sound.path in needed],
        learners=learners_for(methods),
        workers=design.plan.workers,
        progress=progress,
    )


def _try_fold(
    design: Design,
    fold: Fold,
    fold_models: Sequence[FoldModel],
    conditions: Sequence[str],
    progress: Progress,
) -> tuple[list[Trial], list[Skipped]]:
    """All methods are scored on the same files: those of instruments that training holds."""
    trained = {sound.instrument for sound in fold.train or fold.test}
    for fold_model in fold_models:
        trained &= set(fold_model.model.names)
    scored = [sound for sound in fold.test if fold_models and sound.instrument in trained]
    results = map_in_order(
        partial(_classify_file, fold_models, conditions, design.plan.seed),
        [sound.path for sound in scored],
        workers=design.plan.workers,
        progress=progress,
        message=f"Testing {fold.name}:",
        on_crash=lambda _: WORKER_STOPPED,
    )
    classified: list[tuple[LabelledSound, list[Array]]] = []
    unread = []
    for sound, result in zip(scored, results, strict=True):
        if isinstance(result, str):
            unread.append(Skipped(sound.path, result, is_error=True))
        else:
            classified.append((sound, result))
    trials = []
    for row, condition in enumerate(conditions):
        for column, fold_model in enumerate(fold_models):
            names = fold_model.model.names
            predictions = Predictions(
                names,
                tuple(sound.instrument for sound, _ in classified),
                np.array([result[column][row] for _, result in classified]).reshape(-1, len(names)),
                tuple(str(sound.path) for sound, _ in classified),
                tuple(sound.collection for sound, _ in classified),
                unscored=len(fold.test) - len(scored),
            )
            # Sounds that name no collection cannot be shown to be new to the method.
            within = design.split == K_FOLD or fold.test[0].collection in {"", *fold_model.heard}
            trials.append(Trial(fold.name, condition, fold_model.method, (predictions,), within))
    return trials, unread


def _classify_file(
    fold_models: Sequence[FoldModel], conditions: Sequence[str], seed: int, path: Path
) -> list[Array] | str:
    """Each fold_model's probabilities, (conditions, instruments), or why the file is unreadable."""
    try:
        audio = read_audio(path)
    except AudioError as error:
        return str(error)
    results = [np.zeros((len(conditions), len(each.model.names))) for each in fold_models]
    for row, condition in enumerate(conditions):
        random = np.random.default_rng([seed, zlib.crc32(ascii(path.name).encode())])
        sound = analyse_sound(audio if condition == CLEAN else CONDITIONS[condition](audio, random))
        for fold_model, result in zip(fold_models, results, strict=True):
            ranking = dict(
                classify_sound(sound, fold_model.model, method=fold_model.method).ranking
            )
            result[row] = [ranking.get(name, 0.0) for name in fold_model.model.names]
    return results


def _summarised(design: Design, trials: Sequence[Trial]) -> list[Trial]:
    """K folds become one test; collections are followed by their means."""
    if design.split == K_FOLD:
        return _merged(f"{len(design.folds)}-fold", trials, pooled=True)
    trials = [trial for trial in trials if len(trial.parts[0])]
    tests = {trial.test for trial in trials}
    notes = {
        f.name for f in design.folds if all(sound.midi is not None for sound in f.test)
    } & tests
    summarised = list(trials)
    if design.split == BY_COLLECTION and 1 < len(notes) < len(tests):
        summarised += _merged(MEAN_OF_NOTES, [trial for trial in trials if trial.test in notes])
    if len(tests) > 1:
        summarised += _merged(MEAN, trials)
    return summarised


def _merged(test: str, trials: Sequence[Trial], *, pooled: bool = False) -> list[Trial]:
    groups: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        groups.setdefault((trial.condition, trial.method), []).append(trial)
    merged = []
    for (condition, method), group in groups.items():
        parts = tuple(part for trial in group for part in trial.parts)
        parts = (Predictions.joined(parts),) if pooled else parts
        within = any(trial.within_collection for trial in group)
        merged.append(Trial(test, condition, method, parts, within))
    return merged
