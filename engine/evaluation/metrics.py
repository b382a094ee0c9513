"""Scores of a classifier's verdicts, and the curves in which experiments report them.

Sounds are scored only if their instrument was in training. Every trained instrument competes for
each verdict, and a sound that got no verdict counts as wrong.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Array, Bools, Float64, Floats, Ints
from engine.core.instruments import OTHER_FAMILY, family_of

NO_VERDICT = "no verdict"
CONFIDENT = 0.8
_RELIABILITY_BINS = 10


@dataclass(frozen=True)
class ReliabilityBin:
    """The verdicts whose confidence lies in `low`..`high`."""

    low: float
    high: float
    count: int
    confidence: float
    accuracy: float


@dataclass(frozen=True)
class Calibration:
    """Whether confidence can be believed.

    `coverage` is the share of the sounds with a verdict of `CONFIDENT` or more, and
    `confident_accuracy` the share of those that is right (None if there are none).
    `expected_error` is the count-weighted gap between confidence and accuracy over `bins` (ECE).
    """

    confident_accuracy: float | None
    coverage: float
    expected_error: float
    bins: tuple[ReliabilityBin, ...]


@dataclass(frozen=True)
class Confusion:
    """`counts[i, j]` sounds of `truths[i]` were called `guesses[j]`.

    `guesses` starts with `truths`, so that the right answers lie on the diagonal.
    """

    truths: tuple[str, ...]
    guesses: tuple[str, ...]
    counts: Ints

    @property
    def shares(self) -> Float64:
        """`counts` with each row summing to 1."""
        shares: Array = self.counts / self.counts.sum(axis=1, keepdims=True)
        return shares


@dataclass(frozen=True, eq=False)
class Predictions:
    """What one method said about some sounds.

    `probabilities` is (sounds, names); a row of zeros is a sound that got no verdict. `truths`,
    `paths` and `collections` have one entry per sound. Build one with `of`, which sets aside the
    sounds whose instrument is not among `names` and counts them in `unscored`.
    """

    names: tuple[str, ...]
    truths: tuple[str, ...]
    probabilities: Float64
    paths: tuple[str, ...]
    collections: tuple[str, ...]
    unscored: int = 0

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        truths: Sequence[str],
        probabilities: Floats,
        *,
        paths: Sequence[object] | None = None,
        collections: Sequence[str] | None = None,
    ) -> "Predictions":
        """Gather verdicts, keeping those on instruments that the method was trained on."""
        known = [row for row, truth in enumerate(truths) if truth in names]
        return cls(
            tuple(names),
            tuple(str(truths[row]) for row in known),
            np.asarray(probabilities, float).reshape(len(truths), len(names))[known],
            tuple("" if paths is None else str(paths[row]) for row in known),
            tuple("" if collections is None else str(collections[row]) for row in known),
            len(truths) - len(known),
        )

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> "Predictions":
        """Several folds as one. An instrument that a fold lacked has probability 0 there."""
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        blocks = [np.zeros((len(part), len(names))) for part in parts]
        for block, part in zip(blocks, parts, strict=True):
            block[:, [names.index(name) for name in part.names]] = part.probabilities
        return cls(
            names,
            tuple(truth for part in parts for truth in part.truths),
            np.concatenate([np.zeros((0, len(names))), *blocks]),
            tuple(path for part in parts for path in part.paths),
            tuple(collection for part in parts for collection in part.collections),
            sum(part.unscored for part in parts),
        )

    def __len__(self) -> int:
        return len(self.truths)

    @property
    def confidences(self) -> Float64:
        """The best guess's probability for each sound; 0 without a verdict."""
        confidences: Array = self.probabilities.max(axis=1, initial=0.0)
        return confidences

    @property
    def guesses(self) -> tuple[str, ...]:
        """The best guess for each sound, or `NO_VERDICT`."""
        return tuple(
            self.names[int(row.argmax())] if row.any() else NO_VERDICT for row in self.probabilities
        )

    @property
    def right(self) -> Bools:
        """Whether each best guess is the true instrument."""
        return np.array(self.guesses, str) == np.array(self.truths, str)

    def accuracy(self) -> float:
        """The plain share of right verdicts, as the papers report it."""
        return float(self.right.mean()) if len(self) else float("nan")

    def recalls(self) -> dict[str, float]:
        """The share of right verdicts for each true instrument."""
        return self._by_instrument(self.right)

    def balanced_accuracy(self) -> float:
        """The mean of `recalls`: each instrument counts the same, however many sounds it has."""
        return self._balanced(self.right)

    def top_accuracy(self, ranks: int = 3) -> float:
        """The balanced share of sounds whose instrument is among the first `ranks` guesses."""
        columns = np.array([self.names.index(truth) for truth in self.truths], int)
        best = np.argsort(-self.probabilities, axis=1, kind="stable")[:, :ranks]
        is_ranked = self.probabilities[np.arange(len(self)), columns] > 0
        return self._balanced((best == columns[:, None]).any(axis=1) & is_ranked)

    def family_accuracy(self) -> float:
        """The share of best guesses that lie in the right family, balanced over instruments."""
        pairs = zip(self.truths, self.guesses, strict=True)
        return self._balanced(
            np.array([_family(truth) == _family(guess) for truth, guess in pairs])
        )

    def calibration(self) -> Calibration:
        """Confidence against accuracy, over the sounds that got a verdict."""
        confidences, right = self.confidences, self.right
        places = np.ceil(confidences * _RELIABILITY_BINS - 1e-9).clip(1, _RELIABILITY_BINS) - 1
        bins = []
        for place in np.unique(places[confidences > 0]):
            inside = (places == place) & (confidences > 0)
            bins.append(
                ReliabilityBin(
                    float(place / _RELIABILITY_BINS),
                    float((place + 1) / _RELIABILITY_BINS),
                    int(inside.sum()),
                    float(confidences[inside].mean()),
                    float(right[inside].mean()),
                )
            )
        gap = sum(each.count * abs(each.confidence - each.accuracy) for each in bins)
        confident = confidences >= CONFIDENT
        return Calibration(
            float(right[confident].mean()) if confident.any() else None,
            float(confident.sum() / max(len(self), 1)),
            gap / max(sum(each.count for each in bins), 1),
            tuple(bins),
        )

    def confusion(self) -> Confusion:
        """Rows for the instruments tested; columns also for any other answer that was given."""
        guessed = self.guesses
        truths = tuple(name for name in self.names if name in self.truths)
        others = (name for name in (*self.names, NO_VERDICT) if name not in truths)
        guesses = (*truths, *(name for name in others if name in guessed))
        counts = np.zeros((len(truths), len(guesses)), int)
        for truth, guess in zip(self.truths, guessed, strict=True):
            counts[truths.index(truth), guesses.index(guess)] += 1
        return Confusion(truths, guesses, counts)

    def cell(self, truth: str, guess: str) -> list[int]:
        """The sounds in one cell of `confusion`, most confident first."""
        pairs = zip(self.truths, self.guesses, strict=True)
        rows = [row for row, pair in enumerate(pairs) if pair == (truth, guess)]
        confidences = self.confidences
        return sorted(rows, key=lambda row: -confidences[row])

    def _by_instrument(self, hits: Array) -> dict[str, float]:
        truths = np.array(self.truths, str)
        tested = (name for name in self.names if name in self.truths)
        return {name: float(hits[truths == name].mean()) for name in tested}

    def _balanced(self, hits: Array) -> float:
        shares = list(self._by_instrument(hits).values())
        return float(np.mean(shares)) if shares else float("nan")


def _family(name: str) -> str:
    """Two uncatalogued instruments are not known to be related: each is its own family."""
    family = family_of(name)
    return f"{family}: {name}" if family == OTHER_FAMILY else family


@dataclass(frozen=True)
class Curves:
    """Each series has one value per `x`, NaN where there is none.

    The labels end with the unit in brackets, if there is one. `protocol` says what was trained
    and tested, and whether the figures are within-collection.
    """

    title: str
    x_label: str
    y_label: str
    x: Sequence[float | str]
    series: Mapping[str, Sequence[float]]
    protocol: str = ""

    def rows(self) -> list[list[float | str]]:
        """A header that carries the units, then one row per `x`; a gap is an empty cell."""
        header: list[float | str] = [self.x_label]
        header += [f"{name}: {self.y_label}" for name in self.series]
        columns = [["" if math.isnan(y) else float(y) for y in ys] for ys in self.series.values()]
        return [header, *map(list, zip(self.x, *columns, strict=True))]
