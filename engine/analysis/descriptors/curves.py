"""The descriptors of a recording over time, on one even grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.analysis.descriptors.describe import LONGEST_NOTE_S
from engine.analysis.descriptors.harmonic import harmonic_series
from engine.analysis.descriptors.spectral import spectral_series
from engine.analysis.descriptors.table import CURVES, LEVEL
from engine.analysis.descriptors.vibrato import vibrato_series
from engine.analysis.harmonics import analyse_harmonics
from engine.analysis.sound import Sound
from engine.core.arrays import Array, Float32, Float64
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask

# Chosen, not fitted.
_HOP_S = 0.02
_AUDIBLE_DB = 50.0  # below the loudest frame

# Speed and memory only.
_MOST_POINTS = 30_000
_PITCH_PARTIALS = 40  # as many as finding the pitch and the stiffness takes


@dataclass(frozen=True, eq=False)
class Curves:
    """`values` has an array like `times_s` for each key of `CURVES`, with NaN for a gap."""

    times_s: Float64
    values: Mapping[str, Float32]


def descriptor_curves(sound: Sound, *, progress: Progress = no_progress) -> Curves:
    """A point every 20 ms, or fewer past ten minutes; for more, take a `region_of` the sound.

    All but the level have gaps in silence. The harmonic ones and the vibrato have them between
    notes too, and follow the most prominent of any notes that overlap.
    """
    duration_s = sound.audio.duration_s
    hop_s = max(_HOP_S, duration_s / _MOST_POINTS)
    times_s: Array = hop_s * np.arange(int(duration_s / hop_s) + 1, dtype=np.float64)
    values = {key: np.full(len(times_s), np.nan, np.float32) for key in CURVES}
    spectral = spectral_series(sound.audio, times_s, progress=subtask(progress, 0, 0.2))
    for key, curve in spectral.values.items():
        values[key][:] = curve
    order = np.argsort(sound.prominences, kind="stable").tolist()
    for done, index in enumerate(order):
        for piece in _pieces(sound.spans[index]):
            progress(0.2 + 0.8 * done / len(order), "Describing notes")
            own = slice(*np.searchsorted(times_s, [piece.onset_s, piece.offset_s]))
            harmonics = analyse_harmonics(sound.audio, piece, most_partials=_PITCH_PARTIALS)
            for series in (harmonic_series(sound.audio, harmonics), vibrato_series(harmonics)):
                for key, curve in series.values.items():
                    values[key][own] = np.interp(times_s[own], series.times_s, curve)
    level_db = values[LEVEL.key]
    for key in CURVES.keys() - {LEVEL.key}:
        values[key][level_db < level_db.max() - _AUDIBLE_DB] = np.nan
    return Curves(times_s, values)


def _pieces(span: NoteSpan) -> Iterator[NoteSpan]:
    count = int(np.ceil(span.duration_s / LONGEST_NOTE_S))
    for onset_s, offset_s in pairwise(np.linspace(span.onset_s, span.offset_s, count + 1).tolist()):
        yield replace(span, onset_s=onset_s, offset_s=offset_s)
