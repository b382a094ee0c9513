"""The choices that shape a timbre space, each declared once for the app, the CLI and the file."""

from dataclasses import dataclass, field, fields
from typing import Any

from engine.core.errors import ModelError
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI


@dataclass(frozen=True)
class Option:
    """One setting. It has either `choices` (value to label) or inclusive integer `limits`."""

    name: str
    label: str
    help: str
    default: Any
    choices: dict[str, str] | None = None
    limits: tuple[int, int] | None = None

    def check(self, value: object) -> None:
        """Raise `ModelError` unless `value` is allowed."""
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise ModelError(f"{self.name} must be one of {', '.join(self.choices)}")
        if self.limits and not (type(value) is int and self.limits[0] <= value <= self.limits[1]):
            low, high = self.limits
            raise ModelError(f"{self.name} must be a whole number from {low} to {high}")


def _option(default: Any, label: str, help: str, **allowed: Any) -> Any:
    return field(default=default, metadata={"label": label, "help": help, **allowed})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a space is built. `OPTIONS` describes each field; bad values raise `ModelError`."""

    representation: str = _option(
        "linear",
        "Representation",
        "How a frame's partials become a spectral envelope.",
        choices={
            "linear": "Linear interpolation",
            "cubic": "Cubic interpolation",
            "partials": "Partial indexing",
            "mfcc": "MFCC",
        },
    )
    grid: str = _option(
        "perceptual",
        "Frequency grid",
        "Where an interpolated envelope is sampled: on the mel scale up to 10 kHz, or in equal "
        "steps up to the 20th partial of the highest note.",
        choices={"perceptual": "Perceptual (mel)", "linear": "Linear"},
    )
    grid_points: int = _option(
        40, "Grid points", "Frequencies at which an interpolated envelope is sampled.",
        limits=(8, 128),
    )  # fmt: skip
    dimensions: int = _option(
        16, "Dimensions", "Components kept; the first three are drawn.", limits=(1, 40)
    )
    level: str = _option(
        "frame",
        "Loudness",
        "Whether a point is a spectral shape alone, or also says how loud the moment is within "
        "its note. The level of the recording never matters.",
        choices={"frame": "Spectral shape only", "note": "Shape and rise and fall of the note"},
    )
    pooling: str = _option(
        "balanced",
        "Prototypes",
        "Balanced gives every instrument and collection an equal say, and adds a prototype per "
        "register to instruments that span over two octaves. Plain counts every note alike.",
        choices={"balanced": "Balanced, by register", "plain": "Plain, one per instrument"},
    )
    low_midi: int = _option(
        LOWEST_MIDI, "Lowest note", "Lower notes are left out (C4 = 60).",
        limits=(LOWEST_MIDI, HIGHEST_MIDI),
    )  # fmt: skip
    high_midi: int = _option(
        HIGHEST_MIDI, "Highest note", "Higher notes are left out (C4 = 60).",
        limits=(LOWEST_MIDI, HIGHEST_MIDI),
    )  # fmt: skip

    def __post_init__(self) -> None:
        for option in OPTIONS:
            option.check(getattr(self, option.name))
        if self.low_midi > self.high_midi:
            raise ModelError("the lowest note is above the highest note")


OPTIONS = tuple(
    Option(item.name, default=item.default, **item.metadata) for item in fields(Settings)
)

DEFAULT = Settings()
PAPERS = Settings(
    grid="linear", dimensions=20, level="note", pooling="plain", low_midi=60, high_midi=83
)
"""The classification experiment of Burred, Röbel and Sikora (2010), section V."""

PRESETS = {"default": DEFAULT, "papers": PAPERS}
