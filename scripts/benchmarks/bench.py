"""What every measurement is given, and what it hands back."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.labels.reading import read_labels

LOOP_S = 36
RSS_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024
_FILE_RATE_HZ = 48_000


@dataclass(frozen=True)
class Row:
    """One line of the table."""

    what: str
    measured: str


@dataclass(frozen=True)
class Bench:
    """The recordings, a folder to write in, the peers' interpreter, and Basic Pitch's command."""

    data: Path
    scratch: Path
    peers: Path | None
    quick: bool
    basic_pitch: Path | None = None

    def scaled(self, amount: int) -> int:
        return max(amount // 10, 1) if self.quick else amount

    def notes(self, count: int) -> list[Path]:
        """Real notes, spread evenly over the instruments and collections."""
        sounds = read_labels(self.data / "notes.csv").sounds
        return [sounds[index * len(sounds) // count].path for index in range(count)]

    def looped(self, voices: int, loops: int) -> Path:
        """A 48 kHz WAV file that repeats some parts of a real chorale."""
        sounds = read_labels(self.data / "performances.csv").sounds
        stems = [sound.path for sound in sounds if sound.extra["ensemble"] == "chorale-43"][:voices]
        parts = [np.resize(read_audio(stem).samples, LOOP_S * RATE_HZ) for stem in stems]
        loop = soxr.resample(np.mean(parts, axis=0), RATE_HZ, _FILE_RATE_HZ)
        path = self.scratch / "long.wav"
        with soundfile.SoundFile(path, "w", _FILE_RATE_HZ, 1, "PCM_16") as file:
            for _ in range(loops):
                file.write(loop)
        return path
