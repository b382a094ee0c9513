"""Collapses an instrument's notes into prototypes.

The GP form follows Burred, Röbel and Sikora (2010), section IV; the segmental form Burred and
Röbel (2010), section 4.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, Float32, Float64
from engine.space.basis import Space
from engine.space.envelopes import floor_of
from engine.space.trajectories import Trajectory
from engine.space.types import RESIDUAL_PARTIALS, Cloud, Curve, Prototype, Prototypes
from engine.space.weights import collection_weights

# Registers and trimmed notes. Our choices, from no paper.
_ONE_PROTOTYPE_SEMITONES = 24
_REGISTER_SEMITONES = 14
_FEWEST_REGISTER_NOTES = 6
_FEWEST_WHOLE_NOTES = 3

# Tuned with the five-instrument 10-fold test and left-out collections in view (docs/methods.md).
# Variances are pulled towards a typical one, as if this many notes had shown it.
_PRIOR_NOTES = 2.0
_PRIOR_VARIANCE = 0.4  # in the space's whitened units


@dataclass(frozen=True, eq=False)
class Member:
    """One training note. A `trimmed` one may have lost its attack and release."""

    trajectory: Trajectory
    collection: str = ""
    trimmed: bool = False


def fit_prototypes(space: Space, members: Sequence[Member]) -> Prototypes:
    """The prototypes of one instrument.

    References
    ----------
    Burred, Röbel and Sikora (2010), section IV; Burred and Röbel (2010), section 4.
    """
    whole = _fit_prototype(space, members)
    if space.settings.pooling == "plain":
        return Prototypes(whole)
    midis = np.array([member.trajectory.sketch.midi for member in members])
    registers = [
        _fit_prototype(space, [members[index] for index in indices])
        for indices in _registers(midis)
    ]
    # Whether an instrument sustains does not depend on the pitch, and all its notes tell it best.
    share = whole.sustained_share
    return Prototypes(whole, tuple(replace(each, sustained_share=share) for each in registers))


def _registers(midis: Array) -> list[Array]:
    """Note indices of equal pitch ranges of about an octave, or wider ones if notes are scarce."""
    low, high = int(midis.min()), int(midis.max())
    if high - low <= _ONE_PROTOTYPE_SEMITONES:
        return []
    for count in range(math.ceil((high - low) / _REGISTER_SEMITONES), 1, -1):
        edges = itertools.pairwise(np.linspace(low, high + 1, count + 1))
        groups = [np.flatnonzero((midis >= start) & (midis < stop)) for start, stop in edges]
        if min(len(group) for group in groups) >= _FEWEST_REGISTER_NOTES:
            return groups
    return []


def _fit_prototype(space: Space, members: Sequence[Member]) -> Prototype:
    notes = [member.trajectory for member in members]
    weights = np.full(len(notes), 1 / len(notes))
    if space.settings.pooling == "balanced":
        weights = collection_weights([member.collection for member in members])
    is_whole = np.array([not member.trimmed for member in members])
    edge_weights = weights
    if is_whole.sum() >= _FEWEST_WHOLE_NOTES:
        edge_weights = weights * is_whole / (weights @ is_whole)
    midis = [note.sketch.midi for note in notes]
    sustain = _fit_cloud(notes, weights)
    return Prototype(
        low_midi=min(midis),
        high_midi=max(midis),
        typical_midi=round(float(np.median(midis))),
        note_count=len(notes),
        sustained_share=min(float(weights @ [note.sketch.sustained for note in notes]), 1.0),
        curve=_fit_curve("curve", notes, weights, weights),
        attack=_fit_curve("attack", notes, edge_weights, weights),
        sustain=sustain,
        release=_fit_curve("release", notes, edge_weights, weights),
        decay=_fit_curve("decay", notes, edge_weights, weights),
        harmonic_residual_db=_harmonic_residual(space, notes, weights, sustain),
    )


def _fit_curve(name: str, notes: Sequence[Trajectory], weights: Array, all_weights: Array) -> Curve:
    """The tube of the notes that `weights` admits, moved to the centre of all the notes.

    Trimmed notes thus say where the instrument lies, but not how it starts and ends.
    """
    stretches = [note.stretches[name] for note in notes]
    mean, variance = _moments(np.array([stretch.points for stretch in stretches]), weights)
    centres = np.array([note.sustain.mean for note in notes])
    own_centre, own_variance = _moments(centres, weights)
    centre, centre_variance = _moments(centres, all_weights)
    variance += np.maximum(centre_variance - own_variance, 0)
    gain_db = weights @ np.array([stretch.gain_db for stretch in stretches])
    gain_db += (all_weights - weights) @ [note.sustain.gain_db for note in notes]
    return Curve(
        mean=_smoothed(mean + centre - own_centre),
        variance=_smoothed(_shrunk(variance, _PRIOR_VARIANCE, weights)),
        gain_db=gain_db.astype(np.float32),
        duration_s=_typical_s([stretch.duration_s for stretch in stretches], weights),
    )


def _fit_cloud(notes: Sequence[Trajectory], weights: Array) -> Cloud:
    centres = np.array([note.sustain.mean for note in notes])
    mean = weights @ centres
    between = (centres - mean).T * weights @ (centres - mean)
    within = np.tensordot(weights, [note.sustain.covariance for note in notes], axes=1)
    covariance = _shrunk(between + within, _PRIOR_VARIANCE * np.eye(len(mean)), weights)
    return Cloud(
        mean=mean.astype(np.float32),
        covariance=((covariance + covariance.T) / 2).astype(np.float32),
        gain_db=float(weights @ [note.sustain.gain_db for note in notes]),
        duration_s=_typical_s([note.sustain.duration_s for note in notes], weights),
    )


def _harmonic_residual(
    space: Space, notes: Sequence[Trajectory], weights: Array, sustain: Cloud
) -> Array:
    envelope_db = space.back_project(sustain.mean)
    total_db, total_weight = np.zeros(RESIDUAL_PARTIALS), np.zeros(RESIDUAL_PARTIALS)
    for note, weight in zip(notes, weights, strict=True):
        spectra = note.sketch.spectra
        held = slice(note.sketch.attack_end, note.sketch.release_start + 1)
        f0_hz = float(spectra.f0_hz[held].mean())
        freqs_hz = f0_hz * spectra.ratios[:RESIDUAL_PARTIALS]
        if space.settings.representation != "partials":
            freqs_hz = freqs_hz[freqs_hz <= space.grid_hz[-1]]
        count = len(freqs_hz)
        floor_db = floor_of(spectra, space.settings)[held]
        levels_db = np.maximum(spectra.levels_db[held, :count], floor_db).mean(axis=0)
        model_db = space.sample(envelope_db, freqs_hz, f0_hz) + note.sustain.gain_db
        total_db[:count] += weight * (levels_db - model_db)
        total_weight[:count] += weight
    # A partial that few notes have is left near the envelope.
    return (total_db / np.maximum(total_weight, 0.5)).astype(np.float32)


def _moments(values: Array, weights: Array) -> tuple[Array, Array]:
    mean = np.tensordot(weights, values, axes=1)
    return mean, np.tensordot(weights, np.square(values - mean), axes=1)


def _shrunk(variance: Array, prior: float | Array, weights: Array) -> Array:
    count = 1 / float(weights @ weights)
    return (count * variance + _PRIOR_NOTES * prior) / (count - 1 + _PRIOR_NOTES)


def _smoothed(steps: Array) -> Array:
    """Takes the jitter of a small sample out of a curve, and leaves its ends in place."""
    result = steps.astype(np.float32)
    for _ in range(2):
        result[1:-1] = (result[:-2] + 2 * result[1:-1] + result[2:]) / 4
    return result


def _typical_s(durations_s: Sequence[float], weights: Array) -> float:
    return float(np.exp(weights @ np.log(np.maximum(durations_s, 0.01))))


@dataclass(frozen=True, eq=False)
class Surface:
    """A prototype envelope: `mean_db` and `variance_db2` are (`times_s`, `grid_hz`)."""

    times_s: Float64
    grid_hz: Float32
    mean_db: Float32
    variance_db2: Float32


def curve_surface(space: Space, curve: Curve) -> Surface:
    """The mean and variance envelopes of a tube, in dB below a note's peak.

    References
    ----------
    Burred, Röbel and Sikora (2010), eqs. 11 and 12.
    """
    return Surface(
        times_s=np.linspace(0, curve.duration_s, len(curve.mean)),
        grid_hz=space.grid_hz,
        mean_db=space.back_project(curve.mean) + curve.gain_db[:, None],
        variance_db2=curve.variance @ np.square(space.axes_db),
    )


def cloud_profile(space: Space, cloud: Cloud) -> tuple[Float32, Float32]:
    """The mean (dB) and variance (dB²) of a sustain's envelope, each (grid,)."""
    variance_db2 = np.einsum("dg,de,eg->g", space.axes_db, cloud.covariance, space.axes_db)
    return space.back_project(cloud.mean) + cloud.gain_db, variance_db2
