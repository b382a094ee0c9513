"""The studies whose results are charts, as the app and the command line both run them."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.core.errors import TableError
from engine.core.progress import Progress, subtask
from engine.evaluation.dimensions import dimension_curves, sweep_dimensions
from engine.evaluation.metrics import Curves
from engine.evaluation.mixture_material import prepare_material, split_at_random, split_for_mixtures
from engine.evaluation.mixtures import accuracy_by_noise, accuracy_by_polyphony, fisher_by_dimension
from engine.evaluation.plan import BY_COLLECTION, Design
from engine.evaluation.representation import representation_curves
from engine.labels.types import Skipped
from engine.training.corpus import Corpus, load_corpus
from engine.training.fitting import in_range
from engine.training.train import require_notes

_ANALYSIS_SHARE = 0.4


@dataclass(frozen=True)
class StudyResult:
    """A study's charts, and the files that it could not use."""

    charts: tuple[Curves, ...]
    skipped: tuple[Skipped, ...] = ()


def study_representations(design: Design, progress: Progress) -> StudyResult:
    """Explained variance, spectral error and cloud distance against dimension."""
    corpus = _notes(design, progress)
    rest = subtask(progress, _ANALYSIS_SHARE, 1)
    return StudyResult(
        tuple(representation_curves(design, corpus.examples, progress=rest)), corpus.skipped
    )


def study_dimensions(design: Design, progress: Progress) -> StudyResult:
    """Accuracy against dimension for each representation and classifier."""
    corpus = _notes(design, progress)
    sweep = sweep_dimensions(
        design, corpus.examples, progress=subtask(progress, _ANALYSIS_SHARE, 1)
    )
    return StudyResult(tuple(dimension_curves(design, sweep)), corpus.skipped)


def study_mixtures(design: Design, progress: Progress) -> StudyResult:
    """Fisher scores, and the mixture methods against polyphony and noise, on a single split."""
    plan = design.plan
    if design.split == BY_COLLECTION:
        left_out = plan.leave_out[0] if plan.leave_out else None
        train, test = split_for_mixtures(design.sounds, left_out=left_out, seed=plan.seed)
    else:
        train, test = split_at_random(design.sounds, seed=plan.seed)
    material = prepare_material(
        train, test, settings=plan.settings, seed=plan.seed, workers=plan.workers,
        progress=subtask(progress, 0, 0.3),
    )  # fmt: skip
    charts = (
        fisher_by_dimension(material, progress=subtask(progress, 0.3, 0.35)),
        accuracy_by_polyphony(material, seed=plan.seed, progress=subtask(progress, 0.35, 0.75)),
        accuracy_by_noise(material, seed=plan.seed, progress=subtask(progress, 0.75, 1)),
    )
    return StudyResult(charts, (*design.skipped, *material.skipped))


CHART_STUDIES: dict[str, Callable[[Design, Progress], StudyResult]] = {
    "dimensions": study_dimensions,
    "representations": study_representations,
    "mixtures": study_mixtures,
}


def _notes(design: Design, progress: Progress) -> Corpus:
    corpus = load_corpus(
        design.sounds, workers=design.plan.workers, progress=subtask(progress, 0, _ANALYSIS_SHARE)
    )
    require_notes(corpus)
    notes = in_range(corpus.examples, design.plan.settings)
    if not notes:
        raise TableError("no note lies within the chosen pitch range")
    return Corpus(tuple(notes), (*design.skipped, *corpus.skipped))
