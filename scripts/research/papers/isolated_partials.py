"""The experiments of Barbedo and Tzanetakis (2011).

With wrong onsets, wrong pitches or noise, a figure is the accuracy relative to that of the same
notes without the error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from engine.analysis.harmonics import analyse_note
from engine.audio.reading import read_audio
from engine.core.arrays import Arrays
from engine.core.progress import Progress, no_progress, subtasks
from engine.detection.partials.detector import PARTIALS_DETECTOR, extract, fit, label_notes
from engine.detection.partials.features import LONGEST_FRAME_S, note_features
from engine.detection.types import DetectionOptions
from engine.evaluation.metrics import Curves
from engine.evaluation.mixture_material import HeldOutNote, Material
from engine.evaluation.mixtures import (
    VOICES,
    Mixture,
    ask_partials,
    draw_chords,
    mix_notes,
    percent,
)

_Y_LABEL = "Relative accuracy (%)"

_PITCH_RATIOS = {"f/8": 1 / 8, "f/4": 1 / 4, "f/2": 1 / 2, "3f/2": 1.5, "2f": 2, "3f": 3, "4f": 4}
_PUBLISHED_BY_PITCH = [100 * accuracy / 76 for accuracy in (63, 69, 72, 72, 74, 71, 69)]
_SNRS_DB = (0, 10, 20, 40)
_PUBLISHED_BY_NOISE = (40, 81, 95, 98)

_SHIFTS_PERCENT = (20, 40, 60, 80, 100)
# Half of the longest frame, so that the earliest onset still leaves all of the note in it.
_NOTE_S = 0.375
# By the share of the note's partials that the note before it has too: the semitones from the note
# up to that one, and the published row.
_EARLIER_NOTES = {
    "1/3": (7, (91, 88, 86, 84, 83)),
    "1/2": (12, (86, 83, 80, 75, 74)),
    "all": (0, (57, 47, 39, 32, 29)),
}


def accuracy_by_partial_count(
    material: Material,
    *,
    whole_notes: bool = False,
    mixtures: int = 150,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Curves:
    """Table III: each partial alone, and notes with six or more.

    With `whole_notes` a frame lasts as long as its notes, as in the paper, in training and test.
    """
    model, polyphonies = material.model, (2, 3, 4, 5)
    frame_s = math.inf if whole_notes else LONGEST_FRAME_S
    rules = _rules_for_whole_notes(material) if whole_notes else model.parts["partials"]
    label = partial(label_notes, rules, model.instruments)
    hits: tuple[list[bool], list[bool]] = ([], [])
    for voices, part in zip(polyphonies, subtasks(progress, len(polyphonies)), strict=True):
        for notes in draw_chords(material, voices, mixtures, seed, part):
            chord = mix_notes(notes)
            described = note_features(chord.audio.samples, chord.spans, longest_frame_s=frame_s)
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
    title = "Isolated partials" + ", whole notes" * whole_notes
    return Curves(title, "Partials", "Accuracy (%)", x, series, protocol)


def _rules_for_whole_notes(material: Material) -> Arrays:
    features = []
    for example in material.training:
        audio = read_audio(example.label.path)
        note = analyse_note(audio, example.span)
        features.append(extract(audio, note, longest_frame_s=math.inf))
    return fit(features, [example.label for example in material.training])


def partials_line_up(
    material: Material, *, mixtures: int = 100, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table VII: the instruments named, from the audio alone."""
    series = defaultdict(list)
    for voices, part in zip(VOICES, subtasks(progress, len(VOICES)), strict=True):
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


