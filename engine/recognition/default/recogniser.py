"""A model's "recogniser" part: the networks, and the heads that users have taught it.

Arrays of the part:
- the harmonic network's layers, `network_instruments`, `variants`, the `collections` that it heard,
  and `background`, summaries of typical notes;
- the spectrogram network's layers and the `fusion`. A part of format 1 has neither, and is
  calibrated by `prior` and `temperature`;
- `head_weights` and `head_bias`, in a user's model: they replace the networks' own verdict.
  `head_refused` marks the user's instruments that the networks take for no instrument;
- `gate_weights` and `gate_bias`, a column for each lesson of Add an Instrument: its notes against
  all before it. `gate_targets` says which instrument each gate speaks for;
- `instruments`: the head's or else the networks', then the added ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, Floats, Ints, log_softmax
from engine.core.errors import ModelError
from engine.core.instruments import instrument_named
from engine.recognition.default import harmonic_network, spectrogram_network
from engine.recognition.default.crops import Crop
from engine.recognition.default.fusion import KINDS, Fusion, Outputs, fuse, refusal
from engine.recognition.default.harmonic_features import LENGTHS, WIDTH
from engine.storage.files import atomic_write

PART = "recogniser"
_EXAMPLES_AT_ONCE = 256  # memory only

Cells = dict[int, tuple[Floats, Float32]]
"""The spectrogram network's cells by their passage's `id`, with the passage to keep that valid."""


@dataclass(frozen=True)
class CropScores:
    """What the recogniser says of each of some crops.

    Attributes
    ----------
    instruments, lead : ndarray, shape (crops, instruments)
        Log-probabilities, given that an instrument plays at all: whose note it is, and who leads.
    pitched : ndarray, shape (crops,)
        The log-probability that one does.
    variants : ndarray, shape (crops, saxophones)
        Log-probabilities.
    accompanying : ndarray, shape (crops, instruments)
        The probability that each is heard behind the lead.
    spoken : ndarray, shape (crops,)
        The probability of speech, given that no instrument plays.
    """

    instruments: Floats
    lead: Floats
    pitched: Floats
    variants: Floats
    accompanying: Floats
    spoken: Floats


@dataclass(frozen=True, eq=False)
class Layers:
    """Summaries, and each network's last hidden layer for them; all are (crops, units)."""

    summaries: Float32
    harmonic: Float32
    spectrogram: Float32


Summaries = Float32 | Layers
"""Whoever asks several things of the same summaries passes their `Layers`, computed once."""


class Recogniser:
    """The harmonic network alone, as models of format 1 have it. Get one from `load_recogniser`."""

    fusion: Fusion | None = None

    def __init__(self, part: Arrays) -> None:
        self._weights = {
            # The largest array is read only once.
            name: array.astype(np.float32)
            if array.dtype.kind == "f" and name != "background"
            else array
            for name, array in part.items()
        }
        members, width, _ = part["embed_weights"].shape
        self._harmonic_width = members * width

    @property
    def is_taught(self) -> bool:
        """Whether a user has given it a head or a gate."""
        return "head_weights" in self._weights or "gate_weights" in self._weights

    def summarise(self, crops: Sequence[Crop], cells: Cells | None = None) -> Float32:
        """One vector per crop, from which everything else follows.

        Calls that share `cells` hear each passage only once.
        """
        return harmonic_network.summarise(self._weights, [crop.measured for crop in crops])

    def layers(self, summaries: Summaries) -> Layers:
        """Run the hidden layers that follow the summaries, unless that is done."""
        if isinstance(summaries, Layers):
            return summaries
        rest = summaries[:, self._harmonic_width :]
        if self.fusion:
            rest = spectrogram_network.embed(self._weights, rest)
        return Layers(summaries, self.timbres(summaries), rest)

    def embed(self, summaries: Summaries) -> Float32:
        """Vectors in which one instrument's notes lie close together."""
        return self.layers(summaries).harmonic

    def timbres(self, summaries: Float32) -> Float32:
        """The harmonic network's share of `embed`: it tells apart notes that sound together."""
        return harmonic_network.embed(self._weights, summaries[:, : self._harmonic_width])

    def head_inputs(self, summaries: Summaries) -> Float32:
        """What heads and gates see: the earlier layer keeps traits that no known class needed."""
        layers = self.layers(summaries)
        return np.concatenate([layers.summaries, self.embed(layers)], axis=1)

    def familiarity(self, summaries: Summaries) -> Float32:
        """How like its remembered examples each crop is. Format 1 takes everything for familiar."""
        return np.ones(len(self.layers(summaries).summaries), np.float32)

    def score(self, summaries: Summaries) -> CropScores:
        """Calibrated probabilities of summarised crops."""
        weights, layers = self._weights, self.layers(summaries)
        scores = self.network_scores(layers)
        if not self.is_taught:
            return scores
        inputs = self.head_inputs(layers)
        if "head_weights" in weights:
            scores = self._by_head(scores, inputs)
        if "gate_weights" in weights:
            odds = inputs @ weights["gate_weights"] + weights["gate_bias"]
            for target, own_odds in zip(gate_targets(weights), odds.T, strict=True):
                scores = _gated(scores, target, own_odds)
        return scores

    def network_scores(self, summaries: Summaries) -> CropScores:
        """The scores before any head or gate."""
        weights = self._weights
        known = len(weights["network_instruments"])
        logits = harmonic_network.logits(weights, self.layers(summaries).harmonic)
        pitched = np.logaddexp.reduce(log_softmax(logits[:, : known + 1])[:, :known], axis=1)
        scores = log_softmax((logits[:, :known] + weights["prior"]) / weights["temperature"])
        variants = log_softmax(logits[:, known + 1 :])
        nothing = np.zeros_like(scores), np.zeros_like(pitched)
        return CropScores(scores, scores, pitched, variants, *nothing)

    def _by_head(self, scores: CropScores, inputs: Float32) -> CropScores:
        weights = self._weights
        named = log_softmax(inputs @ weights["head_weights"] + weights["head_bias"])
        # The user's instruments may be sounds that the networks would turn away.
        excused = np.exp(named) @ weights.get("head_refused", np.ones(named.shape[1]))
        pitched = np.log(excused + (1 - excused) * np.exp(scores.pitched) + 1e-12)
        nobody = np.zeros_like(named)
        return replace(scores, instruments=named, lead=named, pitched=pitched, accompanying=nobody)


