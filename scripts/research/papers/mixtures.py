"""Runs the experiments of the three mixture papers, each on the instruments of its paper.

Those of Burred, Röbel and Sikora (2010) and of Duan, Pardo and Daudet (2014) are here; those of
Barbedo and Tzanetakis (2011) are in `isolated_partials`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.core.arrays import Array
from engine.core.instruments import FIRST_LAUNCH
from engine.core.progress import Progress, no_progress, subtask, subtasks
from engine.detection.cepstra.detector import ORDER, predict
from engine.detection.cepstra.features import FEATURES, FRAMES_PER_NOTE, SourceFrames, frame_spectra
from engine.detection.templates.detector import templates_of
from engine.evaluation.metrics import Curves
from engine.evaluation.mixture_material import (
    Material,
    prepare_material,
    split_at_random,
    split_for_mixtures,
)
from engine.evaluation.mixtures import (
    POLYPHONIES,
    STAGGER_S,
    VOICES,
    ask_templates,
    draw_chords,
    fisher_by_dimension,
    mix_notes,
    percent,
)
from engine.labels.types import LabelledSound
from engine.space.settings import DEFAULT, PAPERS, Settings
from scripts.research.papers.isolated_partials import (
    accuracy_by_onset_error,
    accuracy_by_partial_count,
    accuracy_by_pitch_error,
    accuracy_in_noise,
    partials_line_up,
)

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


_WITHIN = "within-collection"
_SEQUENCE_VOICES = (2, 3)
_NOTES_PER_VOICE = 3


_ORDERS = (10, 20, 30, 40)


@dataclass(frozen=True)
class _Runner:
    """Prepares material and runs experiments, each as the next of `parts`."""

    size: float
    seed: int
    parts: Iterator[Progress]

    def prepare(self, split: _Split, notes: int, settings: Settings = DEFAULT) -> Material:
        most, progress = self._scaled(notes), next(self.parts)
        return prepare_material(
            *split, per_instrument=most, settings=settings, seed=self.seed, progress=progress
        )

    def run(
        self, experiment: Callable[..., Curves], material: Material, mixtures: int, remark: str = ""
    ) -> Curves:
        count, progress = self._scaled(mixtures), next(self.parts)
        result = experiment(material, mixtures=count, seed=self.seed, progress=progress)
        return replace(result, title=f"{result.title}, {remark}") if remark else result

    def leave_out(self, collection: str, sounds: Sequence[LabelledSound]) -> _Split:
        """Where the sounds lack that collection, another takes its place."""
        present = any(sound.collection == collection for sound in sounds)
        return split_for_mixtures(sounds, left_out=collection if present else None, seed=self.seed)

    def within_iowa(self, sounds: Sequence[LabelledSound]) -> _Split:
        return split_at_random(_of_iowa(sounds) or sounds, seed=self.seed)

    def _scaled(self, count: int) -> int:
        return max(round(count * self.size), 4)


def paper_experiments(
    sounds: Sequence[LabelledSound],
    *,
    size: float = 1.0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> list[Curves]:
    """Rerun all three papers on those of `sounds` that are of their instruments.

    `size` scales the numbers of notes and of mixtures. Iowa is left out for templates and
    partials, and Philharmonia for cepstra, whose paper trains on Iowa. Templates and partials also
    run within one collection, as they did in their papers.
    """
    runner = _Runner(size, seed, subtasks(progress, 19))
    prepare, run = runner.prepare, runner.run

    five = _of_burred(sounds)
    material = prepare(runner.leave_out("iowa", five), 100, PAPERS)
    results = [run(template_accuracy, material, 100), run(sequence_accuracy, material, 40)]
    material = prepare(runner.within_iowa(five), 100, PAPERS)
    results.append(run(template_accuracy, material, 100, _WITHIN))
    results.append(run(sequence_accuracy, material, 40, _WITHIN))

    thirteen = [sound for sound in sounds if sound.instrument in _DUAN_INSTRUMENTS]
    material = prepare(runner.leave_out("philharmonia", thirteen), 53)
    results.append(fisher_by_dimension(material))
    results.append(run(cepstra_by_polyphony, material, 500))
    results.append(run(cepstra_by_dimension, material, 500))

    many = [sound for sound in sounds if sound.instrument in _BARBEDO_INSTRUMENTS]
    material = prepare(runner.leave_out("iowa", many), 60)
    results.append(run(accuracy_by_partial_count, material, 150))
    results.append(run(partials_line_up, material, 100))
    material = prepare(runner.within_iowa(many), 60)
    results.append(run(accuracy_by_partial_count, material, 150, _WITHIN))
    results.append(run(partials_line_up, material, 100, _WITHIN))
    for experiment in (accuracy_by_onset_error, accuracy_by_pitch_error, accuracy_in_noise):
        results.append(run(experiment, material, 150, _WITHIN))
    return results


def template_variances(
    sounds: Sequence[LabelledSound], size: float, seed: int, progress: Progress
) -> list[Curves]:
    """Why likelihood falls behind the Euclidean measure within Iowa."""
    runner = _Runner(size, seed, subtasks(progress, 2))
    material = runner.prepare(runner.within_iowa(_of_burred(sounds)), 100, PAPERS)
    return [runner.run(templates_by_instrument, material, 100, _WITHIN)]


def cepstra_from_iowa(
    sounds: Sequence[LabelledSound], size: float, seed: int, progress: Progress
) -> list[Curves]:
    """The cepstra trained on Iowa alone, as in their paper, and tested on Philharmonia."""
    runner = _Runner(size, seed, subtasks(progress, 2))
    thirteen = [sound for sound in sounds if sound.instrument in _DUAN_INSTRUMENTS]
    train, test = runner.leave_out("philharmonia", thirteen)
    material = runner.prepare((_of_iowa(train), test), 53)
    return [runner.run(cepstra_by_polyphony, material, 500, "trained on Iowa alone")]


def partials_of_whole_notes(
    sounds: Sequence[LabelledSound], size: float, seed: int, progress: Progress
) -> list[Curves]:
    """Isolated partials within Iowa, with our frames and with whole notes, as in their paper."""
    runner = _Runner(size, seed, subtasks(progress, 3))
    many = [sound for sound in sounds if sound.instrument in _BARBEDO_INSTRUMENTS]
    material = runner.prepare(runner.within_iowa(many), 60)
    return [
        runner.run(partial(accuracy_by_partial_count, whole_notes=whole), material, 150, _WITHIN)
        for whole in (False, True)
    ]


def _of_burred(sounds: Sequence[LabelledSound]) -> list[LabelledSound]:
    pitches = (None, *range(PAPERS.low_midi, PAPERS.high_midi + 1))
    return [s for s in sounds if s.instrument in FIRST_LAUNCH and s.midi in pitches]


def _of_iowa(sounds: Sequence[LabelledSound]) -> list[LabelledSound]:
    return [sound for sound in sounds if sound.collection == "iowa"]


def template_accuracy(
    material: Material, *, mixtures: int = 100, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table IV, simple mixtures: the notes named rightly, among those whose onsets were found."""
    series = _accuracies(material, VOICES, 1, mixtures, seed, progress)
    series["Likelihood, published"] = [73.15, 55.56, 54.18]
    series["Euclidean, published"] = [68.48, 52.25, 41.28]
    protocol = f"{material.protocol} {mixtures} mixtures a point, onsets {STAGGER_S} s apart."
    return Curves("Template matching", "Voices", "Note accuracy (%)", VOICES, series, protocol)


