"""The sound of a point in the space, and of a trace through it."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Array, Float32, Float64, Floats
from engine.core.progress import Progress, no_progress
from engine.core.tuning import midi_to_hz
from engine.model.queries import instrument_points
from engine.model.types import Model
from engine.space.traces import Trace, nearness
from engine.synthesis.oscillators import Partials, frame_times, harmonic_numbers, render

# Our choices, from no paper.
TRAIT_REACH = 1.2
"""At this many standard deviations from an instrument, half of its traits remain."""
_REST_SHARE = 0.1  # of a trace's duration, at each end


def residuals_db(model: Model, names: Sequence[str], midi: float) -> Float64:
    """How far each harmonic lies above the envelope of its register, (names, partials)."""
    offsets_db = np.zeros((len(names), len(harmonic_numbers(midi_to_hz(midi)))))
    for row, name in zip(offsets_db, names, strict=True):
        residual_db = model.prototypes[name].at(midi).harmonic_residual_db[: len(row)]
        row[: len(residual_db)] = residual_db
    return offsets_db


def traits_db(model: Model, names: Sequence[str], shares: Floats, midi: float) -> Float64:
    """Offsets of the harmonics, (..., partials), for `shares` (..., names) of some instruments.

    An instrument's point is one envelope for its whole range, so it cannot hold what moves with
    the pitch: the colour of a register, or a clarinet's weak even harmonics. These put it back.
    """
    whole = instrument_points(model, names)
    registers = np.reshape([model.prototypes[n].at(midi).sustain.mean for n in names], whole.shape)
    colours_db = harmonic_levels_db(model, registers, midi) - harmonic_levels_db(model, whole, midi)
    return shares @ (colours_db + residuals_db(model, names, midi))


def point_levels_db(model: Model, points: Floats, midi: float, *, traits: bool) -> Float64:
    """The harmonics of points; with `traits`, also those of whichever instruments lie close."""
    levels_db = harmonic_levels_db(model, points, midi)
    if traits and model.names:
        shares = nearness(points, instrument_points(model, model.names), TRAIT_REACH)
        levels_db += traits_db(model, model.names, shares, midi)
    return levels_db


def trace_levels_db(
    model: Model, trace: Trace, fractions: Floats, midi: float, *, traits: bool
) -> Float64:
    """The harmonics, (fractions, partials), at fractions 0..1 of a trace's length."""
    points = trace.at(fractions, model.space.dimensions)
    if not (traits and trace.between and set(trace.between) <= set(model.names)):
        return point_levels_db(model, points, midi, traits=traits)
    shares = np.stack([1 - fractions, fractions], axis=-1)
    return harmonic_levels_db(model, points, midi) + traits_db(model, trace.between, shares, midi)


def harmonic_levels_db(model: Model, points: Floats, midi: float) -> Float64:
    """The envelopes of points (..., dimensions), read at a pitch's harmonics: (..., partials)."""
    f0_hz = float(midi_to_hz(midi))
    space = model.space
    return space.sample(space.back_project(points), f0_hz * harmonic_numbers(f0_hz), f0_hz)


def synthesise_point(
    model: Model,
    point: Floats,
    *,
    midi: float,
    duration_s: float,
    traits: bool = False,
    progress: Progress = no_progress,
) -> Float32:
    """A steady tone with the envelope of `point`.

    Parameters
    ----------
    point : ndarray, shape (dimensions,)
        In standard deviations of the space.
    traits : bool
        Add what moves with the pitch in the instruments that lie close.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    levels_db = point_levels_db(model, point, midi, traits=traits)
    frames = len(frame_times(duration_s))
    return _steady(np.broadcast_to(levels_db, (frames, len(levels_db))), midi, progress)


def synthesise_trace(
    model: Model,
    trace: Trace,
    *,
    midi: float,
    duration_s: float,
    traits: bool = True,
    progress: Progress = no_progress,
) -> Float32:
    """One tone that travels the trace as `trace_progress` says, at an even loudness.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    fractions = trace_progress(frame_times(duration_s), duration_s)
    return _steady(trace_levels_db(model, trace, fractions, midi, traits=traits), midi, progress)


def trace_progress(times_s: Floats, duration_s: float) -> Float64:
    """How far along its trace a tone is. It rests at both ends, so that they can be heard."""
    return np.clip((times_s / duration_s - _REST_SHARE) / (1 - 2 * _REST_SHARE), 0, 1)


def _steady(levels_db: Array, midi: float, progress: Progress) -> Array:
    f0_hz = float(midi_to_hz(midi))
    partials = Partials(np.full(len(levels_db), f0_hz), harmonic_numbers(f0_hz), levels_db)
    return render(partials, steady=True, progress=progress)