class FusedRecogniser(Recogniser):
    """Both networks. A summary is the harmonic network's, then the spectrogram network's."""

    fusion: Fusion

    def __init__(self, part: Arrays) -> None:
        super().__init__(part)
        self.fusion = Fusion(*part["fusion"].tolist())
        names = part["network_instruments"].tolist()
        self.classes: list[str] = [*names, *KINDS]
        self.accompanists = np.array([instrument_named(name).accompanies for name in names])

    @property
    def features(self) -> int:
        """The length of a row of `head_inputs`."""
        return self._weights["background"].shape[1] + len(self._weights["embedding_mean"])

    def summarise(self, crops: Sequence[Crop], cells: Cells | None = None) -> Float32:
        cells = {} if cells is None else cells
        heard = []
        for crop in crops:
            assert crop.passage_db is not None
            features = self._cells_of(crop.passage_db, cells)
            heard.append(spectrogram_network.summarise(features, *crop.frames))
        return np.concatenate([super().summarise(crops), heard], axis=1)

    def narrowed(
        self, layers: Layers, index: int, crop: Crop, windows: Ints, cells: Cells
    ) -> Layers:
        """Crop `index` of `layers` with the spectrogram network attending to parts of it.

        `windows` is (count, 2): where each part starts and stops in the crop's passage.
        """
        assert crop.passage_db is not None
        features = self._cells_of(crop.passage_db, cells)
        heard = np.array([spectrogram_network.summarise(features, *each) for each in windows])
        rows = [index] * len(heard)
        summaries = np.hstack([layers.summaries[rows, : self._harmonic_width], heard])
        embedded = spectrogram_network.embed(self._weights, heard)
        return Layers(summaries, layers.harmonic[rows], embedded)

    def embed(self, summaries: Summaries) -> Float32:
        """Each network's last hidden layer at unit length, so that they count alike."""
        layers = self.layers(summaries)
        pair = layers.harmonic, layers.spectrogram
        # Of about unit size each, as the summaries beside them are.
        return np.concatenate([unit_rows(each) for each in pair], axis=1) * np.float32(16)

    def familiarity(self, summaries: Summaries) -> Float32:
        """For each crop, the cosine of its angle to the nearest remembered example."""
        return (self._directions(summaries) @ self._remembered).max(axis=1)

    def outputs(self, summaries: Summaries) -> tuple[Outputs, Float32]:
        """The networks' logits before fusion, and the mean of their logits for the saxophones."""
        known, layers = len(self.accompanists), self.layers(summaries)
        logits = harmonic_network.logits(self._weights, layers.harmonic)
        lead, presence, variants = (
            spectrogram_network.head(self._weights, name, layers.spectrogram)
            for name in ("lead", "presence", "variant")
        )
        presence = presence[:, :known] + spectrogram_network.PRESENCE_OFFSET
        outputs = Outputs(logits[:, : known + 1], lead, presence)
        return outputs, (logits[:, known + 1 :] + variants) / 2

    def network_scores(self, summaries: Summaries) -> CropScores:
        outputs, variants = self.outputs(summaries)
        own, lead, accompanying = fuse(outputs, self.fusion, self.accompanists)
        odds, spoken = refusal(outputs, self.fusion)
        pitched = -np.logaddexp(0, odds)
        return CropScores(own, lead, pitched, log_softmax(variants), accompanying, spoken)

    def presence(self, level_db: Floats) -> Floats:
        """The log-odds that each of `classes` is heard in a log-mel spectrogram."""
        cells = spectrogram_network.cell_features(self._weights, level_db)
        embedded = spectrogram_network.embed(self._weights, spectrogram_network.summarise(cells))
        odds = spectrogram_network.head(self._weights, "presence", embedded)
        return odds + spectrogram_network.PRESENCE_OFFSET

    def kind_of(self, excerpts_db: Sequence[Floats], cells: Cells | None = None) -> str:
        """Which of `KINDS` a sound with no instrument is, from log-mel spectrograms of it."""
        heard = (self._cells_of(each, {} if cells is None else cells) for each in excerpts_db)
        summaries = np.array([spectrogram_network.summarise(each) for each in heard])
        embedded = spectrogram_network.embed(self._weights, summaries)
        lead = spectrogram_network.head(self._weights, "lead", embedded)
        return KINDS[int(log_softmax(lead[:, -len(KINDS) :]).mean(axis=0).argmax())]

    @cached_property
    def _remembered(self) -> Float32:
        # As columns, the product with a few crops takes half the time.
        background = self._weights["background"]
        columns = np.empty((len(self._weights["embedding_mean"]), len(background)), np.float32)
        for first in range(0, len(background), _EXAMPLES_AT_ONCE):
            own = slice(first, first + _EXAMPLES_AT_ONCE)
            columns[:, own] = self._directions(background[own].astype(np.float32)).T
        return columns

    def _cells_of(self, passage_db: Floats, cells: Cells) -> Float32:
        if (key := id(passage_db)) not in cells:
            cells[key] = passage_db, spectrogram_network.cell_features(self._weights, passage_db)
        return cells[key][1]

    def _directions(self, summaries: Summaries) -> Float32:
        return unit_rows(self.embed(summaries) - self._weights["embedding_mean"])


