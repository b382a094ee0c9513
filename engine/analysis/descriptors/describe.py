"""The descriptors of a note and of a whole sound."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.analysis.descriptors.harmonic import harmonic_series
from engine.analysis.descriptors.series import weighted_median
from engine.analysis.descriptors.spectral import spectral_series
from engine.analysis.descriptors.table import DESCRIPTORS, Values
from engine.analysis.descriptors.temporal import temporal_descriptors
from engine.analysis.descriptors.vibrato import typical_vibrato, vibrato_series
from engine.analysis.harmonics import analyse_harmonics
from engine.analysis.sound import Sound, analyse_sound
from engine.audio.spool import blocks
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float32, Floats
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.dsp.amplitude import audible_extent

# Chosen, not fitted.
LONGEST_NOTE_S = 10.0
"""How much of a note's partials is measured at a time."""
_HOP_S = 0.01
_OVERLAP_S = 0.02  # by which a note may start before its span
_FEWEST_FRAMES = 8
_LOOK_BACK_S = 0.1  # for the start of a note's rise
_SHORTEST_PART_S = 0.06  # of a note in a region
_PITCHED_SHARE = 0.5  # of the energy that notes must hold to stand for the sound

# Speed only.
_MOST_FRAMES = 400
_MOST_NOTES = 40

_TRISTIMULUS = ("tristimulus_1", "tristimulus_2", "tristimulus_3")


def describe_note(sound: Sound, index: int) -> Values:
    """The descriptors of `sound.spans[index]`. Whatever sounds with the note is measured too."""
    span = sound.spans[index]
    return _values(_spectral(sound.audio, span.onset_s, span.offset_s) | _of_note(sound, index))


def describe_sound(sound: Sound, *, progress: Progress = no_progress) -> Values:
    """The descriptors of a whole recording. Those of silence are all None.

    The spectral ones are measured on all of it, and the others are medians over its notes. With no
    notes there are no harmonic ones, and the sound counts as one stroke of noise.
    """
    audio = sound.audio
    extent = audible_extent(audio.samples)
    if extent is None:
        return _values({})
    start_s, stop_s = extent.start / RATE_HZ, extent.stop / RATE_HZ
    found = _of_notes(sound, progress) if sound.spans else {"noisiness": 1.0}
    if not _is_mostly_notes(sound):
        found |= temporal_descriptors(
            audio.samples, start_s, stop_s, f0_hz=None, earliest_s=start_s - _LOOK_BACK_S
        )
    return _values(found | _spectral(audio, start_s, stop_s))


def region_of(sound: Sound, start_s: float, stop_s: float) -> Sound:
    """A stretch of a recording as a sound of its own, timed from `start_s`.

    It keeps the notes that were found in the whole, cut to fit.
    """
    start_s = max(start_s, 0.0)
    samples = sound.audio.samples[round(start_s * RATE_HZ) : max(round(stop_s * RATE_HZ), 0)]
    audio = replace(sound.audio, samples=samples)
    spans, prominences = [], []
    for span, prominence in zip(sound.spans, sound.prominences, strict=True):
        onset_s = max(span.onset_s - start_s, 0.0)
        offset_s = min(span.offset_s - start_s, audio.duration_s)
        if offset_s - onset_s >= min(_SHORTEST_PART_S, 0.9 * span.duration_s):
            spans.append(replace(span, onset_s=onset_s, offset_s=offset_s))
            prominences.append(prominence * (offset_s - onset_s) / span.duration_s)
    return Sound(audio, tuple(spans), tuple(prominences)) if spans else analyse_sound(audio)


def _spectral(audio: Audio, start_s: float, stop_s: float) -> dict[str, float]:
    count = int(np.clip((stop_s - start_s) / _HOP_S, _FEWEST_FRAMES, _MOST_FRAMES))
    # Evenly spaced frames could fall between all the beats of a long loop.
    within = (0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1 if count == _MOST_FRAMES else 0.5
    times_s = start_s + (np.arange(count) + within) * (stop_s - start_s) / count
    return spectral_series(audio, times_s).medians()


def _of_note(sound: Sound, index: int) -> dict[str, float]:
    audio, span = sound.audio, sound.spans[index]
    if span.duration_s > LONGEST_NOTE_S:
        harmonics = analyse_harmonics(audio, replace(span, offset_s=span.onset_s + LONGEST_NOTE_S))
    else:
        harmonics = sound.note(index).harmonics
    found = harmonic_series(audio, harmonics).medians()
    vibrato = vibrato_series(harmonics)
    if vibrato.values:
        found |= _vibrato(vibrato.values, vibrato.weights)
    earliest_s = span.onset_s - _LOOK_BACK_S
    if index and (before := sound.spans[index - 1]).offset_s < span.offset_s:
        earliest_s = min(max(earliest_s, before.offset_s - _OVERLAP_S), span.onset_s - _OVERLAP_S)
    return found | temporal_descriptors(
        audio.samples, span.onset_s, span.offset_s, f0_hz=span.f0_hz, earliest_s=earliest_s
    )


def _of_notes(sound: Sound, progress: Progress) -> dict[str, float]:
    """Medians over the notes, by prominence. Of many notes, an even sample is drawn likewise."""
    weights = np.array(sound.prominences) + 1e-30
    indices = np.arange(len(weights))
    if len(indices) > _MOST_NOTES:
        drawn = (np.arange(_MOST_NOTES) + 0.5) / _MOST_NOTES * weights.sum()
        indices, weights = np.unique(np.searchsorted(np.cumsum(weights), drawn), return_counts=True)
    notes = []
    for done, index in enumerate(indices.tolist()):
        progress(done / len(indices), "Describing")
        notes.append(_of_note(sound, index))
    columns = {key: np.array([note.get(key, np.nan) for note in notes]) for key in DESCRIPTORS}
    medians = {key: weighted_median(column, weights) for key, column in columns.items()}
    return medians | _vibrato(columns, weights)


def _vibrato(values: Mapping[str, Floats], weights: Floats) -> dict[str, float]:
    return typical_vibrato(values["vibrato_rate_hz"], values["vibrato_depth_cents"], weights)


def _is_mostly_notes(sound: Sound) -> bool:
    """A drum's ring may pass for a short note, which says nothing of its stroke."""
    samples = sound.audio.samples
    within = sum(_energy(samples[_samples_of(span)]) for span in sound.spans)
    return within > _PITCHED_SHARE * _energy(samples)


def _samples_of(span: NoteSpan) -> slice:
    return slice(
        max(round((span.onset_s - _OVERLAP_S) * RATE_HZ), 0), round(span.offset_s * RATE_HZ)
    )


def _energy(samples: Float32) -> float:
    """Without that of an offset."""
    squares = total = 0.0
    for block in blocks(samples):
        squares += float(np.einsum("i,i->", block, block, dtype=float))
        total += float(block.sum(dtype=float))
    return squares - total**2 / max(len(samples), 1)


def _values(found: Mapping[str, float]) -> Values:
    values = {key: float(found.get(key, np.nan)) for key in DESCRIPTORS}
    # Medians of shares do not add up to 1 by themselves.
    total = sum(values[key] for key in _TRISTIMULUS) or np.nan
    values |= {key: values[key] / total for key in _TRISTIMULUS}
    return {key: value if np.isfinite(value) else None for key, value in values.items()}
