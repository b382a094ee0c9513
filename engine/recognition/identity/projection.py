"""From the recogniser's features to the map's three coordinates.

A linear layer turns the features into discriminants, whose softmax blends the places. How the
sound's qualities differ from those usual at that blend then moves it aside. No score, ranking or
verdict enters, and a moment, a note and a recording differ only in what is averaged beforehand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, Float64, Floats, log_softmax
from engine.core.errors import ModelError
from engine.model.identity import PART, has_map
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL, recogniser_of
from engine.recognition.default.crops import Crop
from engine.recognition.default.recogniser import Cells, FusedRecogniser, Layers
from engine.recognition.default.spectrogram_network import CELL_FRAMES, FRAME_RATE_HZ
from engine.recognition.identity.qualities import Qualities, qualities_of

# Our choices. The reach is under half the least distance, so qualities alone leave no instrument.
_PER_QUALITY = np.array([0.015, 0.008, 0.38])  # per dB, dB and octave
_REACH = 0.48
_WINDOW_FRAMES, _HOP_FRAMES = 4 * CELL_FRAMES, 2 * CELL_FRAMES


@dataclass(frozen=True, eq=False)
class NoteReading:
    """What the map reads in one note.

    Attributes
    ----------
    discriminants : ndarray, shape (units,)
    qualities : Qualities
    times_s, moments : ndarray, shape (moments,) and (moments, units)
        The discriminants over time; there are none unless they were asked for.
    """

    discriminants: Floats
    qualities: Qualities
    times_s: Float64
    moments: Floats


class Projection:
    """A map part, ready to run on the layers of its recogniser."""

    def __init__(self, part: Arrays, recogniser: FusedRecogniser) -> None:
        self.recogniser = recogniser
        self._weights, self._bias = part["weights"], part["bias"]
        self._first_units, self._sharpness = part["first_units"].item(), part["sharpness"].item()
        self._places, self._qualities = (part[n][part["owners"]] for n in ("places", "qualities"))

    def discriminants(self, layers: Layers) -> Float32:
        """Log-weights, (crops, units), of the units' places."""
        values: Array = self.recogniser.head_inputs(layers) @ self._weights + self._bias
        for unit in range(self._first_units, values.shape[1]):
            values[:, unit] += np.logaddexp.reduce(values[:, :unit], axis=1)
        return values

    def blend(self, discriminants: Floats) -> Floats:
        """Each unit's share, (..., units), of a position."""
        return np.exp(log_softmax(self._sharpness * discriminants))

    def position(self, blend: Floats, qualities: Floats) -> Float64:
        """Points (..., 3) from a `blend` and (..., 3) qualities."""
        aside = (qualities - blend @ self._qualities) * _PER_QUALITY
        length = np.linalg.norm(aside, axis=-1, keepdims=True) / _REACH + 1e-9
        return np.asarray(blend @ self._places + aside * np.tanh(length) / length, float)

    def read(
        self, crops: Sequence[Crop], layers: Layers, cells: Cells | None = None
    ) -> list[NoteReading]:
        """One reading per note that has crops. With their `cells`, it follows each over time."""
        discriminants, readings = self.discriminants(layers), []
        for _, members in groupby(range(len(crops)), key=lambda index: crops[index].note):
            rows = list(members)
            times_s, moments = [np.empty(0)], [discriminants[:0]]
            for row in rows if cells is not None else ():
                own_s, changes = self._changes(layers, row, crops[row], cells or {})
                times_s.append(own_s)
                moments.append(discriminants[row] + changes)
            mean = np.array([crops[row].weight for row in rows]) @ discriminants[rows]
            qualities = qualities_of([crops[row] for row in rows])
            readings.append(NoteReading(mean, qualities, np.hstack(times_s), np.vstack(moments)))
        return readings

    def _changes(self, layers: Layers, row: int, crop: Crop, cells: Cells) -> tuple[Array, Array]:
        """Times within a crop, and how the discriminants then differ from their mean."""
        start, stop = crop.frames
        width = min(_WINDOW_FRAMES, stop - start)
        starts = np.arange(start, stop - width + 1, _HOP_FRAMES)
        windows = np.column_stack([starts, starts + width])
        values = self.discriminants(self.recogniser.narrowed(layers, row, crop, windows, cells))
        times_s = crop.start_s + (windows.mean(axis=1) - start) / FRAME_RATE_HZ
        return times_s, values - values.mean(axis=0)


@lru_cache(maxsize=2)
def projection_of(model: Model) -> Projection | None:
    """The model's map, if it has one. Raises `ModelError` if it is not its recogniser's."""
    if not has_map(model) or not NEURAL.available(model):
        return None
    part, recogniser = model.parts[PART], recogniser_of(model)
    if not isinstance(recogniser, FusedRecogniser) or len(part["weights"]) != recogniser.features:
        raise ModelError("the model's map does not fit its recogniser")
    return Projection(part, recogniser)
