"""The accuracy experiments of Barbedo and Tzanetakis (2011)."""

from collections import defaultdict
from functools import partial

from engine.detection.base import DetectionOptions
from engine.detection.partials.detector import PARTIALS_DETECTOR, label_notes
from engine.detection.partials.extraction import describe_notes
from engine.evaluation.curves import Curves
from engine.evaluation.mixtures_material import (
    Material,
)
from engine.evaluation.mixtures_trials import (
    VOICES,
    ask_partials,
    draw_chords,
    mix_notes,
    percent,
)
from engine.progress import Progress, no_progress, stages


def accuracy_by_partial_count(
    material: Material, *, mixtures: int = 150, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table III: each partial alone, and notes with six or more."""
    model, polyphonies = material.model, (2, 3, 4, 5)
    label = partial(label_notes, model.parts["partials"], model.instruments)
    hits: tuple[list[bool], list[bool]] = ([], [])
    for voices, part in zip(polyphonies, stages(progress, len(polyphonies)), strict=True):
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
    """Table VII: the instruments named, from the audio alone."""
    series = defaultdict(list)
    for voices, part in zip(VOICES, stages(progress, len(VOICES)), strict=True):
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
        "shipped transcriber, which may have heard the test notes."
    )
    title = "Line-up from isolated partials"
    return Curves(title, "Instruments", "Score (%)", VOICES, dict(series), protocol)