def sequence_accuracy(
    material: Material, *, mixtures: int = 40, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table IV, sequences: the voices enter in turn, and each note lasts until its voice's next."""
    series = _accuracies(material, _SEQUENCE_VOICES, _NOTES_PER_VOICE, mixtures, seed, progress)
    series["Likelihood, published"] = [63.68, 56.40]
    series["Euclidean, published"] = [64.66, 50.64]
    protocol = (
        f"{material.protocol} {mixtures} mixtures a point, {_NOTES_PER_VOICE} notes a voice, "
        f"onsets {STAGGER_S} s apart."
    )
    title = "Template matching on sequences"
    return Curves(title, "Voices", "Note accuracy (%)", _SEQUENCE_VOICES, series, protocol)


def templates_by_instrument(
    material: Material, *, mixtures: int = 100, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Each instrument's notes in duets that are named rightly, beside its template's spread.

    To show what the variances do, likelihood is also tried with their mean given to every template.
    """
    names = material.model.names
    own = templates_of(material.model, names)
    shared_db2 = np.broadcast_to(own.variance_db2.mean(axis=0), own.variance_db2.shape)
    shared = replace(own, variance_db2=np.array(shared_db2))
    truths: list[str] = []
    guesses: dict[str, list[str | None]] = defaultdict(list)
    for notes in draw_chords(material, 2, mixtures, seed, progress):
        duet = mix_notes(notes, stagger_s=STAGGER_S)
        truths += duet.instruments
        for measure, answers in ask_templates(duet, own, names).items():
            guesses[measure.capitalize()] += answers
        guesses["Likelihood, shared variance"] += ask_templates(duet, shared, names)["likelihood"]
    series: dict[str, list[float]] = {}
    for title, answers in {"Onsets found": guesses["Likelihood"], **guesses}.items():
        counted = [
            truth
            for truth, guess in zip(truths, answers, strict=True)
            if guess == truth or (guess and title == "Onsets found")
        ]
        series[title] = [counted.count(name) for name in names]
    series["Template's deviation (dB)"] = [
        float(np.sqrt(own.variance_db2[own.owners == owner].mean())) for owner in range(len(names))
    ]
    protocol = f"{material.protocol} {mixtures} duets, onsets {STAGGER_S} s apart."
    return Curves("Templates by instrument", "Instrument", "Notes", names, series, protocol)


def _accuracies(
    material: Material,
    polyphonies: Sequence[int],
    rounds: int,
    mixtures: int,
    seed: int,
    progress: Progress,
) -> dict[str, list[float]]:
    """By measure, the accuracy at each polyphony when every voice plays `rounds` notes."""
    names = material.model.names
    templates = templates_of(material.model, names)
    series = defaultdict(list)
    for voices, part in zip(polyphonies, subtasks(progress, len(polyphonies)), strict=True):
        hits: dict[str, list[bool]] = defaultdict(list)
        found = []
        longest_s = voices * STAGGER_S if rounds > 1 else None
        for notes in draw_chords(material, voices, mixtures, seed, part, rounds=rounds):
            mixture = mix_notes(notes, stagger_s=STAGGER_S, longest_s=longest_s)
            for measure, guesses in ask_templates(mixture, templates, names).items():
                answers = zip(mixture.hits(guesses), guesses, strict=True)
                hits[measure] += [hit for hit, guess in answers if guess]
                found += [guess is not None for guess in guesses]
        for measure, outcomes in hits.items():
            series[measure.capitalize()].append(percent(outcomes))
        series["Onsets found"].append(percent(found))
    return dict(series)


def cepstra_by_polyphony(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Figure 3, with 20 coefficients for every feature."""
    series = _frame_accuracies(
        material, [(n, ORDER) for n in POLYPHONIES], mixtures, seed, progress
    )
    protocol = f"{material.protocol} {mixtures} mixtures of single frames a point, pitches given."
    title = "Cepstra against polyphony"
    return Curves(title, "Notes at once", "Frame accuracy (%)", POLYPHONIES, series, protocol)


def cepstra_by_dimension(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Figure 2: four notes at once."""
    series = _frame_accuracies(material, [(4, n) for n in _ORDERS], mixtures, seed, progress)
    protocol = f"{material.protocol} {mixtures} mixtures of four single frames, pitches given."
    title = "Cepstra against dimension"
    return Curves(title, "Dimensions", "Frame accuracy (%)", _ORDERS, series, protocol)


def _frame_accuracies(
    material: Material,
    conditions: Sequence[tuple[int, int]],
    mixtures: int,
    seed: int,
    progress: Progress,
) -> dict[str, list[float]]:
    """By feature, the accuracy under each (polyphony, order)."""
    series = defaultdict(list)
    for (voices, order), part in zip(conditions, subtasks(progress, len(conditions)), strict=True):
        sources, truths = _mix_frames(material, voices, mixtures, seed, subtask(part, 0, 0.2))
        for done, name in enumerate(FEATURES):
            part(0.2 + 0.8 * done / len(FEATURES), f"Testing {name.upper()}")
            guesses = predict(material.machine(name, order), sources.feature(name, order))
            series[name.upper()].append(percent((guesses == truths).tolist()))
    return dict(series)


def _mix_frames(
    material: Material, voices: int, mixtures: int, seed: int, progress: Progress
) -> tuple[SourceFrames, Array]:
    """Every source of mixtures made of one steady frame per note at equal RMS, and its player."""
    rng = np.random.default_rng(seed)
    mixed, f0s_hz, rivals_hz, truths = [], [], [], []
    for notes in draw_chords(material, voices, mixtures, seed, progress):
        picks = list(zip(notes, rng.integers(FRAMES_PER_NOTE, size=voices), strict=True))
        framed = np.array([note.frames["samples"][pick] for note, pick in picks])
        pitches_hz = np.array([note.frames["f0s_hz"][pick] for note, pick in picks])
        mixed.append(np.sum(framed / (framed.std(axis=1, keepdims=True) + 1e-12), axis=0))
        f0s_hz.append(pitches_hz)
        rivals_hz += [np.delete(pitches_hz, source) for source in range(voices)]
        truths += [note.instrument for note in notes]
    spectra = np.repeat(frame_spectra(np.array(mixed)), voices, axis=0)
    return SourceFrames(spectra, np.concatenate(f0s_hz), rivals_hz), np.array(truths)