def accuracy_by_pitch_error(
    material: Material, *, mixtures: int = 150, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table V: one note of each duet is given a wrong fundamental."""
    hits = []
    for notes in draw_chords(material, 2, mixtures, seed, progress):
        duet = mix_notes(notes)
        first, second = duet.spans
        given = [replace(first, f0_hz=ratio * first.f0_hz) for ratio in _PITCH_RATIOS.values()]
        duets = [duet, *(replace(duet, spans=(span, second)) for span in given)]
        hits.append([_is_first_right(each, material) for each in duets])
    series = {"Ours": _relative(hits, len(_PITCH_RATIOS)), "Published": _PUBLISHED_BY_PITCH}
    protocol = f"{material.protocol} One note of each of {mixtures} duets."
    title = "Isolated partials with a wrong pitch"
    return Curves(title, "Pitch given", _Y_LABEL, tuple(_PITCH_RATIOS), series, protocol)


def accuracy_in_noise(
    material: Material, *, mixtures: int = 150, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table VI: white noise is added to duets."""
    hits: list[Sequence[bool]] = []
    for index, notes in enumerate(draw_chords(material, 2, mixtures, seed, progress)):
        duets = [mix_notes(notes, snr_db=snr_db, seed=seed + index) for snr_db in (None, *_SNRS_DB)]
        hits += zip(*(duet.hits(ask_partials(duet, material)) for duet in duets), strict=True)
    series = {"Ours": _relative(hits, len(_SNRS_DB)), "Published": _PUBLISHED_BY_NOISE}
    protocol = f"{material.protocol} {mixtures} duets, notes given."
    title, x_label = "Isolated partials in white noise", "Signal-to-noise ratio (dB)"
    return Curves(title, x_label, _Y_LABEL, _SNRS_DB, series, protocol)


def accuracy_by_onset_error(
    material: Material, *, mixtures: int = 150, seed: int = 0, progress: Progress = no_progress
) -> Curves:
    """Table IV: an onset is placed too early, within the note of another instrument."""
    rng = np.random.default_rng(seed)
    everyone = [note for notes in material.held.values() for note in notes]
    hits = defaultdict(list)
    for (note,) in draw_chords(material, 1, mixtures, seed, progress):
        for shared, (semitones, _) in _EARLIER_NOTES.items():
            midi = note.example.span.midi + semitones
            others = [
                other
                for other in everyone
                if other.example.span.midi == midi and other.instrument != note.instrument
            ]
            if others:
                hits[shared].append(_early_hits(others[rng.integers(len(others))], note, material))
    series: dict[str, Sequence[float]] = {}
    for shared, (_, published) in _EARLIER_NOTES.items():
        series[f"{shared} in common"] = _relative(hits[shared], len(_SHIFTS_PERCENT))
        series[f"{shared}, published"] = published
    counts = ", ".join(str(len(hits[shared])) for shared in _EARLIER_NOTES)
    protocol = (
        f"{material.protocol} {counts} notes of {_NOTE_S} s, each after one that has some of its "
        "partials in common."
    )
    title, x_label = "Isolated partials with an early onset", "Error (% of the note)"
    return Curves(title, x_label, _Y_LABEL, _SHIFTS_PERCENT, series, protocol)


def _early_hits(before: HeldOutNote, note: HeldOutNote, material: Material) -> list[bool]:
    """Whether `note` is named rightly from its true onset, and then from each early one."""
    pair = mix_notes([before, note], stagger_s=_NOTE_S, longest_s=_NOTE_S)
    span = pair.spans[1]
    onsets_s = [span.onset_s - _NOTE_S * percent / 100 for percent in (0, *_SHIFTS_PERCENT)]
    return [
        _is_first_right(
            Mixture(pair.audio, (replace(span, onset_s=onset_s),), (note.instrument,)), material
        )
        for onset_s in onsets_s
    ]


def _is_first_right(mixture: Mixture, material: Material) -> bool:
    return mixture.hits(ask_partials(mixture, material))[0]


def _relative(hits: Sequence[Sequence[bool]], errors: int) -> list[float]:
    """From each note's hit without an error and then with each: per cent of the former."""
    right, *with_errors = np.reshape(hits, (-1, 1 + errors)).sum(axis=0).tolist()
    return [100 * count / right if right else math.nan for count in with_errors]
