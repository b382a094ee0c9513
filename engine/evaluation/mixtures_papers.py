"""The experiments of the three mixture papers, each with its own protocol."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Array
from engine.detection.base import DetectionOptions
from engine.detection.cepstra.features import FEATURES, FRAMES_PER_NOTE, SourceFrames, frame_spectra
from engine.detection.cepstra.learning import ORDER, predict
from engine.detection.partials.detector import PARTIALS_DETECTOR, label_notes
from engine.detection.partials.extraction import describe_notes
from engine.detection.templates.detector import templates_of
from engine.evaluation.curves import Curves
from engine.evaluation.mixtures import POLYPHONIES, fisher_by_dimension
from engine.evaluation.mixtures_material import (
    Material,
    prepare_material,
    split_at_random,
    split_for_mixtures,
)
from engine.evaluation.mixtures_trials import (
    STAGGER_S,
    ask_partials,
    ask_templates,
    draw_chords,
    mix_notes,
    percent,
)
from engine.instruments import FIRST_LAUNCH
from engine.labels.types import LabelledSound
from engine.progress import Progress, no_progress, stage
from engine.space.settings import DEFAULT, PAPERS, Settings

_Split = tuple[list[LabelledSound], list[LabelledSound]]

_VOICES = (2, 3, 4)
_DUAN_ORDERS = (10, 20, 30, 40)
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
    parts = _stages(progress, 14)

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
    results = [run(template_accuracy, prepare(leave_out("iowa", five), 100, PAPERS), 100)]
    results.append(run_within(template_accuracy, prepare(within_iowa(five), 100, PAPERS), 100))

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
    return results


def template_accuracy(
    material: Material, *, mixtures: int = 100, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Burred et al., table IV: the notes named rightly, among those whose onsets were found."""
    names = material.model.names
    templates = templates_of(material.model, names)
    series = defaultdict(list)
    for voices, part in zip(_VOICES, _stages(progress, len(_VOICES)), strict=True):
        hits: dict[str, list[bool]] = defaultdict(list)
        found = []
        for notes in draw_chords(material, voices, mixtures, seed, part):
            mixture = mix_notes(notes, stagger_s=STAGGER_S)
            for measure, guesses in ask_templates(mixture, templates, names).items():
                hits[measure] += [
                    h for h, g in zip(mixture.hits(guesses), guesses, strict=True) if g
                ]
                found += [guess is not None for guess in guesses]
        for measure, outcomes in hits.items():
            series[measure.capitalize()].append(percent(outcomes))
        series["Onsets found"].append(percent(found))
    series["Likelihood, published"] = [73.15, 55.56, 54.18]
    series["Euclidean, published"] = [68.48, 52.25, 41.28]
    protocol = f"{material.protocol} {mixtures} mixtures a point, onsets {STAGGER_S} s apart."
    return Curves(
        "Template matching", "Voices", "Note accuracy (%)", _VOICES, dict(series), protocol
    )


def cepstra_by_polyphony(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Duan et al., figure 3, with 20 coefficients for every feature."""
    series = _frame_accuracies(
        material, [(n, ORDER) for n in POLYPHONIES], mixtures, seed, progress
    )
    protocol = f"{material.protocol} {mixtures} mixtures of single frames a point, pitches given."
    title = "Cepstra against polyphony"
    return Curves(title, "Notes at once", "Frame accuracy (%)", POLYPHONIES, series, protocol)


def cepstra_by_dimension(
    material: Material, *, mixtures: int = 500, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Duan et al., figure 2: four notes at once."""
    series = _frame_accuracies(material, [(4, n) for n in _DUAN_ORDERS], mixtures, seed, progress)
    protocol = f"{material.protocol} {mixtures} mixtures of four single frames, pitches given."
    title = "Cepstra against dimension"
    return Curves(title, "Dimensions", "Frame accuracy (%)", _DUAN_ORDERS, series, protocol)


def accuracy_by_partial_count(
    material: Material, *, mixtures: int = 150, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Barbedo and Tzanetakis, table III: each partial alone, and notes with six or more."""
    model, polyphonies = material.model, (2, 3, 4, 5)
    label = partial(label_notes, model.parts["partials"], model.instruments)
    hits: tuple[list[bool], list[bool]] = ([], [])
    for voices, part in zip(polyphonies, _stages(progress, len(polyphonies)), strict=True):
        for notes in draw_chords(material, voices, mixtures, seed, part):
            chord = mix_notes(notes)
            described = describe_notes(chord.audio.samples, chord.spans)
            for span, truth, rows in zip(chord.spans, chord.instruments, described, strict=True):
                ballots = (list(rows[:, None]), [rows] if len(rows) >= 6 else [])
                for outcomes, voters in zip(hits, ballots, strict=True):
                    named = label([span] * len(voters), voters)
                    outcomes += [note is not None and note.instrument == truth for note in named]
    protocol = (
        f"{material.protocol} {mixtures} chords each of 2 to 5 notes, notes given: "
        f"{len(hits[0])} isolated partials, and {len(hits[1])} notes with six or more."
    )
    series = {"Ours": [percent(outcomes) for outcomes in hits], "Published": [60.5, 76.7]}
    x = ("one", "six or more")
    return Curves("Isolated partials", "Partials", "Accuracy (%)", x, series, protocol)


def partials_line_up(
    material: Material, *, mixtures: int = 100, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Barbedo and Tzanetakis, table VII: the instruments named, from the audio alone."""
    series = defaultdict(list)
    for voices, part in zip(_VOICES, _stages(progress, len(_VOICES)), strict=True):
        right: dict[str, list[bool]] = defaultdict(list)
        found: dict[str, list[bool]] = defaultdict(list)
        for notes in draw_chords(material, voices, mixtures, seed, part):
            chord = mix_notes(notes)
            heard = PARTIALS_DETECTOR.detect(
                chord.audio, material.model, DetectionOptions(), no_progress
            )
            line_ups = {
                "": {player.instrument for player in heard.players},
                ", notes given": {name for name in ask_partials(chord, material) if name},
            }
            for suffix, named in line_ups.items():
                right[suffix] += [name in chord.instruments for name in named]
                found[suffix] += [name in named for name in set(chord.instruments)]
        for suffix in right:
            series[f"Precision{suffix}"].append(percent(right[suffix]))
            series[f"Recall{suffix}"].append(percent(found[suffix]))
    series["Precision, published"], series["Recall, published"] = [83, 75, 69], [75, 69, 57]
    protocol = (
        f"{material.protocol} {mixtures} chords a point. Unless given, the notes come from the "
        "shipped transcriber, whose training leaves out no collection."
    )
    title = "Line-up from isolated partials"
    return Curves(title, "Instruments", "Score (%)", _VOICES, dict(series), protocol)


def _frame_accuracies(
    material: Material,
    conditions: Sequence[tuple[int, int]],
    mixtures: int,
    seed: int,
    progress: Progress,
) -> dict[str, list[float]]:
    """By feature, the accuracy under each (polyphony, order)."""
    series = defaultdict(list)
    for (voices, order), part in zip(conditions, _stages(progress, len(conditions)), strict=True):
        sources, truths = _mix_frames(material, voices, mixtures, seed, stage(part, 0, 0.2))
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


def _stages(progress: Progress, count: int) -> Iterator[Progress]:
    return (stage(progress, done / count, (done + 1) / count) for done in range(count))
