"""The timbre space: whitened PCA of envelopes (Burred, Röbel and Sikora, 2010, eqs. 1 and 2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, Float32, Float64, Floats
from engine.dsp.mel import dct_basis
from engine.space.envelopes import envelopes, interpolate
from engine.space.settings import Settings
from engine.space.spectra import Spectra

# Our choices, from no paper.
_SHAPE_MEAN_DB = -40.0  # the mean level that every shape is given
_LEAST_VARIANCE_DB2 = 1e-2
_ROLL_OFF_DB_PER_OCTAVE = 24.0  # above the grid

# Filling in bands that a recording lacks; ours too.
_LEAST_NOISE_DB2 = 16.0
_FILLING_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Space:
    """Maps spectral envelopes (dB at `grid_hz`) to points and back.

    Points are whitened: one unit is one standard deviation on every axis.

    Attributes
    ----------
    grid_hz, mean_db : ndarray, shape (grid,)
    basis : ndarray, shape (dimensions, grid)
        Orthonormal rows.
    spread_db : ndarray, shape (dimensions,)
        The standard deviation of the training frames along each row.
    total_variance_db2 : float
        Their variance in all directions.
    """

    settings: Settings
    grid_hz: Floats
    mean_db: Float32
    basis: Floats
    spread_db: Floats
    total_variance_db2: float

    @property
    def dimensions(self) -> int:
        return len(self.basis)

    @property
    def explained_variance(self) -> Float32:
        """The share (0 to 1) of the training variance that each axis carries."""
        shares: Array = np.square(self.spread_db) / self.total_variance_db2
        return shares

    @property
    def axes_db(self) -> Floats:
        """How the envelope changes per unit along each axis, (dimensions, grid)."""
        axes: Array = self.spread_db[:, None] * self.basis
        return axes

    def truncated(self, dimensions: int) -> "Space":
        """The same space with only its first axes."""
        return replace(self, basis=self.basis[:dimensions], spread_db=self.spread_db[:dimensions])

    def envelopes(self, spectra: Spectra) -> Float64:
        """A note's envelopes on this space's grid, (frames, grid); NaN marks missing bands."""
        return envelopes(spectra, self.settings, self.grid_hz)

    def project(self, envelopes_db: Floats) -> Float64:
        """Envelopes (..., grid) to points (..., dimensions). NaN bands count as unknown."""
        return self.decompose(envelopes_db)[0]

    def decompose(self, envelopes_db: Floats) -> tuple[Float64, Float64]:
        """Points, and the gain in dB that `back_project` of each lacks."""
        shapes_db, gain_db = _split_gain(self.filled(envelopes_db), self.settings)
        return (shapes_db - self.mean_db) @ self.basis.T / self.spread_db, gain_db

    def back_project(self, points: Floats) -> Floats:
        """Points (..., up to `dimensions`) to envelopes (..., grid); axes left off are at 0."""
        envelopes_db: Array = points @ self.axes_db[: points.shape[-1]] + self.mean_db
        return envelopes_db

    def sample(self, envelopes_db: Floats, freqs_hz: Floats, f0_hz: float | Floats) -> Float64:
        """Envelopes (frames, grid) read at `freqs_hz`, (count,) or (frames, count).

        One envelope (grid,) gives (count,). Past the top of the grid the level rolls off. Only
        partial indexing uses `f0_hz`, a number or (frames,).
        """
        if self.settings.representation == "partials":
            freqs_hz = freqs_hz * self.grid_hz[0] / np.asarray(f0_hz)[..., None]
        positions = np.interp(freqs_hz, self.grid_hz, np.arange(len(self.grid_hz)))
        cubic = self.settings.representation == "cubic"
        levels_db = interpolate(np.atleast_2d(envelopes_db), positions, cubic=cubic)
        levels_db -= _ROLL_OFF_DB_PER_OCTAVE * np.log2(np.maximum(freqs_hz / self.grid_hz[-1], 1))
        return levels_db[0] if envelopes_db.ndim == positions.ndim == 1 else levels_db

    def filled(self, envelopes_db: Floats) -> Floats:
        """Missing bands replaced by their most likely levels, given the bands that are known.

        A band that is missing in one frame is taken to be missing in all.
        """
        missing = np.isnan(envelopes_db).reshape(-1, len(self.grid_hz)).any(axis=0)
        if not missing.any():
            return envelopes_db
        axes = self.axes_db.astype(np.float64)
        unexplained = self.total_variance_db2 * (1 - self.explained_variance.sum())
        prior = np.full(len(axes), max(unexplained / len(self.grid_hz), _LEAST_NOISE_DB2))
        if self.settings.level == "frame":
            axes, prior = np.vstack([axes, np.ones(len(self.grid_hz))]), np.append(prior, 1e-9)
        known = axes[:, ~missing]
        regression = np.linalg.solve(known @ known.T + np.diag(prior), known).T @ axes[:, missing]
        result = envelopes_db.copy()
        deviation_db = envelopes_db[..., ~missing] - self.mean_db[~missing]
        result[..., missing] = self.mean_db[missing] + deviation_db @ regression
        return result


def fit_space(
    notes_db: Sequence[Floats], weights: Floats, *, settings: Settings, grid_hz: Floats
) -> Space:
    """The space of some notes' envelopes.

    An MFCC space has the cosine transform for its basis. Asking for more dimensions than the
    envelopes have gives all that there are.

    Parameters
    ----------
    notes_db : sequence of ndarray, shape (frames, grid)
        NaN marks missing bands.
    weights : ndarray, shape (notes,)
        Each note is weighted as a whole.
    grid_hz : ndarray, shape (grid,)

    References
    ----------
    Burred, Röbel and Sikora (2010), section III-B, eqs. 1 and 2.
    """
    space = _fit_complete([_held(note) for note in notes_db], weights, settings, grid_hz)
    if any(np.isnan(note[0, -1]) for note in notes_db):
        for _ in range(_FILLING_ROUNDS):
            filled = [space.filled(note) for note in notes_db]
            space = _fit_complete(filled, weights, settings, grid_hz)
    return space


def _fit_complete(
    notes_db: Sequence[Array], weights: Array, settings: Settings, grid_hz: Array
) -> Space:
    bands = len(grid_hz)
    mean_db, moment = np.zeros(bands), np.zeros((bands, bands))
    for note_db, weight in zip(notes_db, weights / weights.sum(), strict=True):
        shapes_db, _ = _split_gain(note_db, settings)
        mean_db += weight * shapes_db.mean(axis=0)
        moment += weight / len(shapes_db) * (shapes_db.T @ shapes_db)
    covariance = moment - np.outer(mean_db, mean_db)
    level_axes = int(settings.level == "frame")
    if settings.representation == "mfcc":
        basis = dct_basis(bands)[level_axes:]
    else:
        basis = np.linalg.eigh(covariance)[1].T[::-1][: bands - level_axes]
        # An eigenvector's sign is arbitrary; let every axis point towards "brighter".
        basis = basis * np.where(basis @ np.linspace(-1, 1, bands) < 0, -1, 1)[:, None]
    variances = np.maximum(np.einsum("dg,gh,dh->d", basis, covariance, basis), _LEAST_VARIANCE_DB2)
    return Space(
        settings=settings,
        grid_hz=grid_hz.astype(np.float32),
        mean_db=mean_db.astype(np.float32),
        basis=basis[: settings.dimensions].astype(np.float32),
        spread_db=np.sqrt(variances[: settings.dimensions]).astype(np.float32),
        total_variance_db2=float(variances.sum()),
    )


def _split_gain(envelopes_db: Array, settings: Settings) -> tuple[Array, Array]:
    # Removing the mean is linear, unlike removing the peak, so every point is a sound's shape.
    if settings.level == "note":
        return envelopes_db, np.zeros(envelopes_db.shape[:-1])
    gain_db = envelopes_db.mean(axis=-1) - _SHAPE_MEAN_DB
    return envelopes_db - gain_db[..., None], gain_db


def _held(note_db: Array) -> Array:
    """A first guess at the missing top bands: the highest known level."""
    known = int(np.count_nonzero(~np.isnan(note_db[0])))
    return np.where(np.isnan(note_db), note_db[:, known - 1 : known], note_db)