def load_recogniser(part: Arrays) -> Recogniser:
    """A part made ready to run. Raises `ModelError` if its arrays do not fit together."""
    passage_db = np.zeros((1, spectrogram_network.BANDS), np.float32)
    blank = Crop(0, 1.0, np.zeros((LENGTHS[0], WIDTH), np.float16), passage_db, (0, 1))
    try:
        recogniser = FusedRecogniser(part) if "fusion" in part else Recogniser(part)
        summaries = recogniser.summarise([blank])
        trial = recogniser.score(summaries)
        fits = trial.instruments.shape == (1, len(part["instruments"]))
        fits &= trial.variants.shape == (1, len(part["variants"]))
        fits &= part["background"].shape[1:] == summaries.shape[1:]
        fits &= bool(np.isfinite(trial.instruments).all())
        if recogniser.fusion:
            fits &= part["embedding_mean"].shape == recogniser.embed(summaries).shape[1:]
    except (KeyError, ValueError, TypeError, IndexError):
        fits = False
    if not fits:
        raise ModelError("the model's recogniser is damaged")
    return recogniser


def gate_targets(part: Arrays) -> list[int]:
    """The instrument that each gate speaks for. In format 1, each adds one at the end."""
    if "gate_targets" in part:
        return [int(target) for target in part["gate_targets"]]
    count = len(part["instruments"])
    return list(range(count - len(part.get("gate_bias", ())), count))


def unit_rows(vectors: Array) -> Array:
    """Each row scaled to a length of 1."""
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + np.float32(1e-9))


def read_part(path: Path) -> Arrays:
    """A part as `write_part` leaves it. Raises `ModelError` if it is none."""
    try:
        with np.load(path, allow_pickle=False) as file:
            part = dict(file)
        load_recogniser(part)
    except (OSError, ValueError, TypeError, EOFError, BadZipFile, ModelError) as error:
        raise ModelError(f"{path}: not a recogniser network ({error})") from error
    return part


def write_part(path: Path, part: Arrays) -> None:
    """Store a part by itself, as training makes it."""
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, **part)


def _gated(scores: CropScores, target: int, odds: Floats) -> CropScores:
    """Gives instrument `target`, perhaps one more, the gate's share of every probability."""
    taught, earlier = -np.logaddexp(0, -odds), -np.logaddexp(0, odds)
    widening = ((0, 0), (0, int(target == scores.lead.shape[1])))

    def shared(log_probabilities: Floats) -> Floats:
        result = np.pad(log_probabilities + earlier[:, None], widening, constant_values=-np.inf)
        result[:, target] = np.logaddexp(result[:, target], taught)
        return result

    return replace(
        scores,
        instruments=shared(scores.instruments),
        lead=shared(scores.lead),
        pitched=np.logaddexp(scores.pitched + earlier, taught),
        accompanying=np.pad(scores.accompanying * np.exp(earlier)[:, None], widening),
    )
