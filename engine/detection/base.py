"""What every detector takes and offers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.arrays import Array
from engine.audio.types import Audio
from engine.detection.types import Detection
from engine.model.types import Model
from engine.progress import Progress

DEFAULT_THRESHOLD = 0.05


@dataclass(frozen=True)
class DetectionOptions:
    """What the user knows or wants.

    `instruments` names those that may be playing; None allows all of the model's. An instrument
    that plays for less than `threshold` of the sounding time is left out of the line-up.
    """

    instruments: tuple[str, ...] | None = None
    threshold: float = DEFAULT_THRESHOLD

    def allowed(self, model: Model) -> Array:
        """One boolean for each of the model's instruments: may it be playing?"""
        possible = model.names if self.instruments is None else self.instruments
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
