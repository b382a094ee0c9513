"""A model's "recogniser" part: the network, and the heads that users have taught it.

Arrays of the part:
- the network's layers, `network_instruments`, `variants`, the `collections` that it heard, the
  `prior` and `temperature` that calibrate it, and `background`, summaries of typical notes;
- `head_weights` and `head_bias`, in a user's model: they replace the network's own verdict;
- `gate_weights` and `gate_bias`, a column for each added instrument: it against all before it;
- `instruments`: the head's or else the network's, then the added ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from engine.analysis.sound import Sound
from engine.core.arrays import Array, Arrays, Float32, Float64, Floats, log_softmax
from engine.core.errors import ModelError
from engine.model.queries import in_model_order
from engine.model.types import Model
from engine.recognition.default import harmonic_network
from engine.recognition.default.harmonic_features import LENGTHS, WIDTH, Crop, crop_notes
from engine.storage.files import atomic_write

PART = "recogniser"

# Speed and memory only.
_VARIANT_NOTES = 24


@dataclass(frozen=True)
class CropScores:
    """Log-probabilities for each of some crops.

    Attributes
    ----------
    instruments : ndarray, shape (crops, instruments)
        Given that an instrument plays at all.
    pitched : ndarray, shape (crops,)
        That one does.
    variants : ndarray, shape (crops, saxophones)
    """

    instruments: Float32
    pitched: Float32
    variants: Float32


class Recogniser:
    """A part made ready to run. Raises `ModelError` if its arrays do not fit together."""

    def __init__(self, part: Arrays) -> None:
        self._weights = {
            name: array.astype(np.float32) if array.dtype.kind == "f" else array
            for name, array in part.items()
        }
        try:
            summaries = self.summarise([np.zeros((LENGTHS[0], WIDTH))])
            trial = self.score(summaries)
            fits = trial.instruments.shape == (1, len(part["instruments"]))
            fits &= trial.variants.shape == (1, len(part["variants"]))
            fits &= part["background"].shape[1:] == summaries.shape[1:]
            fits &= bool(np.isfinite(trial.instruments).all())
        except (KeyError, ValueError, TypeError, IndexError):
            fits = False
        if not fits:
            raise ModelError("the model's recogniser is damaged")

    def summarise(self, measured: Sequence[Floats]) -> Float32:
        """One vector per measured crop, from which everything else follows."""
        return harmonic_network.summarise(self._weights, measured)

    def embed(self, summaries: Float32) -> Float32:
        """Vectors in which one instrument's notes lie close together."""
        return harmonic_network.embed(self._weights, summaries)

    def head_inputs(self, summaries: Float32) -> Float32:
        """What heads and gates see: the earlier layer keeps traits that no known class needed."""
        return np.concatenate([summaries, self.embed(summaries)], axis=1)

    def score(self, summaries: Float32) -> CropScores:
        """Calibrated log-probabilities of summarised crops."""
        weights = self._weights
        known = len(weights["network_instruments"])
        logits = harmonic_network.logits(weights, summaries)
        pitched = np.logaddexp.reduce(log_softmax(logits[:, : known + 1])[:, :known], axis=1)
        inputs = self.head_inputs(summaries)
        if "head_weights" in weights:
            scores = log_softmax(inputs @ weights["head_weights"] + weights["head_bias"])
            # The user's instruments may be sounds that the network would turn away.
            pitched = np.zeros_like(pitched)
        else:
            scores = log_softmax((logits[:, :known] + weights["prior"]) / weights["temperature"])
        if "gate_weights" in weights:
            for odds in (inputs @ weights["gate_weights"] + weights["gate_bias"]).T:
                added, earlier = -np.logaddexp(0, -odds), -np.logaddexp(0, odds)
                scores = np.column_stack([scores + earlier[:, None], added])
                pitched = np.logaddexp(pitched + earlier, added)
        return CropScores(scores, pitched, log_softmax(logits[:, known + 1 :]))


def read_part(path: Path) -> Arrays:
    """A part as `scripts/research/recogniser_v1/train.py` writes it."""
    try:
        with np.load(path, allow_pickle=False) as file:
            part = dict(file)
        Recogniser(part)
    except (OSError, ValueError, TypeError, EOFError, BadZipFile, ModelError) as error:
        raise ModelError(f"{path}: not a recogniser network ({error})") from error
    return part


def write_part(path: Path, part: Arrays) -> None:
    """The counterpart of `read_part`."""
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, **part)


def score_crops(model: Model, crops: Sequence[Crop]) -> tuple[Float64, Float32]:
    """Run the network on crops, and average each note's.

    Returns
    -------
    scores : ndarray, shape (notes, instruments)
        Log-probabilities. A row falls short of 1 by the chance that the note is a drum or a noise.
    timbres : ndarray, shape (notes, features)
        Unit vectors that lie close for one player.
    """
    recogniser = _recogniser(model)
    summaries = recogniser.summarise([crop.measured for crop in crops])
    scored = recogniser.score(summaries)
    pooling = _pooling(crops)
    scores = in_model_order(model, model.parts[PART], pooling @ scored.instruments)
    pitched = np.log(pooling @ np.exp(scored.pitched) + 1e-9).clip(max=0)
    vectors = pooling @ recogniser.embed(summaries)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9
    return scores + pitched[:, None], vectors


def saxophone_variant(model: Model, sound: Sound) -> tuple[str, float]:
    """Which saxophone plays, and how probable that is, judging by the most prominent notes."""
    recogniser = _recogniser(model)
    chosen = np.argsort(sound.prominences)[-_VARIANT_NOTES:]
    crops = crop_notes(sound.audio, [sound.spans[index] for index in chosen])
    variants = recogniser.score(recogniser.summarise([crop.measured for crop in crops])).variants
    probabilities = np.exp(log_softmax((_pooling(crops) @ variants).mean(axis=0)))
    best = int(probabilities.argmax())
    return str(model.parts[PART]["variants"][best]), float(probabilities[best])


def _pooling(crops: Sequence[Crop]) -> Array:
    """The (notes, crops) matrix that averages each note's crops."""
    matrix = np.zeros((crops[-1].note + 1 if crops else 0, len(crops)), np.float32)
    for column, crop in enumerate(crops):
        matrix[crop.note, column] = crop.weight
    return matrix


@lru_cache(maxsize=2)
def _recogniser(model: Model) -> Recogniser:
    return Recogniser(model.parts[PART])


class NeuralClassifier:
    """The network as a `Classifier`."""

    name = "default"
    title = "Default recogniser"

    def available(self, model: Model) -> bool:
        """Whether the model carries a network."""
        return PART in model.parts

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Float64:
        """Log-probabilities, (notes, instruments), of some of a sound's notes."""
        crops = crop_notes(sound.audio, [sound.spans[index] for index in indices])
        return score_crops(model, crops)[0]


NEURAL = NeuralClassifier()
