"""Saves a timbre as a multi-sampled SFZ instrument."""

import re
import zlib
from pathlib import Path

import numpy as np

from engine.audio.writing import write_wav
from engine.core.errors import StorageError, cause_of
from engine.core.progress import Progress, no_progress
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.storage.files import check_writable, write_text
from engine.synthesis.sampling import Sample, sample_note
from engine.synthesis.timbre import Timbre

# Our choices.
_SEMITONES_APART = 3
_BEYOND_RANGE = 12  # semitones that the outermost samples are stretched
_LAYERS = {"soft": (1, 79, 0.45), "loud": (80, 127, 0.8)}  # velocities: from, to, and as played
_PEAK = 0.7


def export_sfz(path: Path, timbre: Timbre, *, progress: Progress = no_progress) -> None:
    """Save the instrument at `path`, and its samples in the folder `sample_folder(path)`.

    Raises
    ------
    StorageError
        If a file cannot be saved.
    """
    check_writable(path)
    low, high = np.clip(timbre.range_midi, LOWEST_MIDI, HIGHEST_MIDI).tolist()
    keys = range(min(low + 1, high), min(high + 1, HIGHEST_MIDI) + 1, _SEMITONES_APART)
    samples: dict[tuple[int, str], Sample] = {}
    for done, key in enumerate(keys):
        progress(done / len(keys), "Sampling")
        layers = {name: sample_note(timbre, key, layer[2]) for name, layer in _LAYERS.items()}
        # The player's velocity curve sets the level, so layers differ in colour alone.
        for name, sample in layers.items():
            gain = _loudness(layers["loud"]) / _loudness(sample)
            samples[key, name] = Sample(sample.samples * gain, sample.loop)
    gain = _PEAK / max(float(np.abs(sample.samples).max()) for sample in samples.values())
    folder = sample_folder(path)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise StorageError(f"cannot save {folder}: {cause_of(error)}") from error
    # Streaming from disk, sfizz at times cuts a note short when it renders offline.
    lines = ["// Synthesised by Timbre Explorer", "<control> hint_ram_based=1"]
    for (key, layer), sample in samples.items():
        write_wav(folder / (name := f"{key:03}-{layer}.wav"), sample.samples * gain)
        opcodes = {
            "pitch_keycenter": key,
            "lokey": max(key - (_BEYOND_RANGE if key == keys[0] else 1), 0),
            "hikey": min(key + (_BEYOND_RANGE if key == keys[-1] else 1), 127),
            "lovel": _LAYERS[layer][0],
            "hivel": _LAYERS[layer][1],
            "ampeg_release": round(timbre.character(key).release_s, 3),
            "loop_mode": "loop_continuous" if sample.loop else "no_loop",
            **dict(zip(("loop_start", "loop_end"), sample.loop or (), strict=False)),
            "sample": f"{folder.name}/{name}",
        }
        lines.append(" ".join(["<region>", *(f"{op}={value}" for op, value in opcodes.items())]))
    write_text(path, "\n".join(lines) + "\n")


def sample_folder(path: Path) -> Path:
    """Beside the SFZ file. SFZ cannot quote, so a name loses its spaces and signs."""
    plain = re.sub(r"[^\w-]+", "_", path.stem)
    if plain != path.stem:  # Two such names must not share a folder.
        plain += f"-{zlib.crc32(path.stem.encode(errors='replace')) & 0xFFFF:04x}"
    return path.with_name(f"{plain}-samples")


def _loudness(sample: Sample) -> float:
    """The RMS of the loop, or else of the strike."""
    first, last = sample.loop or (0, 8192)
    return float(sample.samples[first:last].std()) + 1e-12
