"""The recordings that training may use, and the collections that measuring keeps from it."""

import csv
from dataclasses import dataclass
from pathlib import Path

from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound

LEFT_OUT = (
    "philharmonia", "medley-solos",
    # A third of the small collections, chosen before any training so that every instrument
    # keeps a source, and notes, phrases and other sounds are all among them.
    "bainter", "discord-gm", "esc10", "flamestudios", "gcompris", "gtown", "learman", "mir-com",
    "nootka", "pjcohen", "pocketsphinx", "tuxpaint", "winer",
)  # fmt: skip
_UNKNOWN = (
    "agogo bells", "bell tree", "cowbell", "flexatone", "motor horn", "squeaker", "swanee whistle",
    "thai gong", "train whistle", "triangle", "wind chimes",
)  # fmt: skip


@dataclass(frozen=True)
class Corpus:
    """Single notes, real playing, and sounds whose `instrument` is speech, drums or other.

    `unknown` holds pitched instruments that have no class. They serve only to measure.
    """

    notes: tuple[LabelledSound, ...]
    playing: tuple[LabelledSound, ...]
    negatives: tuple[LabelledSound, ...]
    unknown: tuple[LabelledSound, ...]


def read_corpus(data: Path, philharmonia: Path) -> Corpus:
    """Every table of the data folder. The ratings' sounds are never trained on."""
    more = data / "more"
    notes = read_labels(data / "notes.csv") + read_labels(more / "notes.csv")
    notes += read_labels(data / "philharmonia.csv", root=philharmonia)
    playing = read_labels(data / "performances.csv") + read_labels(more / "playing.csv")
    with (more / "negatives.csv").open(encoding="utf-8", newline="") as table:
        negatives = tuple(
            LabelledSound(
                more / row["path"], row["kind"], collection=row["collection"], source=row["source"]
            )
            for row in csv.DictReader(table)
        )
    unknown = tuple(
        LabelledSound(path, name, collection="philharmonia")
        for name in _UNKNOWN
        for path in sorted((philharmonia / "data" / "percussion" / name).glob("*.mp3"))
    )
    return Corpus(notes.sounds, playing.sounds, negatives, unknown)
