"""Runs the experiments of the three mixture papers, each on the instruments of its paper."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from engine.evaluation.curves import Curves
from engine.evaluation.mixtures import fisher_by_dimension
from engine.evaluation.mixtures_cepstra import cepstra_by_dimension, cepstra_by_polyphony
from engine.evaluation.mixtures_errors import (
    accuracy_by_onset_error,
    accuracy_by_pitch_error,
    accuracy_in_noise,
)
from engine.evaluation.mixtures_material import (
    Material,
    prepare_material,
    split_at_random,
    split_for_mixtures,
)
from engine.evaluation.mixtures_partials import accuracy_by_partial_count, partials_line_up
from engine.evaluation.mixtures_templates import sequence_accuracy, template_accuracy
from engine.instruments import FIRST_LAUNCH
from engine.labels.types import LabelledSound
from engine.progress import Progress, no_progress, stages
from engine.space.settings import DEFAULT, PAPERS, Settings

_Split = tuple[list[LabelledSound], list[LabelledSound]]

_DUAN_INSTRUMENTS = (
    *("flute", "oboe", "clarinet", "bassoon", "saxophone", "trumpet", "horn", "trombone", "tuba"),
    *("violin", "viola", "cello", "contrabass"),
)
_BARBEDO_INSTRUMENTS = (
    *_DUAN_INSTRUMENTS,
    *("guitar", "piano", "electric guitar", "electric bass", "piccolo", "accordion", "harmonica"),
    *("vibraphone", "voice"),
)


def paper_experiments(
    sounds: Sequence[LabelledSound],
    *,
    size: float = 1.0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> list[Curves]:
    """Rerun all three papers on those of `sounds` that are of their instruments.

    `size` scales the numbers of notes and of mixtures. Iowa is left out for templates and
    partials, and Philharmonia for cepstra, whose paper trains on Iowa; where the sounds lack that
    collection, another takes its place. Templates and partials also run within one collection,
    as they did in their papers.
    """
    parts = stages(progress, 19)

    def scaled(count: int) -> int:
        return max(round(count * size), 4)

    def prepare(split: _Split, notes: int, settings: Settings) -> Material:
        return prepare_material(
            *split, per_instrument=scaled(notes), settings=settings, seed=seed, progress=next(parts)
        )

    def leave_out(collection: str, chosen: list[LabelledSound]) -> _Split:
        present = any(sound.collection == collection for sound in chosen)
        return split_for_mixtures(chosen, left_out=collection if present else None, seed=seed)

    def run(experiment: Callable[..., Curves], material: Material, mixtures: int) -> Curves:
        return experiment(material, mixtures=scaled(mixtures), seed=seed, progress=next(parts))

    def within_iowa(chosen: list[LabelledSound]) -> _Split:
        return split_at_random([s for s in chosen if s.collection == "iowa"] or chosen, seed=seed)

    def run_within(experiment: Callable[..., Curves], material: Material, mixtures: int) -> Curves:
        result = run(experiment, material, mixtures)
        return replace(result, title=f"{result.title}, within-collection")

    pitches = (None, *range(PAPERS.low_midi, PAPERS.high_midi + 1))
    five = [s for s in sounds if s.instrument in FIRST_LAUNCH and s.midi in pitches]
    material = prepare(leave_out("iowa", five), 100, PAPERS)
    results = [run(template_accuracy, material, 100), run(sequence_accuracy, material, 40)]
    material = prepare(within_iowa(five), 100, PAPERS)
    results.append(run_within(template_accuracy, material, 100))
    results.append(run_within(sequence_accuracy, material, 40))

    thirteen = [sound for sound in sounds if sound.instrument in _DUAN_INSTRUMENTS]
    material = prepare(leave_out("philharmonia", thirteen), 53, DEFAULT)
    results.append(fisher_by_dimension(material))
    results.append(run(cepstra_by_polyphony, material, 500))
    results.append(run(cepstra_by_dimension, material, 500))

    many = [sound for sound in sounds if sound.instrument in _BARBEDO_INSTRUMENTS]
    material = prepare(leave_out("iowa", many), 60, DEFAULT)
    results.append(run(accuracy_by_partial_count, material, 150))
    results.append(run(partials_line_up, material, 100))
    material = prepare(within_iowa(many), 60, DEFAULT)
    results.append(run_within(accuracy_by_partial_count, material, 150))
    results.append(run_within(partials_line_up, material, 100))
    for experiment in (accuracy_by_onset_error, accuracy_by_pitch_error, accuracy_in_noise):
        results.append(run_within(experiment, material, 150))
    return results
