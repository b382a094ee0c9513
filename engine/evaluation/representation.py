"""How compact, accurate and general each representation is (Burred et al., 2010, section III-D).

As in the paper, each instrument gets a space of its own, and the test notes are projected into it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Array, Float32, Float64, Floats
from engine.core.errors import TableError
from engine.core.progress import Progress, no_progress
from engine.evaluation.metrics import Curves
from engine.evaluation.plan import Design
from engine.space.basis import Space, fit_space
from engine.space.envelopes import AUDIBLE_DB, INDEXED_PARTIALS, envelopes, floor_of, make_grid
from engine.space.settings import Settings
from engine.space.spectra import Spectra
from engine.training.examples import Example

REPRESENTATIONS = {
    "linear": "Linear", "cubic": "Cubic", "partials": "Partial indexing", "mfcc": "MFCC",
}  # fmt: skip
DIMENSIONS = tuple(range(1, 21))
_MEASURES = (
    ("Explained variance", "Explained variance (%)"),
    ("Relative spectral error", "Relative spectral error (%)"),
    ("Train/test cloud distance", "Distance per dimension (standard deviations)"),
)

# Our choices.
_FEWEST_NOTES = 3
_MOST_CLOUD_POINTS = 500
_TOP_HZ = 10_000.0


def representation_curves(
    design: Design, examples: Sequence[Example], *, progress: Progress = no_progress
) -> list[Curves]:
    """The three measures against dimension, averaged over folds and then over instruments."""
    divided = [fold.divide(examples) for fold in design.folds]
    splits: dict[str, list[tuple[list[Example], list[Example]]]] = {}
    for name in sorted({note.label.instrument for note in examples}):
        for sides in divided:
            train, test = ([n for n in side if n.label.instrument == name] for side in sides)
            if len(train) >= _FEWEST_NOTES and test:
                splits.setdefault(name, []).append((train, test))
    if not splits:
        raise TableError(f"no instrument has {_FEWEST_NOTES} notes to train on and one to test")

    measured: dict[str, list[Array]] = {title: [] for title in REPRESENTATIONS.values()}
    for done, (name, own) in enumerate(splits.items()):
        for representation, title in REPRESENTATIONS.items():
            progress(done / len(splits), f"Measuring the representations of {name}")
            settings = replace(
                design.plan.settings, representation=representation, dimensions=DIMENSIONS[-1]
            )
            measured[title].append(_measure_instrument(own, settings))
    means = {title: np.mean(results, axis=0) for title, results in measured.items()}
    protocol = f"{design.protocol} Mean over {len(splits)} spaces of one instrument each."
    return [
        Curves(
            title, "Dimensions", y_label, DIMENSIONS,
            {name: values[row].tolist() for name, values in means.items()}, protocol,
        )
        for row, (title, y_label) in enumerate(_MEASURES)
    ]  # fmt: skip


def spectral_errors(space: Space, spectra: Spectra, envelopes_db: Floats) -> Float64:
    """The relative spectral error of each frame with 1, 2, ... dimensions.

    Every representation is read at the same partials: the first twenty, up to 10 kHz.

    Parameters
    ----------
    envelopes_db : ndarray, shape (frames, grid)
        In dB below the note's peak.

    Returns
    -------
    ndarray, shape (dimensions, frames)
        Shares, not per cent.

    References
    ----------
    Burred, Röbel and Sikora (2010), eq. 6.
    """
    audible = np.median(spectra.freqs_hz[:, :INDEXED_PARTIALS], axis=0) <= _TOP_HZ
    count = max(int(audible.sum()), 1)
    true_db = np.maximum(
        spectra.levels_db[:, :count].astype(float), floor_of(spectra, space.settings)
    )
    freqs_hz = spectra.freqs_hz[:, :count]
    if space.settings.representation == "partials":
        # A stretched partial keeps its index, wherever it lies.
        freqs_hz = spectra.f0_hz[:, None] * np.arange(1, count + 1)
    points, gain_db = space.decompose(envelopes_db)
    steps_db = points.T[:, :, None] * space.axes_db[:, None, :]
    rebuilt_db = np.cumsum(steps_db, axis=0) + space.mean_db + gain_db[:, None]
    read_db = space.sample(
        rebuilt_db.reshape(-1, len(space.grid_hz)),
        np.tile(freqs_hz, (space.dimensions, 1)),
        np.tile(spectra.f0_hz, space.dimensions),
    ).reshape(space.dimensions, *true_db.shape)
    energy = np.maximum(np.square(true_db).sum(axis=1), 1.0)
    errors: Array = np.sqrt(np.square(read_db - true_db).sum(axis=2) / energy)
    return errors


def cloud_distances(train: Floats, test: Floats) -> Float32:
    """The distance between two clouds with 1, 2, ... dimensions.

    Parameters
    ----------
    train, test : ndarray, shape (points, dimensions)

    Returns
    -------
    ndarray, shape (dimensions,)
        In standard deviations of `train`, per dimension.

    References
    ----------
    Burred, Röbel and Sikora (2010), eq. 3.
    """
    covariance = np.atleast_2d(np.cov(train.T)) + 1e-6 * np.eye(train.shape[1])
    # A triangular whitening is nested: its first d axes are Mahalanobis for the first d dimensions.
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    train, test = ((_thinned(cloud) @ whitening).astype(np.float32) for cloud in (train, test))
    squares = np.zeros((len(train), len(test)), np.float32)
    distances = []
    for axis in range(train.shape[1]):
        squares += np.square(train[:, axis, None] - test[:, axis])
        both_ways = np.sqrt(squares.min(axis=1)).mean() + np.sqrt(squares.min(axis=0)).mean()
        distances.append(both_ways / (axis + 1))
    return np.array(distances)


def _measure_instrument(
    splits: Sequence[tuple[list[Example], list[Example]]], settings: Settings
) -> Array:
    """(measures, `DIMENSIONS`), with NaN past the dimensions that the representation has."""
    notes = {id(note): note for train, test in splits for note in (*train, *test)}
    grid_hz = make_grid(settings, np.array([note.sketch.midi for note in notes.values()]))
    heard = {key: n.sketch.within(AUDIBLE_DB[settings.level]).spectra for key, n in notes.items()}
    notes_db = {key: envelopes(spectra, settings, grid_hz) for key, spectra in heard.items()}
    results = np.full((len(splits), len(_MEASURES), len(DIMENSIONS)), np.nan)
    for result, (train, test) in zip(results, splits, strict=True):
        train_db, test_db = ([notes_db[id(note)] for note in side] for side in (train, test))
        space = fit_space(train_db, np.ones(len(train)), settings=settings, grid_hz=grid_hz)
        errors = [
            spectral_errors(space, heard[id(note)], note_db).mean(axis=1)
            for note, note_db in zip(test, test_db, strict=True)
        ]
        clouds = (np.concatenate([*map(space.project, side)]) for side in (train_db, test_db))
        result[:, : space.dimensions] = (
            100 * np.cumsum(space.explained_variance),
            100 * np.mean(errors, axis=0),
            cloud_distances(*clouds),
        )
    mean: Array = results.mean(axis=0)
    return mean


def _thinned(points: Array) -> Array:
    count = min(len(points), _MOST_CLOUD_POINTS)
    return points[np.linspace(0, len(points) - 1, count).astype(int)]
