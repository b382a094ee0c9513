"""What every measurement is given, and what it hands back."""

from dataclasses import dataclass
from pathlib import Path

from engine.labels.reading import read_labels


@dataclass(frozen=True)
class Row:
    """One line of the table. `met` is None where there is no target, or no way to judge it."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Bench:
    """The recordings, a folder to write in, and the peers' interpreter."""

    data: Path
    scratch: Path
    peers: Path | None
    quick: bool

    def scaled(self, amount: int) -> int:
        return max(amount // 10, 1) if self.quick else amount

    def notes(self, count: int) -> list[Path]:
        """Real notes, spread evenly over the instruments and collections."""
        sounds = read_labels(self.data / "notes.csv").sounds
        return [sounds[index * len(sounds) // count].path for index in range(count)]
