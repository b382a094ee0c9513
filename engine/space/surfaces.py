"""Prototypes back in time and frequency (Burred, Röbel and Sikora, 2010, eqs. 11 and 12)."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array
from engine.space.basis import Space
from engine.space.types import Cloud, Curve


@dataclass(frozen=True, eq=False)
class Surface:
    """A prototype envelope: `mean_db` and `variance_db2` are (`times_s`, `grid_hz`)."""

    times_s: Array
    grid_hz: Array
    mean_db: Array
    variance_db2: Array


def curve_surface(space: Space, curve: Curve) -> Surface:
    """The mean and variance envelopes of a tube, in dB below a note's peak."""
    return Surface(
        times_s=np.linspace(0, curve.duration_s, len(curve.mean)),
        grid_hz=space.grid_hz,
        mean_db=space.back_project(curve.mean) + curve.gain_db[:, None],
        variance_db2=curve.variance @ np.square(space.axes_db),
    )


def cloud_profile(space: Space, cloud: Cloud) -> tuple[Array, Array]:
    """The mean (dB) and variance (dB²) of a sustain's envelope, each (grid,)."""
    variance_db2 = np.einsum("dg,de,eg->g", space.axes_db, cloud.covariance, space.axes_db)
    return space.back_project(cloud.mean) + cloud.gain_db, variance_db2
