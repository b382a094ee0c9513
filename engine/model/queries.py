"""What views and methods ask of a model."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Arrays, Float32, Float64, Floats, log_softmax
from engine.model.types import Model
from engine.space.envelopes import AUDIBLE_DB
from engine.space.spectra import audible_frames, spectra_of
from engine.space.traces import SAME, Plane, Trace

UNKNOWN_LOG_PROBABILITY = -30.0


def note_path(
    model: Model, note: Note, *, audio: Audio | None = None, smooth_s: float = 0.0
) -> Float64:
    """A point for each frame of `note.harmonics`.

    The path rests at its ends while the note is lost in the noise.

    Parameters
    ----------
    audio : Audio, optional
        Without it, an MFCC space has only the partials to go by.
    smooth_s : float
        The length of a moving average.

    Returns
    -------
    ndarray, shape (frames, dimensions)
        In standard deviations of the space.
    """
    harmonics = note.harmonics
    first, last = audible_frames(harmonics.loudness_db, AUDIBLE_DB[model.settings.level])
    spectra = spectra_of(harmonics, audio=audio if _needs_audio(model) else None)
    points = model.space.project(model.space.envelopes(spectra))
    frames = np.clip(np.arange(len(points)), first, last)
    reach = round(smooth_s / 2 / np.diff(harmonics.times_s[:2])[0]) if last > first else 0
    taper = np.hanning(2 * reach + 3)[1:-1]
    neighbours = np.clip(frames[:, None] + np.arange(-reach, reach + 1), first, last)
    path: Array = taper / taper.sum() @ points[neighbours]
    return path


def distance_table(model: Model, names: Sequence[str] | None = None) -> Floats:
    """How far apart instruments lie: the mean distance between their GP curves.

    Returns
    -------
    ndarray, shape (names, names)
        In standard deviations of the space.

    References
    ----------
    Burred, Röbel and Sikora (2010), eq. 14.
    """
    names = model.names if names is None else names
    curves = [model.prototypes[name].whole.curve.mean for name in names]
    table = [[np.linalg.norm(a - b, axis=1).mean() for b in curves] for a in curves]
    return np.array(table).reshape(len(names), len(names))


def in_model_order(model: Model, part: Arrays, log_probabilities: Float32) -> Floats:
    """A part's scores as log-probabilities over the model's instruments.

    Parameters
    ----------
    log_probabilities : ndarray, shape (..., the part's instruments)

    Returns
    -------
    ndarray, shape (..., the model's instruments)
        Instruments that the part has not learnt get next to no chance.
    """
    known = {str(name): column for column, name in enumerate(part["instruments"])}
    result = np.full((*log_probabilities.shape[:-1], len(model.names)), UNKNOWN_LOG_PROBABILITY)
    for column, name in enumerate(model.names):
        if name in known:
            result[..., column] = log_probabilities[..., known[name]]
    return log_softmax(result)


def _needs_audio(model: Model) -> bool:
    return model.settings.representation == "mfcc"


def instrument_points(model: Model, names: Sequence[str]) -> Float64:
    """The most typical point of each instrument: the centre of its sustain.

    Returns
    -------
    ndarray, shape (names, dimensions)
        In standard deviations of the space.
    """
    centres = [model.prototypes[name].whole.sustain.mean for name in names]
    return np.array(centres, float).reshape(len(names), model.space.dimensions)


def instrument_at(model: Model, point: Floats) -> str | None:
    """The instrument whose typical point this is, if any."""
    matches = np.abs(instrument_points(model, model.names) - point).max(axis=1) < SAME
    return model.names[int(matches.argmax())] if matches.any() else None


def instrument_trace(model: Model, first: str, second: str) -> Trace:
    """From one instrument to another, through all dimensions."""
    ends = instrument_points(model, (first, second))
    return Trace.through(
        f"{first[:1].upper()}{first[1:]} → {second}", ends, between=(first, second)
    )


def describe_hidden(model: Model, plane: Plane, trace: Trace) -> str:
    """What the components that the map does not show are doing along a trace."""
    hidden = plane.hidden(trace.vertices(model.space.dimensions))
    if not hidden.size:
        return "The map shows all there is."
    ends = trace.vertices(model.space.dimensions)[[0, -1]]
    # In another model's space the same coordinates are no longer those instruments.
    if trace.between and trace.between == tuple(instrument_at(model, end) for end in ends):
        return "All else moves from {} to {}.".format(*trace.between)
    if np.ptp(hidden, axis=0).max() > SAME:
        return "All else changes along this trace."
    if np.abs(hidden).max() < SAME:
        return "All else stays as in the average sound."
    for name, centre in zip(model.names, instrument_points(model, model.names), strict=True):
        if np.abs(plane.hidden(centre) - hidden[0]).max() < SAME:
            return f"All else stays as in {name}."
    return "All else stays as it was when this was drawn."
