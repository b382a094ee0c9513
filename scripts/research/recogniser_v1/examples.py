"""Measured scenes: the recogniser's training examples, made once and shared by every fold."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.core.arrays import Array
from engine.recognition.default.harmonic_features import LENGTHS, WIDTH, measure
from engine.storage.files import atomic_write
from scripts.research.recogniser_v1 import soundfonts
from scripts.research.recogniser_v1.bank import Source
from scripts.research.recogniser_v1.scenes import SceneRenderer

_LABELS = ("instrument", "variant", "collection", "name")


@dataclass(frozen=True)
class Examples:
    """`measured[k]` is (examples, `LENGTHS[k]`, `WIDTH`); `source_of[k]` indexes the labels.

    Each label array has one entry per source; `worth` is how much variety the source holds.
    """

    measured: tuple[Array, ...]
    source_of: tuple[Array, ...]
    instrument: Array
    variant: Array
    collection: Array
    name: Array
    worth: Array


def write_examples(path: Path, sources: Sequence[Source], *, per_worth: int, seed: int) -> None:
    """Stage and measure scenes of every source, in proportion to its worth."""
    renderer = SceneRenderer(seed)
    measured: dict[int, list[Array]] = {length: [] for length in LENGTHS}
    source_of: dict[int, list[int]] = {length: [] for length in LENGTHS}
    for index, source in enumerate(sources):
        band = _band_for(source, sources)
        for _ in range(round(per_worth * _worth(source))):
            samples, span = renderer.scene(source, band)
            rows = measure(samples, span.onset_s, span.offset_s, span.f0_hz)
            measured[len(rows)].append(rows)
            source_of[len(rows)].append(index)
    arrays = {label: np.array([getattr(each, label) for each in sources]) for label in _LABELS}
    arrays["worth"] = np.array([_worth(source) for source in sources])
    for length in LENGTHS:
        arrays[f"measured_{length}"] = np.array(measured[length], np.float16).reshape(
            -1, length, WIDTH
        )
        arrays[f"source_{length}"] = np.array(source_of[length], int)
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_examples(paths: Sequence[Path]) -> Examples:
    """Join files that `write_examples` made from the same sources."""
    files = [np.load(path) for path in paths]

    def joined(prefix: str) -> tuple[Array, ...]:
        return tuple(np.concatenate([file[f"{prefix}_{n}"] for file in files]) for n in LENGTHS)

    labels = (files[0][label] for label in (*_LABELS, "worth"))
    return Examples(joined("measured"), joined("source"), *labels)


def _worth(source: Source) -> float:
    """Grows slowly with the number of notes: a thousand notes of one oboe are still one oboe."""
    worth = float(len(source.takes) / 50) ** 0.35
    return float(0.45 * worth if source.collection == soundfonts.COLLECTION else worth)


def _band_for(source: Source, sources: Sequence[Source]) -> list[Source]:
    """Accompanists come from the source's own collection or the soundfonts, never from another,
    so that leaving a collection out removes every trace of it."""
    return [
        other
        for other in sources
        if other.collection in (source.collection, soundfonts.COLLECTION)
        and not other.performed
        and other.instrument != soundfonts.DRUMS
    ]
