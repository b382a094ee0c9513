"""Reruns the experiments of the five papers and prints our figures beside the published ones.

python -m scripts.research.papers.reproduce --philharmonia CLONE
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.cli.arguments import positive_integer
from engine.cli.terminal import ProgressBar, prepare_streams, tell
from engine.core.errors import TimbreError
from engine.core.instruments import FIRST_LAUNCH
from engine.core.progress import Progress, subtask, subtasks
from engine.evaluation.dimensions import DIMENSIONS, Sweep, sweep_dimensions
from engine.evaluation.metrics import Curves, Predictions
from engine.evaluation.plan import BY_COLLECTION, K_FOLD, Plan, design_evaluation
from engine.evaluation.representation import REPRESENTATIONS, representation_curves
from engine.evaluation.text import curves_lines, table_lines
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.recognition.published import GP_EUCLIDEAN, PUBLISHED
from engine.space.settings import PAPERS
from engine.training.corpus import load_corpus
from scripts.data_options import add_data_options
from scripts.research.papers.mixtures import (
    cepstra_from_iowa,
    paper_experiments,
    partials_of_whole_notes,
    template_variances,
)

Sounds = Sequence[LabelledSound]
Tables = Iterator[list[str]]

_PHILHARMONIA = "philharmonia"
_FILES_PER_COLLECTION = 60

# Burred, Röbel and Rodet (2006), section 2.4: the dimensions that hold 95 % of the variance.
_PUBLISHED_DIMENSIONS = {"violin": 8, "piano": 7, "bassoon": 12}
# Burred, Röbel and Sikora (2010), tables I to III.
_PUBLISHED_BEST = {
    "linear": "94.9 ± 2.1", "cubic": "94.6 ± 2.7", "partials": "74.9 ± 2.8", "mfcc": "60.4 ± 4.1",
}  # fmt: skip
_PUBLISHED_RECALLS = {
    "partials": (81.4, 86.5, 55.9, 77.5, 59.7),
    "linear": (95.8, 92.5, 95.1, 95.5, 96.5),
}
# Burred and Röbel (2010), table 1.
_PUBLISHED_SEGMENTAL = {
    "gp-euclidean": {5: "88.3 ± 3.0", 10: "92.9 ± 2.1"},
    "gp-likelihood": {5: "90.6 ± 3.5", 10: "94.6 ± 2.5"},
    "sst-likelihood": {5: "93.7 ± 1.7", 10: "95.4 ± 2.2"},
    "sst-kl": {5: "94.4 ± 2.0", 10: "96.6 ± 1.9"},
}


def representation(sounds: Sounds, size: float, seeds: int, progress: Progress) -> Tables:
    """One octave of three instruments, each tested on an exemplar from another collection."""
    header = ["Instrument", "Representation", "95 % at", "Published"]
    rows = [
        [*header, "Error at 3", "Error at 10", "Error at 15", "Distance at 3", "Distance at 10"]
    ]
    for done, (name, published) in enumerate(_PUBLISHED_DIMENSIONS.items()):
        plan = Plan(
            split=BY_COLLECTION,
            most=_most(size),
            instruments=tuple(_PUBLISHED_DIMENSIONS),
            settings=replace(PAPERS, high_midi=71),
        )
        design = design_evaluation(sounds, plan)
        own = [sound for sound in design.sounds if sound.instrument == name]
        notes = load_corpus(own, progress=subtask(progress, done / 3, (done + 1) / 3)).examples
        if len({note.label.collection for note in notes}) < 2:
            continue
        variance, error, distance = representation_curves(design, notes)
        for title in list(REPRESENTATIONS.values())[:3]:
            rows.append([
                f"{name} ({len(notes)} notes)", title,
                str(1 + int(np.argmax(np.array(variance.series[title]) >= 95))),
                "" if title == REPRESENTATIONS["partials"] else str(published),
                *(f"{error.series[title][count - 1]:.1f}" for count in (3, 10, 15)),
                *(f"{distance.series[title][count - 1]:.2f}" for count in (3, 10)),
            ])  # fmt: skip
    title = "Representation, C4 to B4, each collection left out in turn. Errors in %."
    yield [title, "", *table_lines(rows, text_columns=2)]


def classification(sounds: Sounds, size: float, seeds: int, progress: Progress) -> Tables:
    """The five instruments from C4 to B5: 10-fold as published, then on another producer."""
    plan = Plan(split=K_FOLD, instruments=FIRST_LAUNCH, settings=PAPERS)
    plan = replace(plan, most=_most(size)) if size < 1 else plan
    shared = [sound for sound in sounds if sound.collection != _PHILHARMONIA]
    within: dict[tuple[str, str, int], list[Predictions]] = defaultdict(list)
    for seed, part in enumerate(subtasks(subtask(progress, 0, 0.8), seeds)):
        sweep, protocol = _sweep(shared, replace(plan, seed=seed), part)
        for key, folds in sweep.items():
            within[key] += folds
    protocol += f" Mean over {seeds} random splits."
    across: Sweep = {}
    if len(shared) < len(sounds):
        plan = replace(plan, split=BY_COLLECTION, leave_out=(_PHILHARMONIA,), most=_most(size))
        across, _ = _sweep(sounds, plan, subtask(progress, 0.8, 1))

    def cells(key: tuple[str, str, int]) -> list[str]:
        accuracies = [100 * fold.accuracy() for fold in within[key]]
        elsewhere = f"{100 * across[key][0].balanced_accuracy():.1f}" if across else "-"
        return [f"{np.mean(accuracies):.1f} ± {np.std(accuracies, ddof=1):.1f}", elsewhere]

    def best(name: str) -> tuple[str, str, int]:
        keys = [(name, GP_EUCLIDEAN.name, count) for count in DIMENSIONS]
        return max(keys, key=lambda key: Predictions.joined(within[key]).accuracy())

    columns = ["Dimensions", "Published", "Ours", "On Philharmonia"]
    rows = [
        [title, str(best(name)[2]), _PUBLISHED_BEST[name], *cells(best(name))]
        for name, title in REPRESENTATIONS.items()
    ]
    title = f"GP distance at its best dimension, accuracy (%). {protocol}"
    yield [title, "", *table_lines([["Representation", *columns], *rows])]

    rows = []
    for name, published in _PUBLISHED_RECALLS.items():
        recalls = Predictions.joined(within[best(name)]).recalls()
        ours = (f"{100 * recalls[instrument]:.1f}" for instrument in FIRST_LAUNCH)
        rows.append([f"{REPRESENTATIONS[name]}, published", *map(str, published)])
        rows.append([f"{REPRESENTATIONS[name]}, ours", *ours])
    yield ["The same by instrument (%).", "", *table_lines([["", *FIRST_LAUNCH], *rows])]

    rows = []
    for classifier in PUBLISHED:
        for count in (5, 10, PAPERS.dimensions):
            figure = _PUBLISHED_SEGMENTAL[classifier.name].get(count, "-")
            ours_cells = cells(("linear", classifier.name, count))
            rows.append([classifier.title, str(count), figure, *ours_cells])
    title = "The four classifiers with linear interpolation, accuracy (%)."
    yield [title, "", *table_lines([["Classifier", *columns], *rows])]


def mixtures(sounds: Sounds, size: float, seeds: int, progress: Progress) -> Tables:
    """Template matching, cepstra from the mixture, and isolated partials."""
    yield from map(curves_lines, paper_experiments(sounds, size=size, progress=progress))


def _for_each_seed(
    experiment: Callable[[Sounds, float, int, Progress], list[Curves]],
    sounds: Sounds,
    size: float,
    seeds: int,
    progress: Progress,
) -> Tables:
    for seed, part in enumerate(subtasks(progress, seeds)):
        for curves in experiment(sounds, size, seed, part):
            yield curves_lines(replace(curves, title=f"{curves.title}, seed {seed}"))


EXPERIMENTS: dict[str, Callable[[Sounds, float, int, Progress], Tables]] = {
    "representation": representation,
    "classification": classification,
    "mixtures": mixtures,
    "template-variances": partial(_for_each_seed, template_variances),
    "iowa-alone": partial(_for_each_seed, cepstra_from_iowa),
    "whole-notes": partial(_for_each_seed, partials_of_whole_notes),
}


def _most(size: float) -> int:
    return max(round(_FILES_PER_COLLECTION * size), 3)


def _sweep(sounds: Sounds, plan: Plan, progress: Progress) -> tuple[Sweep, str]:
    design = design_evaluation(sounds, plan)
    notes = load_corpus(design.sounds, progress=subtask(progress, 0, 0.3)).examples
    return sweep_dimensions(design, notes, progress=subtask(progress, 0.3, 1)), design.protocol


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Rerun the experiments of the five papers.")
    add_data_options(parser)
    parser.add_argument("--only", nargs="+", choices=list(EXPERIMENTS), default=list(EXPERIMENTS))
    parser.add_argument("--size", type=float, default=1.0, help="scales the numbers of notes")
    parser.add_argument(
        "--seeds", type=positive_integer, default=3,
        help="random splits for all but `representation` and `mixtures` (default: %(default)s)",
    )  # fmt: skip
    args = parser.parse_args(arguments)
    prepare_streams()
    try:
        labels = read_labels(args.data / "notes.csv")
        labels += read_labels(args.data / "philharmonia.csv", root=args.philharmonia)
        for name in args.only:
            with ProgressBar() as progress:
                tables = list(EXPERIMENTS[name](labels.sounds, args.size, args.seeds, progress))
            for lines in tables:
                print(*lines, "", sep="\n", flush=True)
    except TimbreError as error:
        tell(str(error))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
