"""Saves a trace or a morph as a wavetable for Serum, Vital, Surge and their like."""

import struct
from pathlib import Path

from engine.audio.types import RATE_HZ
from engine.storage.files import atomic_write
from engine.synthesis.sampling import CYCLE_SAMPLES, wavetable
from engine.synthesis.timbre import Timbre

_IEEE_FLOAT = 3
# Serum's "clm " chunk: the frame's size, then flags, of which the first asks for cross-fading.
_MARK = f"<!>{CYCLE_SAMPLES} 10000000 wavetable (Timbre Explorer)".encode()


def export_wavetable(path: Path, timbre: Timbre, *, midi: float) -> None:
    """Save its frames, with the harmonics of the pitch `midi`, as one mono 32-bit float WAV.

    Raises
    ------
    StorageError
        If the file cannot be saved.
    """
    chunks = {
        b"fmt ": struct.pack("<HHIIHH", _IEEE_FLOAT, 1, RATE_HZ, 4 * RATE_HZ, 4, 32),
        # Padded within the chunk, as not every reader skips the byte after an odd one.
        b"clm ": _MARK + b" " * (-len(_MARK) % 4),
        b"data": wavetable(timbre, midi).astype("<f4").tobytes(),
    }
    body = b"".join(name + struct.pack("<I", len(data)) + data for name, data in chunks.items())
    with atomic_write(path) as file:
        file.write(b"RIFF" + struct.pack("<I", 4 + len(body)) + b"WAVE" + body)
