"""A small labelled set of synthetic notes, in which the right answers are known."""

import numpy as np
from signals import noise, tone

from engine.audio.writing import write_wav
from engine.core.tuning import midi_to_hz

_NUMBERS = np.arange(1, 21)
LEVELS_DB = {
    "flute": -20 - 9.0 * (_NUMBERS - 1),
    "clarinet": -20 - 1.8 * _NUMBERS - 28 * (_NUMBERS % 2 == 0),
    "trumpet": -30 - 0.12 * (_NUMBERS - 5) ** 2,
    "kazoo": -50 + 1.2 * _NUMBERS,
}
INSTRUMENTS = ("flute", "clarinet", "trumpet")


def write_note(path, instrument, midi, *, tilt_db=0.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    levels_db = LEVELS_DB[instrument] + tilt_db * np.log2(_NUMBERS)
    write_wav(path, tone(midi_to_hz(midi), 0.35, levels_db=levels_db) + noise(0.35, -70, midi))
    return path


def write_studio(folder):
    """A subfolder per instrument, with four notes from each of the collections east and west.

    Returns the table that lists them.
    """
    lines = ["path,instrument,pitch,collection"]
    for instrument in INSTRUMENTS:
        for offset, collection in enumerate(("east", "west")):
            for midi in range(60 + offset, 68, 2):
                path = folder / instrument / f"{collection} take{midi - 59}.wav"
                write_note(path, instrument, midi, tilt_db=0.5 * offset)
                lines.append(
                    f"{path.relative_to(folder).as_posix()},{instrument},{midi},{collection}"
                )
    table = folder / "labels.csv"
    table.write_text("\n".join(lines))
    return table
