"""The sound of a point in the space, and of a trace through it."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.model.types import Model
from engine.progress import Progress, no_progress
from engine.synthesis.oscillators import Partials, frame_times, harmonic_numbers, render
from engine.traces.landmarks import instrument_points, nearness
from engine.traces.types import Trace
from engine.tuning import midi_to_hz

_TRAIT_REACH = 1.2
"""At this many standard deviations from an instrument, half of its traits remain."""
_REST_SHARE = 0.1


def traits_db(model: Model, names: Sequence[str], shares: Array, midi: float) -> Array:
    """Offsets of the harmonics, (..., partials), for `shares` (..., names) of some instruments.

    An envelope is a function of frequency, so it cannot hold what moves with the pitch, such as
    a clarinet's weak even harmonics. These offsets put that back.
    """
    offsets_db = np.zeros((len(names), len(harmonic_numbers(midi_to_hz(midi)))))
    for row, name in zip(offsets_db, names, strict=True):
        residual_db = model.prototypes[name].at(midi).harmonic_residual_db[: len(row)]
        row[: len(residual_db)] = residual_db
    return shares @ offsets_db


def nearby_traits_db(model: Model, points: Array, midi: float) -> Array:
    """The traits of whichever instruments lie close to each point; far from all, none."""
    shares = nearness(points, instrument_points(model, model.names), _TRAIT_REACH)
    return traits_db(model, model.names, shares, midi)


def trace_traits_db(model: Model, trace: Trace, fractions: Array, midi: float) -> Array:
    """The traits at fractions 0..1 of a trace's length, (fractions, partials)."""
    if trace.between and set(trace.between) <= set(model.names):
        return traits_db(model, trace.between, np.stack([1 - fractions, fractions], -1), midi)
    return nearby_traits_db(model, trace.at(fractions, model.space.dimensions), midi)


def harmonic_levels_db(model: Model, points: Array, midi: float) -> Array:
    """The envelopes of points (..., dimensions), read at a pitch's harmonics: (..., partials)."""
    f0_hz = float(midi_to_hz(midi))
    space = model.space
    return space.sample(space.back_project(points), f0_hz * harmonic_numbers(f0_hz), f0_hz)


def synthesise_point(
    model: Model,
    point: Array,
    *,
    midi: float,
    duration_s: float,
    offsets_db: Array | float = 0.0,
    progress: Progress = no_progress,
) -> Array:
    """A steady tone with the envelope of `point`; `offsets_db` are added to its harmonics."""
    levels_db = harmonic_levels_db(model, point, midi) + offsets_db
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
) -> Array:
    """One tone that travels the trace as `trace_progress` says, at an even loudness."""
    fractions = trace_progress(frame_times(duration_s), duration_s)
    levels_db = harmonic_levels_db(model, trace.at(fractions, model.space.dimensions), midi)
    if traits:
        levels_db = levels_db + trace_traits_db(model, trace, fractions, midi)
    return _steady(levels_db, midi, progress)


def trace_progress(times_s: Array, duration_s: float) -> Array:
    """How far along its trace a tone is. It rests at both ends, so that they can be heard."""
    return np.clip((times_s / duration_s - _REST_SHARE) / (1 - 2 * _REST_SHARE), 0, 1)


def _steady(levels_db: Array, midi: float, progress: Progress) -> Array:
    f0_hz = float(midi_to_hz(midi))
    partials = Partials(np.full(len(levels_db), f0_hz), harmonic_numbers(f0_hz), levels_db)
    return render(partials, steady=True, progress=progress)
