"""Sounds with the labels that their owner gave them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class LabelledSound:
    """One file. Text that is not known is "": an unlabelled sound has no `instrument`.

    `midi` is the sounding pitch of a file that holds one note; `midi_range` gives the lowest and
    highest pitch of a file named as a run of notes. `collection` is one producer and `source` one
    physical instrument or player. A `trimmed` note may have lost its attack and release. `extra`
    holds a table's other columns, by their lower-case names.
    """

    path: Path
    instrument: str
    variant: str = ""
    midi: int | None = None
    collection: str = ""
    source: str = ""
    trimmed: bool = False
    dynamic: str = ""
    technique: str = ""
    midi_range: tuple[int, int] | None = None
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Skipped:
    """A file that is not used, and why. `is_error` if it, or its row, could not even be read."""

    path: Path
    reason: str
    is_error: bool = False


@dataclass(frozen=True)
class LabelSet:
    """What was found. `warnings` tell of guesses that the user should check."""

    sounds: tuple[LabelledSound, ...]
    skipped: tuple[Skipped, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def instruments(self) -> tuple[str, ...]:
        """The names in use, sorted; empty for an unlabelled folder."""
        return tuple(sorted({sound.instrument for sound in self.sounds} - {""}))

    def __add__(self, other: "LabelSet") -> "LabelSet":
        return LabelSet(
            self.sounds + other.sounds, self.skipped + other.skipped, self.warnings + other.warnings
        )
