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
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from engine.arrays import Array, Arrays
from engine.errors import ModelError
from engine.probabilities import log_softmax
from engine.recognition import network
from engine.recognition.measurements import LENGTHS, WIDTH
from engine.storage.atomic import atomic_write

PART = "recogniser"


@dataclass(frozen=True)
class Judgement:
    """Log-probabilities for each of some crops.

    `instruments` is (crops, instruments), given that an instrument plays at all; `pitched` is
    (crops,), that one does; `variants` is (crops, saxophones).
    """

    instruments: Array
    pitched: Array
    variants: Array


class Recogniser:
    """A part made ready to run. Raises `ModelError` if its arrays do not fit together."""

    def __init__(self, part: Arrays) -> None:
        self._weights = {
            name: array.astype(np.float32) if array.dtype.kind == "f" else array
            for name, array in part.items()
        }
        try:
            summaries = self.summarise([np.zeros((LENGTHS[0], WIDTH))])
            trial = self.judge(summaries)
            fits = trial.instruments.shape == (1, len(part["instruments"]))
            fits &= trial.variants.shape == (1, len(part["variants"]))
            fits &= part["background"].shape[1:] == summaries.shape[1:]
            fits &= bool(np.isfinite(trial.instruments).all())
        except (KeyError, ValueError, TypeError, IndexError):
            fits = False
        if not fits:
            raise ModelError("the model's recogniser is damaged")

    def summarise(self, measured: Sequence[Array]) -> Array:
        """One vector per measured crop, from which everything else follows."""
        return network.summarise(self._weights, measured)

    def embed(self, summaries: Array) -> Array:
        """Vectors in which one instrument's notes lie close together."""
        return network.embed(self._weights, summaries)

    def head_inputs(self, summaries: Array) -> Array:
        """What heads and gates see: the earlier layer keeps traits that no known class needed."""
        return np.concatenate([summaries, self.embed(summaries)], axis=1)

    def judge(self, summaries: Array) -> Judgement:
        """Calibrated log-probabilities of summarised crops."""
        weights = self._weights
        known = len(weights["network_instruments"])
        logits = network.logits(weights, summaries)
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
        return Judgement(scores, pitched, log_softmax(logits[:, known + 1 :]))


def read_part(path: Path) -> Arrays:
    """A part as `scripts/train_recogniser.py` writes it."""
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
