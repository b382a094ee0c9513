"""What speaks for each instrument playing a voice. Two views err differently, and are added.

They are the ensemble network's of the voice's notes, and the recogniser's of a few seconds with the
other voices taken out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float64, Floats, Ints, log_softmax
from engine.core.instruments import OTHER_FAMILY
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.default.roll import PianoRoll
from engine.detection.default.separation import Separator
from engine.model.types import Model
from engine.recognition.default.classifier import score_spans
from engine.recognition.default.harmonic_features import LONGEST_S

FUSION = (0.75, 0.83, 0.25)
"""The weight of each view, and the power of a voice's weight by which its evidence grows.

From `scripts/research/ensembles/calibrate.py`.
"""
USUAL_WEIGHT, _MOST_WEIGHT = 8.0, 16.0

# Our choices. A user's instrument has the range of the notes that it was taught with.
_OUT_OF_RANGE = 8.0  # nats
_RANGE_MARGIN = 7  # semitones

# Speed only.
_EXCERPT_S, _EXCERPT_NOTES = 3.5, 8
_BEFORE_S, _AFTER_S = 0.2, 0.3


@dataclass(frozen=True)
class Voice:
    """The `notes` of one player in one section, as indices into the piece, and how much they say.

    `views` (2, instruments) holds the mean log-probabilities of each view, for the model's
    instruments. The first is NaN for those that it does not know.
    """

    notes: Ints
    weight: float
    views: Float64

    def evidence(self, fusion: Sequence[float] = FUSION) -> Floats:
        """Log-probabilities. A user's own instruments keep what the recogniser gives them."""
        *weights, growth = fusion
        scales = np.array(weights) * (min(self.weight, _MOST_WEIGHT) / USUAL_WEIGHT) ** growth
        result, is_known = log_softmax(self.views[1]), np.isfinite(self.views[0])
        if is_known.any():
            fused = log_softmax(scales @ self.views[:, is_known])
            result[is_known] = fused + np.logaddexp.reduce(result[is_known])
        return result


def range_costs(model: Model, roll: PianoRoll) -> Floats:
    """For each instrument, what it costs that some of these notes lie far outside its range.

    The networks rank the instruments that might play, but not the unlikely against the impossible.
    """
    low, high = np.transpose([(each.low_midi, each.high_midi) for each in model.instruments])
    beyond = np.maximum(low - roll.midi[:, None], roll.midi[:, None] - high)
    return _OUT_OF_RANGE * np.average(beyond > _RANGE_MARGIN, 0, roll.weight + 1e-9)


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
