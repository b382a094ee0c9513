"""Mixes held-out notes, and compares the three published mixture methods on them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask, subtasks
from engine.detection.cepstra.detector import score_notes
from engine.detection.cepstra.features import FEATURES, MAX_ORDER, fisher_score
from engine.detection.partials.detector import label_notes
from engine.detection.partials.features import note_features
from engine.detection.templates.detector import MEASURES, Templates, label_group, templates_of
from engine.detection.templates.grouping import find_groups
from engine.evaluation.metrics import Curves
from engine.evaluation.mixture_material import HeldOutNote, Material

Guesses = list[str | None]
"""An instrument for each note of a mixture; None where a method has no answer."""


# The conditions that are tried.
POLYPHONIES = (1, 2, 3, 4, 5, 6)
VOICES = (2, 3, 4)
SNRS_DB = (0, 10, 20, 30, 40, 60)
ORDERS = tuple(range(5, MAX_ORDER + 1, 5))

# How mixtures are made and scored. Our choices.
STAGGER_S = 0.35
_MARGIN_S = 0.1
_ONSET_TOLERANCE_S = 0.15
_DRAWS_TO_AVOID_UNISON = 20
_CONDITIONS = (
    "Cepstra and partials hear chords, with the notes given; templates hear the same notes "
    f"{STAGGER_S} s apart and find their onsets. A note with no answer counts as wrong."
)


@dataclass(frozen=True)
class Mixture:
    """Notes summed at equal RMS levels, with where each lies and who plays it."""

    audio: Audio
    spans: tuple[NoteSpan, ...]
    instruments: tuple[str, ...]

    def hits(self, guesses: Guesses) -> list[bool]:
        """Which of the guesses are right."""
        return [guess == truth for guess, truth in zip(guesses, self.instruments, strict=True)]


def draw_notes(
    material: Material, voices: int, rng: np.random.Generator, *, rounds: int = 1
) -> list[HeldOutNote]:
    """Notes of different pitches and, as far as there are enough, different instruments.

    With several `rounds` the same instruments play again, in the same order.
    """
    names = np.tile(np.resize(rng.permutation(sorted(material.held)), voices), rounds)
    notes: list[HeldOutNote] = []
    for name in names:
        choices = material.held[name]
        taken = {note.example.span.midi for note in notes}
        drawn = [
            choices[index] for index in rng.integers(len(choices), size=_DRAWS_TO_AVOID_UNISON)
        ]
        notes.append(next((n for n in drawn if n.example.span.midi not in taken), drawn[0]))
    return notes


def draw_chords(
    material: Material, voices: int, count: int, seed: int, progress: Progress, *, rounds: int = 1
) -> Iterator[list[HeldOutNote]]:
    """`count` draws of `voices` notes: the same ones whenever the seed is the same."""
    rng = np.random.default_rng([seed, voices])
    for done in range(count):
        progress(done / count, f"Mixtures of {voices}")
        yield draw_notes(material, voices, rng, rounds=rounds)


def mix_notes(
    notes: Sequence[HeldOutNote],
    *,
    stagger_s: float = 0.0,
    longest_s: float | None = None,
    snr_db: float | None = None,
    seed: int = 0,
) -> Mixture:
    """Start the notes `stagger_s` apart, and add white noise `snr_db` below their sum."""
    sounds = [note.samples if longest_s is None else note.cut(longest_s) for note in notes]
    starts = [round((_MARGIN_S + index * stagger_s) * RATE_HZ) for index in range(len(notes))]
    stops = [start + len(sound) for start, sound in zip(starts, sounds, strict=True)]
    samples = np.zeros(max(stops) + starts[0], np.float32)
    spans = []
    for note, sound, start, stop in zip(notes, sounds, starts, stops, strict=True):
        samples[start:stop] += sound
        spans.append(NoteSpan(start / RATE_HZ, stop / RATE_HZ, note.example.span.f0_hz))
    if snr_db is not None:
        noise = np.random.default_rng(seed).standard_normal(len(samples), np.float32)
        samples += noise * samples[starts[0] : max(stops)].std() * 10 ** (-snr_db / 20)
    return Mixture(Audio(samples), tuple(spans), tuple(note.instrument for note in notes))


def ask_templates(
    mixture: Mixture, templates: Templates, names: Sequence[str]
) -> dict[str, Guesses]:
    """By measure. The method finds its own onsets; a note whose onset it misses gets None."""
    groups = find_groups(mixture.audio)
    guesses: dict[str, Guesses] = {measure: [] for measure in MEASURES}
    for span in mixture.spans:
        errors_s = [abs(group.span.onset_s - span.onset_s) for group in groups]
        found = groups and min(errors_s) <= _ONSET_TOLERANCE_S
        for measure, answers in guesses.items():
            note = found and label_group(
                groups[int(np.argmin(errors_s))], templates, names, measure
            )
            answers.append(note.instrument if note else None)
    return guesses


def ask_cepstra(mixture: Mixture, material: Material, feature: str) -> Guesses:
    """With the notes' times and pitches given."""
    machine = material.machine(feature)
    scores = score_notes(machine, feature, mixture.audio.samples, mixture.spans)
    return [str(name) for name in machine["instruments"][scores.argmax(axis=1)]]


