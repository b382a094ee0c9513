"""What every detector takes, offers and returns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Bools
from engine.core.instruments import DRUMS
from engine.core.notes import NoteSpan
from engine.core.progress import Progress
from engine.core.tuning import STANDARD_A4_HZ
from engine.model.types import Model

# Published: Barbedo and Tzanetakis (2011), section III.
DEFAULT_THRESHOLD = 0.05  # share of the sounding time


@dataclass(frozen=True)
class DetectedNote:
    """One note and who plays it. `part` tells apart the players of one instrument."""

    span: NoteSpan
    instrument: str
    confidence: float
    part: int = 1

    @property
    def player(self) -> str:
        """The `name` of its `Player`."""
        return player_name(self.instrument, self.part)


@dataclass(frozen=True)
class Player:
    """One entry of the line-up; `share` is the part of the sounding time in which it plays.

    An instrument has one entry, unless a given line-up repeats it: `part` then counts its players
    from the highest. Drums are listed without notes.
    """

    instrument: str
    share: float
    confidence: float
    part: int = 1
    has_notes: bool = True

    @property
    def name(self) -> str:
        """Unique in its line-up: "violin", "violin 2"."""
        return player_name(self.instrument, self.part)


def player_name(instrument: str, part: int) -> str:
    """What a line-up calls an instrument's player number `part`."""
    return instrument if part == 1 else f"{instrument} {part}"


@dataclass(frozen=True)
class Detection:
    """A line-up, largest share first, and its notes by onset. If empty, `reason` says why.

    `tuning_hz` is the recording's A4, or 440 if its notes are too few to tell.
    """

    method: str
    duration_s: float
    players: tuple[Player, ...] = ()
    notes: tuple[DetectedNote, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    tuning_hz: float = STANDARD_A4_HZ


@dataclass(frozen=True)
class DetectionOptions:
    """What the user knows or wants.

    `instruments` names those that may be playing; None allows all of the model's. An instrument
    that plays for less than `threshold` of the sounding time is left out of the line-up.
    `line_up`, if given, names those that are playing, once for each player; it overrules both.
    """

    instruments: tuple[str, ...] | None = None
    threshold: float = DEFAULT_THRESHOLD
    line_up: tuple[str, ...] = ()

    @property
    def players(self) -> list[tuple[str, int]]:
        """The instrument and the part of each player of `line_up`."""
        return [(name, self.line_up[: i + 1].count(name)) for i, name in enumerate(self.line_up)]

    @property
    def drums_possible(self) -> bool:
        return DRUMS in (self.line_up or self.instruments or [DRUMS])

    def allowed(self, model: Model) -> Bools:
        """One boolean for each of the model's instruments: may it be playing?"""
        possible = self.line_up or self.instruments or model.names
        return np.array([name in possible for name in model.names], bool)


class Detector(Protocol):
    """One way of finding who plays which note."""

    @property
    def name(self) -> str:
        """What `--method` calls it."""

    @property
    def title(self) -> str:
        """What menus call it."""

    def available(self, model: Model) -> bool:
        """Whether `model` carries what this method needs."""

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        """The line-up and notes of `audio`, or the reason why there are none."""
