"""How isolated partials bear wrong onsets, wrong pitches and noise (Barbedo and Tzanetakis, 2011).

Every figure is an accuracy relative to that of the same notes without the error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.evaluation.curves import Curves
from engine.evaluation.mixtures_material import HeldNote, Material
from engine.evaluation.mixtures_trials import Mixture, ask_partials, draw_chords, mix_notes
from engine.progress import Progress, no_progress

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


def _early_hits(before: HeldNote, note: HeldNote, material: Material) -> list[bool]:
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