def ask_partials(mixture: Mixture, material: Material) -> Guesses:
    """With the notes' times and pitches given."""
    model, features = material.model, note_features(mixture.audio.samples, mixture.spans)
    notes = label_notes(model.parts["partials"], model.instruments, mixture.spans, features)
    return [note.instrument if note else None for note in notes]


def percent(hits: Sequence[bool]) -> float:
    """The share of hits in per cent; NaN if nothing was tried."""
    return 100 * float(np.mean(hits)) if len(hits) else float("nan")


def fisher_by_dimension(material: Material, *, progress: Progress = no_progress) -> Curves:
    """How well each cepstral feature parts the training instruments (Duan et al., figure 1)."""
    series = {}
    for done, name in enumerate(FEATURES):
        progress(done / len(FEATURES), f"Fisher score of {name.upper()}")
        series[name.upper()] = [
            fisher_score(material.frames.feature(name, order), material.frame_labels)
            for order in ORDERS
        ]
    protocol = (
        f"Five frames from each of {len(material.training)} training notes of "
        f"{len(set(material.frame_labels))} instruments; nothing is classified."
    )
    return Curves("Fisher score", "Dimensions", "Fisher score", ORDERS, series, protocol)


def accuracy_by_polyphony(
    material: Material, *, mixtures: int = 40, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Each method's note accuracy with one to six notes at once, `mixtures` of each."""
    series = _accuracies(material, [(n, None) for n in POLYPHONIES], mixtures, seed, progress)
    protocol = f"{material.protocol} {mixtures} mixtures a point. {_CONDITIONS}"
    title = "Accuracy against polyphony"
    return Curves(title, "Notes at once", "Note accuracy (%)", POLYPHONIES, series, protocol)


def accuracy_by_noise(
    material: Material, *, mixtures: int = 40, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Each method's note accuracy on the same duets under rising white noise."""
    series = _accuracies(material, [(2, snr_db) for snr_db in SNRS_DB], mixtures, seed, progress)
    protocol = f"{material.protocol} {mixtures} duets in white noise. {_CONDITIONS}"
    title, x_label = "Accuracy against noise", "Signal-to-noise ratio (dB)"
    return Curves(title, x_label, "Note accuracy (%)", SNRS_DB, series, protocol)


def _accuracies(
    material: Material,
    conditions: Sequence[tuple[int, float | None]],
    mixtures: int,
    seed: int,
    progress: Progress,
) -> dict[str, list[float]]:
    """By method, the accuracy under each (polyphony, signal-to-noise ratio)."""
    for done, feature in enumerate(FEATURES):
        progress(0.15 * done / len(FEATURES), "Fitting the mixture methods")
        material.machine(feature)
    names = material.model.names
    templates = templates_of(material.model, names)
    series = defaultdict(list)
    parts = subtasks(subtask(progress, 0.15, 1), len(conditions))
    for (voices, snr_db), part in zip(conditions, parts, strict=True):
        hits: dict[str, list[bool]] = defaultdict(list)
        for index, notes in enumerate(draw_chords(material, voices, mixtures, seed, part)):
            entries = mix_notes(notes, stagger_s=STAGGER_S, snr_db=snr_db, seed=seed + index)
            for measure, guesses in ask_templates(entries, templates, names).items():
                hits[f"Templates, {measure}"] += entries.hits(guesses)
            chord = mix_notes(notes, snr_db=snr_db, seed=seed + index)
            hits["Isolated partials"] += chord.hits(ask_partials(chord, material))
            for feature in FEATURES:
                hits[feature.upper()] += chord.hits(ask_cepstra(chord, material, feature))
        for method, outcomes in hits.items():
            series[method].append(percent(outcomes))
    return dict(series)
