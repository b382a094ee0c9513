"""The mixture experiments of Burred, Röbel and Sikora (2010)."""

from collections import defaultdict
from collections.abc import Sequence

from engine.detection.templates.detector import templates_of
from engine.evaluation.curves import Curves
from engine.evaluation.mixtures_material import (
    Material,
)
from engine.evaluation.mixtures_trials import (
    STAGGER_S,
    VOICES,
    ask_templates,
    draw_chords,
    mix_notes,
    percent,
)
from engine.progress import Progress, no_progress, stages

_SEQUENCE_VOICES = (2, 3)
_NOTES_PER_VOICE = 3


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
    for voices, part in zip(polyphonies, stages(progress, len(polyphonies)), strict=True):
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
