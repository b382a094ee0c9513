"""Renders notes, drums and effects from Debian's General MIDI soundfonts with FluidSynth."""

import csv
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile

from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.core.errors import ModelError
from engine.core.instruments import CATALOGUE

COLLECTION = "soundfonts"

_FONTS = {
    "fluid": Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    "timgm": Path("/usr/share/sounds/sf2/TimGM6mb.sf2"),
    "musescore": Path("/usr/share/sounds/sf3/MuseScore_General_Full.sf3"),
}
_PACKAGES = "fluidsynth fluid-soundfont-gm timgm6mb-soundfont musescore-general-soundfont"
_PROGRAMS = {
    "piano": (0, 1, 3), "electric piano": (4, 5), "harpsichord": (6,), "glockenspiel": (9,),
    "vibraphone": (11,), "marimba": (12,), "xylophone": (13,), "tubular bells": (14,),
    "organ": (16, 17, 18, 19), "accordion": (21, 23), "harmonica": (22,), "guitar": (24, 25),
    "electric guitar": (26, 27, 28, 29, 30), "electric bass": (33, 34, 35, 36),
    "violin": (40, 110), "viola": (41,), "cello": (42,), "contrabass": (43, 32), "harp": (46,),
    "timpani": (47,), "voice": (52, 53), "trumpet": (56, 59), "trombone": (57,), "tuba": (58,),
    "horn": (60,), "saxophone": (64, 65, 66, 67), "oboe": (68,), "english horn": (69,),
    "bassoon": (70,), "clarinet": (71,), "piccolo": (72,), "flute": (73,), "recorder": (74,),
    "whistling": (78,), "synthesizer": (38, 39, 50, 62, 80, 81, 87, 89, 90, 95), "sitar": (104,),
    "banjo": (105,), "kalimba": (108,), "bagpipes": (109,), "steel drum": (114,),
}  # fmt: skip
_VARIATIONS = {  # (bank, program), which only MuseScore General has
    "ukulele": ((8, 24),), "mandolin": ((16, 25),), "guitar": ((8, 25),), "accordion": ((8, 21),),
    "harpsichord": ((8, 6),), "organ": ((8, 16), (8, 19)), "electric piano": ((8, 4),),
    "violin": ((20, 45),), "cello": ((40, 45),),
}  # fmt: skip
_SAXOPHONES = {64: ("soprano", 56), 65: ("alto", 49), 66: ("tenor", 44), 67: ("baritone", 36)}
_PLUCKED = (32, 45)
_EFFECTS = (122, 123, 125, 126, 127)  # seashore, birds, helicopter, applause, gunshot
_VELOCITIES = (100, 60, 120, 80)
_DRUM_CHANNEL = 9
_DRUM_KITS = (0, 16, 25, 32, 40)
# Bells, whistles and the like are left out: they have a pitch.
_DRUM_KEYS = (*range(35, 53), 54, 55, 57, *range(60, 67), 69, 70, 73, 74, 75, 76, 77)
_COLUMNS = ("path", "instrument", "variant", "midi", "technique", "source", "collection")
_HELD_S, _SLOT_S = 1.7, 2.5


@dataclass(frozen=True)
class _Key:
    instrument: str
    variant: str
    bank: int
    program: int
    midi: int


def render_soundfonts(folder: Path) -> tuple[Path, Path]:
    """Render into `folder`, unless done before; return the tables of notes and of negatives."""
    notes, negatives = folder / "notes.csv", folder / "negatives.csv"
    if notes.exists() and negatives.exists():
        return notes, negatives
    if shutil.which("fluidsynth") is None or not all(map(Path.exists, _FONTS.values())):
        raise ModelError(f"soundfonts are missing: install the Debian packages {_PACKAGES}")
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for font, path in _FONTS.items():
        keys = [key for key in _keys() if not key.bank or font == "musescore"]
        for key, samples in zip(keys, _render(path, keys, folder), strict=True):
            peak = np.abs(samples).max()
            if peak < 1e-3:
                continue
            source = f"{font}-{key.instrument.replace(' ', '-')}-{key.bank}-{key.program}"
            name = f"{source}_{key.midi}.wav"
            soundfile.write(folder / name, 0.9 * samples / peak, RATE_HZ)
            is_plucked = key.program in _PLUCKED and key.instrument in CATALOGUE
            technique = "pizzicato" if is_plucked else ""
            rows.append((name, key.instrument, key.variant, key.midi, technique, source))
    for path in (negatives, notes):
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(_COLUMNS)
            wanted = (row for row in rows if (row[1] in CATALOGUE) == (path == notes))
            writer.writerows((*row, COLLECTION) for row in wanted)
    return notes, negatives


def _keys() -> Iterator[_Key]:
    patches = [(name, 0, program) for name, programs in _PROGRAMS.items() for program in programs]
    patches += [(name, *patch) for name, found in _VARIATIONS.items() for patch in found]
    for name, bank, program in patches:
        variant, low, high = "", CATALOGUE[name].low_midi + 1, CATALOGUE[name].high_midi - 3
        if program in _SAXOPHONES:
            variant, low = _SAXOPHONES[program]
            high = low + 32
        step = max(3, (high - low) // 13)
        yield from (_Key(name, variant, bank, program, midi) for midi in range(low, high + 1, step))
    yield from (_Key("drums", "", 0, kit, key) for kit in _DRUM_KITS for key in _DRUM_KEYS)
    yield from (_Key("other", "", 0, effect, key) for effect in _EFFECTS for key in (55, 65))


def _render(font: Path, keys: list[_Key], folder: Path) -> Iterator[Array]:
    """Plays the keys one after another, dry, and yields each one's mono samples."""
    score = mido.MidiFile(ticks_per_beat=500)  # at the default tempo a tick is a millisecond
    track = score.add_track()
    for index, key in enumerate(keys):
        channel = _DRUM_CHANNEL if key.instrument == "drums" else 0
        velocity = _VELOCITIES[index % len(_VELOCITIES)]
        rest_ms = round(1000 * (_SLOT_S - _HELD_S))
        track += [
            mido.Message("control_change", channel=0, control=0, value=key.bank),
            mido.Message("program_change", channel=channel, program=key.program),
            mido.Message("note_on", channel=channel, note=key.midi, velocity=velocity),
            mido.Message("note_off", channel=channel, note=key.midi, time=round(1000 * _HELD_S)),
            mido.Message("control_change", channel=channel, control=120, time=rest_ms - 50),
            mido.Message("control_change", channel=channel, control=123, time=50),
        ]
    midi_path, wave_path = folder / "score.mid", folder / "score.wav"
    score.save(midi_path)
    options = ["-ni", "-q", "-R0", "-C0", "-g0.5", f"-r{RATE_HZ}", "-Ofloat", "-F", str(wave_path)]
    subprocess.run(["fluidsynth", *options, font, midi_path], check=True, capture_output=True)
    with soundfile.SoundFile(wave_path) as rendered:
        for _ in keys:
            slot = rendered.read(round(_SLOT_S * RATE_HZ), dtype="float32").mean(axis=1)
            yield slot[: round((_SLOT_S - 0.2) * RATE_HZ)]
    midi_path.unlink()
    wave_path.unlink()
