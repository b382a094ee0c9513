"""What speaks for each instrument playing a voice. Three views err differently, and are added.

They are the ensemble network's of the voice's notes, the recogniser's of a few seconds with the
other voices taken out, and the spectrogram network's of who is present in the mix.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float64, Floats, Ints, log_softmax
from engine.core.instruments import DRUMS, OTHER_FAMILY
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.default.separation import Separator
from engine.model.types import Model
from engine.recognition.default.classifier import recogniser_of, score_spans
from engine.recognition.default.harmonic_features import LONGEST_S
from engine.recognition.default.recogniser import FusedRecogniser
from engine.recognition.default.spectrogram_network import log_mel

# Fitted by maximum likelihood on the left-out material of docs/ensembles.md: the weight of each
# view, and the power of a voice's weight by which its evidence grows.
_WEIGHTS = np.array([0.65, 0.8, 0.5])
_GROWTH = 0.25
USUAL_WEIGHT, _MOST_WEIGHT = 8.0, 16.0

# Speed only.
_EXCERPT_S, _EXCERPT_NOTES = 3.5, 8
_BEFORE_S, _AFTER_S = 0.2, 0.3
_TILE_S, _TILES_PER_VOICE = 1.92, 3


@dataclass(frozen=True)
class Voice:
    """The `notes` of one player in one section, as indices into the piece, and how much they say.

    `views` (3, instruments) holds the mean log-probabilities of each view, for the model's
    instruments. The first and the last are NaN for those that they do not know.
    """

    notes: Ints
    weight: float
    views: Float64

    def evidence(self) -> Floats:
        """Log-probabilities. A user's own instruments keep what the recogniser gives them."""
        scale = (min(self.weight, _MOST_WEIGHT) / USUAL_WEIGHT) ** _GROWTH
        result, is_known = log_softmax(self.views[1]), np.isfinite(self.views[0])
        if is_known.any():
            fused = log_softmax(scale * _WEIGHTS @ np.nan_to_num(self.views[:, is_known]))
            result[is_known] = fused + np.logaddexp.reduce(result[is_known])
        return result


class Presence:
    """Who the spectrogram network hears in a recording, in tiles that are heard when needed."""

    def __init__(self, audio: Audio, model: Model) -> None:
        self._audio, self._recogniser = audio, recogniser_of(model)
        self._model = model
        self._count = max(round(audio.duration_s / _TILE_S), 1)
        self._edges_s = np.linspace(0, audio.duration_s, self._count + 1)
        self._heard: dict[int, Floats] = {}

    def during(self, onsets_s: Array, offsets_s: Array) -> Float64:
        """Log-probabilities of the model's instruments being heard where these notes are."""
        if not isinstance(self._recogniser, FusedRecogniser):
            return np.full(len(self._model.names), np.nan)
        middles = np.searchsorted(self._edges_s[1:-1], (onsets_s + offsets_s) / 2)
        filled_s = np.bincount(middles, offsets_s - onsets_s, self._count)
        full = np.flatnonzero(filled_s >= min(filled_s.max(), _TILE_S) / 2)
        chosen = full[np.unique(np.linspace(0, len(full), _TILES_PER_VOICE + 2)[1:-1].astype(int))]
        mean = np.mean([log_expit(self._odds(tile)) for tile in chosen.tolist()], axis=0)
        return known_columns(self._model, self._recogniser.classes, mean)

    def drums(self) -> tuple[float, float]:
        """The share of the time in which drums are heard, and how sure it then is of them."""
        if not isinstance(self._recogniser, FusedRecogniser):
            return 0.0, 0.0
        spread = np.linspace(0, self._count, _TILES_PER_VOICE + 2)[1:-1].astype(int).tolist()
        column = self._recogniser.classes.index(DRUMS)
        tiles = sorted(self._heard) if len(self._heard) >= _TILES_PER_VOICE else sorted(set(spread))
        chances = expit(np.array([self._odds(tile)[column] for tile in tiles], float))
        heard = chances[chances > 0.5]
        return len(heard) / len(chances), float(heard.sum() / max(len(heard), 1))

    def _odds(self, tile: int) -> Floats:
        if tile not in self._heard:
            assert isinstance(self._recogniser, FusedRecogniser)
            start, stop = np.rint(self._edges_s[tile : tile + 2] * RATE_HZ).astype(int)
            level_db = log_mel(self._audio.samples[start:stop], RATE_HZ)
            self._heard[tile] = self._recogniser.presence(level_db)
        return self._heard[tile]


def known_columns(model: Model, names: list[str], values: Floats) -> Float64:
    """`values` (..., names) in the order of the model's instruments; NaN for the user's own."""
    columns = [
        names.index(each.name) if each.name in names and each.family != OTHER_FAMILY else -1
        for each in model.instruments
    ]
    return np.where(np.array(columns) < 0, np.nan, values[..., columns].astype(float))


def heard_alone(model: Model, separator: Separator, notes: Ints, weights: Floats) -> Floats:
    """The recogniser's mean log-probabilities for the fullest few seconds of some notes."""
    roll, audio = separator.roll, separator.audio
    onsets_s, sums = roll.onset_s[notes], np.append(0, np.cumsum(weights))
    stops = np.searchsorted(onsets_s, onsets_s + _EXCERPT_S)
    first = int((sums[stops] - sums[:-1]).argmax())
    places = first + np.sort(np.argsort(-weights[first : stops[first]])[:_EXCERPT_NOTES])
    chosen = roll[notes[places]]
    offsets_s = np.minimum(chosen.offset_s, chosen.onset_s + LONGEST_S)
    start = max(round((chosen.onset_s[0] - _BEFORE_S) * RATE_HZ), 0)
    stop = min(round((offsets_s.max() + _AFTER_S) * RATE_HZ), len(audio.samples))
    is_other = np.ones((1, len(roll)), bool)
    is_other[0, notes] = False
    # Taking the others out, rather than the voice alone, keeps its breath and bow.
    alone = Audio(audio.samples[start:stop] - separator.parts(is_other, start, stop)[0])
    spans = [
        NoteSpan(onset_s - start / RATE_HZ, offset_s - start / RATE_HZ, midi_to_hz(midi))
        for onset_s, offset_s, midi in zip(chosen.onset_s, offsets_s, chosen.midi, strict=True)
    ]
    return np.average(score_spans(model, alone, spans).instruments, 0, weights[places] + 1e-9)
