"""Draws balanced training batches, each note heard through a new random equaliser."""

from collections.abc import Collection

import numpy as np

from engine.core.arrays import Array
from engine.recognition.default.harmonic_features import CUE_WIDTHS, network_input
from engine.recognition.default.random_eq import with_random_eq
from scripts.research.recogniser_v1.examples import Examples
from scripts.research.recogniser_v1.soundfonts import DRUMS

SAXOPHONES = ("soprano", "alto", "tenor", "baritone")

_RARITY = {
    "bass clarinet": 0.45, "contrabassoon": 0.35, "english horn": 0.35, "piccolo": 0.35,
    "banjo": 0.35, "mandolin": 0.25, "tubular bells": 0.35, "harmonica": 0.35, "accordion": 0.5,
    "harp": 0.6, "vibraphone": 0.6, "saxophone": 1.2, "violin": 1.15, "piano": 1.3, "voice": 1.2,
    DRUMS: 0.8,
}  # fmt: skip
"""How often an instrument is drawn, against 1 for the others: the prior that the network learns.
Rare instruments, known from one or two sources, must not take verdicts from common ones."""

_CUE_DROPOUT = 0.2


class Batches:
    """Instruments are drawn by `_RARITY`, and an instrument's sources by their worth."""

    def __init__(self, examples: Examples, *, left_out: Collection[str], size: int, seed: int):
        self._examples, self._size = examples, size
        self._random = np.random.default_rng(seed)
        kept = ~np.isin(examples.collection, list(left_out))
        names = examples.instrument.tolist()
        self.instruments = sorted(set(examples.instrument[kept].tolist()) - {DRUMS})
        self.collections = sorted(set(examples.collection[kept].tolist()))
        classes = [*self.instruments, DRUMS]
        self._labels = np.array([classes.index(n) if n in classes else 0 for n in names])
        self._variants = np.array(
            [SAXOPHONES.index(v) if v in SAXOPHONES else -1 for v in examples.variant.tolist()]
        )
        worth = examples.worth * kept
        class_worth = np.bincount(self._labels, worth)[self._labels]
        chance = worth / class_worth * [_RARITY.get(name, 1.0) for name in names]
        chance /= np.maximum(np.bincount(np.concatenate(examples.source_of)), 1)
        self._cumulative = [np.cumsum(chance[sources]) for sources in examples.source_of]
        totals = np.array([each[-1] if len(each) else 0.0 for each in self._cumulative])
        self._length_chance = totals / totals.sum()

    def draw(self) -> tuple[Array, Array, Array]:
        """Network input, instrument index (drums last) and saxophone variant (or -1)."""
        measured, sources = self._choose(self._size)
        inputs = network_input(with_random_eq(measured, self._random))
        # With any one cue missing now and then, the network cannot lean on a single one.
        kept = self._random.random((self._size, 1, len(CUE_WIDTHS))) > _CUE_DROPOUT
        inputs[:, :, : sum(CUE_WIDTHS)] *= np.repeat(kept, CUE_WIDTHS, axis=2)
        return inputs, self._labels[sources], self._variants[sources]

    def sample(self, count: int) -> list[Array]:
        """The measurements of `count` notes, drawn as for training."""
        return [self._choose(1)[0][0] for _ in range(count)]

    def _choose(self, count: int) -> tuple[Array, Array]:
        """Measurements of one length, and their sources."""
        length = self._random.choice(len(self._length_chance), p=self._length_chance)
        cumulative = self._cumulative[length]
        chosen = np.searchsorted(cumulative, self._random.random(count) * cumulative[-1])
        return self._examples.measured[length][chosen], self._examples.source_of[length][chosen]
