"""Compares the three published mixture methods on any labelled set."""

from collections import defaultdict
from collections.abc import Sequence

from engine.detection.cepstra.features import FEATURES, MAX_ORDER, fisher_score
from engine.detection.templates.detector import templates_of
from engine.evaluation.curves import Curves
from engine.evaluation.mixtures_material import Material
from engine.evaluation.mixtures_trials import (
    STAGGER_S,
    ask_cepstra,
    ask_partials,
    ask_templates,
    draw_chords,
    mix_notes,
    percent,
)
from engine.progress import Progress, no_progress, stage, stages

POLYPHONIES = (1, 2, 3, 4, 5, 6)
SNRS_DB = (0, 10, 20, 30, 40, 60)
ORDERS = tuple(range(5, MAX_ORDER + 1, 5))

_CONDITIONS = (
    "Cepstra and partials hear chords, with the notes given; templates hear the same notes "
    f"{STAGGER_S} s apart and find their onsets. A note with no answer counts as wrong."
)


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
    parts = stages(stage(progress, 0.15, 1), len(conditions))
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
