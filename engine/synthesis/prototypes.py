"""The sound of prototypes' envelopes alone, which models without characters must keep."""

from collections.abc import Mapping

import numpy as np

from engine.core.arrays import Array, Float32, Float64, Floats
from engine.core.instruments import instrument_named
from engine.core.progress import Progress, no_progress
from engine.core.tuning import midi_to_hz
from engine.model.types import Model
from engine.space.types import Curve, Prototype
from engine.synthesis.oscillators import Partials, frame_times, harmonic_numbers, render
from engine.synthesis.points import residuals_db

# Our choices, from no paper. The shares are of the note's duration.
_MOST_ATTACK_SHARE, _MOST_RELEASE_SHARE = 0.3, 0.3
_SETTLING_S = 0.12
_VIBRATO_HZ, _VIBRATO_RISE_S = 5.6, 0.5


def synthesise_prototype(
    model: Model,
    shares: str | Mapping[str, float],
    *,
    midi: float,
    duration_s: float,
    traits: bool = True,
    progress: Progress = no_progress,
) -> Float32:
    """A note with the attack, sustain and release (or decay) of the register that holds `midi`.

    Parameters
    ----------
    shares : str | Mapping[str, float]
        An instrument's name, or names with shares that sum to 1 for a morph.
    traits : bool
        Add each harmonic's usual distance from the envelope.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    shares = {shares: 1.0} if isinstance(shares, str) else shares
    times_s = frame_times(duration_s)
    points, gain_db = prototype_course(model, shares, times_s, midi)
    cents = sum(share * instrument_named(name).vibrato_cents for name, share in shares.items())
    vibrato = np.minimum(times_s / _VIBRATO_RISE_S, 1) * np.sin(2 * np.pi * _VIBRATO_HZ * times_s)
    f0_hz = midi_to_hz(midi + cents / 100 * vibrato)
    numbers = harmonic_numbers(midi_to_hz(midi))
    envelopes_db = model.space.back_project(points) + gain_db[:, None]
    levels_db = model.space.sample(envelopes_db, f0_hz[:, None] * numbers, f0_hz)
    if traits:
        levels_db += np.array(list(shares.values())) @ residuals_db(model, list(shares), midi)
    return render(Partials(f0_hz, numbers, levels_db), progress=progress)


def prototype_course(
    model: Model, shares: Mapping[str, float], times_s: Floats, midi: float
) -> tuple[Float64, Float64]:
    """Points (times, dimensions) and gains in dB (times,) of a note that ends at the last time."""
    course = np.zeros((len(times_s), model.space.dimensions + 1))
    for name, share in shares.items():
        knots_s, knots = _knots(model.prototypes[name].at(midi), float(times_s[-1]))
        course += share * np.stack([np.interp(times_s, knots_s, row) for row in knots.T], axis=1)
    return course[:, :-1], course[:, -1]


def _knots(prototype: Prototype, duration_s: float) -> tuple[Array, Array]:
    """Times, and rows of a point with its gain. Only the sustain or decay is stretched."""
    attack_s = min(prototype.attack.duration_s, _MOST_ATTACK_SHARE * duration_s)
    parts = [_spread(prototype.attack, 0, attack_s)]
    if prototype.sustained:
        release_at_s = duration_s - min(
            prototype.release.duration_s, _MOST_RELEASE_SHARE * duration_s
        )
        settling_s = min(_SETTLING_S, (release_at_s - attack_s) / 4)
        held = np.append(prototype.sustain.mean, prototype.sustain.gain_db)
        held_s = np.array([attack_s + settling_s, release_at_s - settling_s])
        parts.append((held_s, np.stack([held, held])))
        parts.append(_spread(prototype.release, release_at_s, duration_s))
    else:
        decay_s, decay = _spread(prototype.decay, attack_s, duration_s)
        parts.append((decay_s[1:], decay[1:]))
    return np.concatenate([times for times, _ in parts]), np.vstack([rows for _, rows in parts])


def _spread(curve: Curve, start_s: float, end_s: float) -> tuple[Array, Array]:
    times_s = np.linspace(start_s, end_s, len(curve.mean))
    return times_s, np.column_stack([curve.mean, curve.gain_db])
