"""Which sounds an evaluation uses, and how it parts them into training and test."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from engine.core.errors import TableError
from engine.labels.types import LabelledSound, Skipped
from engine.space.settings import DEFAULT, Settings
from engine.training.examples import Example

BY_COLLECTION = "collection"
K_FOLD = "kfold"
NO_SPLIT = "none"

Item = TypeVar("Item")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`split` is `BY_COLLECTION`, `K_FOLD`, `NO_SPLIT`, or None for the first that is possible.

    `leave_out` names the collections to test, one at a time (default: each). `most` caps the
    files per instrument and collection, and `instruments` keeps only those named.
    """

    split: str | None = None
    folds: int = 10
    leave_out: tuple[str, ...] = ()
    most: int | None = None
    instruments: tuple[str, ...] = ()
    seed: int = 0
    settings: Settings = DEFAULT
    workers: int | None = None


@dataclass(frozen=True)
class Fold:
    """Files to train on and files to test. No file is on both sides."""

    name: str
    train: tuple[LabelledSound, ...]
    test: tuple[LabelledSound, ...]

    def divide(self, examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
        """The notes of the training files, and those of the test files."""
        train, test = ({sound.path for sound in side} for side in (self.train, self.test))
        return (
            [note for note in examples if note.label.path in train],
            [note for note in examples if note.label.path in test],
        )


@dataclass(frozen=True)
class Design:
    """A plan applied to some sounds. `skipped` are the files that it cannot use."""

    plan: Plan
    split: str
    sounds: tuple[LabelledSound, ...]
    folds: tuple[Fold, ...]
    skipped: tuple[Skipped, ...] = ()

    @property
    def protocol(self) -> str:
        """One sentence that says what the figures mean."""
        names = {sound.instrument for sound in self.sounds}
        size = f"{len(self.sounds):,} files of {len(names)} instruments"
        if self.plan.most:
            size += f" (at most {self.plan.most} per instrument and collection)"
        if self.split == K_FOLD:
            return f"{size}; {len(self.folds)}-fold, so within-collection."
        if self.split == BY_COLLECTION:
            return f"{size}; left out in turn: {', '.join(fold.name for fold in self.folds)}."
        return f"{size}; a finished model, tested on all of them."


def design_evaluation(sounds: Iterable[LabelledSound], plan: Plan) -> Design:
    """Choose the files and the folds. Raises `TableError` if the sounds do not allow the plan."""
    unique = list({sound.path: sound for sound in sounds}.values())
    skipped = tuple(Skipped(s.path, "no instrument label") for s in unique if not s.instrument)
    chosen = _chosen([sound for sound in unique if sound.instrument], plan)
    split = plan.split or (
        BY_COLLECTION if plan.leave_out or testable_collections(chosen) else K_FOLD
    )
    if split != NO_SPLIT and len({sound.instrument for sound in chosen}) < 2:
        raise TableError("an evaluation needs sounds of at least two instruments")
    if split == K_FOLD:
        folds = _k_folds(chosen, plan)
    else:
        folds = _collection_folds(chosen, plan.leave_out, train=split == BY_COLLECTION)
    if split == NO_SPLIT:
        chosen = [sound for fold in folds for sound in fold.test]
    return Design(plan, split, tuple(chosen), tuple(folds), skipped)


def testable_collections(sounds: Sequence[LabelledSound]) -> list[str]:
    """The collections that share an instrument with the rest, and leave two to tell apart."""
    pairs = {(sound.collection, sound.instrument) for sound in sounds if sound.instrument}
    testable = []
    for name in sorted({collection for collection, _ in pairs} - {""}):
        others = {instrument for collection, instrument in pairs if collection != name}
        if len(others) > 1 and any((name, instrument) in pairs for instrument in others):
            testable.append(name)
    return testable


def _chosen(sounds: list[LabelledSound], plan: Plan) -> list[LabelledSound]:
    if not sounds:
        raise TableError("no sound has an instrument label: use a subfolder per instrument")
    _require_known(plan.instruments, {sound.instrument for sound in sounds}, "instrument")
    low, high = plan.settings.low_midi, plan.settings.high_midi
    groups: dict[str, list[LabelledSound]] = {}
    for sound in sounds:
        wanted = not plan.instruments or sound.instrument in plan.instruments
        if wanted and (sound.midi is None or low <= sound.midi <= high):
            groups.setdefault(f"{sound.instrument}/{sound.collection}", []).append(sound)
    if not groups:
        raise TableError("no labelled sound lies within the chosen pitch range")
    kept = {
        sound.path
        for name, group in groups.items()
        for sound in _shuffled(group, name, plan.seed)[: plan.most]
    }
    return [sound for sound in sounds if sound.path in kept]


def _shuffled(items: Sequence[Item], group: str, seed: int) -> list[Item]:
    """Each group has its own order, so its sample does not depend on what else is in the set."""
    random = np.random.default_rng([seed, zlib.crc32(ascii(group).encode())])
    return [items[index] for index in random.permutation(len(items))]


def _k_folds(sounds: list[LabelledSound], plan: Plan) -> list[Fold]:
    """Each instrument's files are dealt round the folds. The notes of one file stay together."""
    dealt = sorted(_shuffled(sounds, "", plan.seed), key=lambda sound: sound.instrument)
    if len(dealt) == len({sound.instrument for sound in dealt}):
        raise TableError("k-fold needs at least two files of an instrument")
    count = min(plan.folds, len(dealt))
    return [
        Fold(
            f"fold {fold + 1}",
            tuple(sound for index, sound in enumerate(dealt) if index % count != fold),
            tuple(dealt[fold::count]),
        )
        for fold in range(count)
    ]


def _collection_folds(
    sounds: list[LabelledSound], named: Sequence[str], *, train: bool
) -> list[Fold]:
    present = {sound.collection for sound in sounds}
    _require_known(named, present - {""}, "collection")
    possible = testable_collections(sounds) if train else sorted(present)
    if lonely := [name for name in named if name not in possible]:
        raise TableError(f"leaving out {lonely[0]} leaves too few of its instruments to train on")
    if not possible:
        raise TableError(
            "leaving a collection out needs a table whose collection column names at least two "
            "that share an instrument"
        )
    return [
        Fold(
            name or "all sounds",
            tuple(sound for sound in sounds if train and sound.collection != name),
            tuple(sound for sound in sounds if sound.collection == name),
        )
        for name in dict.fromkeys(named or possible)
    ]


def _require_known(wanted: Iterable[str], present: set[str], noun: str) -> None:
    for name in wanted:
        if name not in present:
            choices = ", ".join(sorted(present)) or "none"
            raise TableError(f"the sounds have no {noun} called {name!r}; they have {choices}")
