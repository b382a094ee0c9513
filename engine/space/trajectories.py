"""A note's way through the space, cut and resampled as prototypes are."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Float64, Floats
from engine.space.basis import Space
from engine.space.envelopes import AUDIBLE_DB, interpolate
from engine.space.spectra import NoteSketch
from engine.space.types import CURVE_STEPS, Cloud


@dataclass(frozen=True, eq=False)
class Stretch:
    """Part of a note at evenly timed steps: `points` (steps, dimensions) and `gain_db` (steps,)."""

    points: Float64
    gain_db: Float64
    duration_s: float


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One note: a stretch for each name in `CURVE_STEPS`, and the cloud of its sustain."""

    sketch: NoteSketch
    stretches: dict[str, Stretch]
    sustain: Cloud


def trajectory_of(
    space: Space, sketch: NoteSketch, envelopes_db: Floats | None = None
) -> Trajectory:
    """Project a note into the space, and resample each of its stretches.

    Parameters
    ----------
    envelopes_db : ndarray, shape (frames, grid), optional
        Those of its audible part, if at hand; this saves computing them again.
    """
    sketch = sketch.within(AUDIBLE_DB[space.settings.level])
    if envelopes_db is None:
        envelopes_db = space.envelopes(sketch.spectra)
    points, gain_db = space.decompose(envelopes_db)
    times_s = sketch.spectra.times_s
    last = len(times_s) - 1
    bounds = {
        "curve": (0, last),
        "attack": (0, sketch.attack_end),
        "release": (sketch.release_start, last),
        "decay": (sketch.attack_end, last),
    }
    columns = np.vstack([points.T, gain_db])
    stretches = {}
    for name, (first, final) in bounds.items():
        duration_s = float(times_s[final] - times_s[first])
        steps = CURVE_STEPS[name]
        steps_s = times_s[first] + duration_s / (steps - 1) * np.arange(steps)
        values = interpolate(columns, np.interp(steps_s, times_s, np.arange(last + 1)))
        stretches[name] = Stretch(values[:-1].T, values[-1], duration_s)
    held = slice(sketch.attack_end, sketch.release_start + 1)
    centre = points[held].mean(axis=0)
    deviations = points[held] - centre
    sustain = Cloud(
        mean=centre,
        covariance=deviations.T @ deviations / len(deviations),
        gain_db=float(gain_db[held].mean()),
        duration_s=float(times_s[sketch.release_start] - times_s[sketch.attack_end]),
    )
    return Trajectory(sketch, stretches, sustain)
