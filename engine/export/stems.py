"""Saves each player of a mixture as audio, and what is left as one more file."""

import re
from pathlib import Path

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float32
from engine.core.progress import Progress, no_progress, subtask
from engine.detection.isolate import Stems
from engine.detection.types import Detection
from engine.dsp.spectrum import resample
from engine.storage.files import atomic_write

REST = "rest"

_UNSAFE = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


def export_stems(
    base: Path, audio: Audio, detection: Detection, *, progress: Progress = no_progress
) -> list[Path]:
    """Save BASE.INSTRUMENT.wav for each player, and BASE.rest.wav, and return their paths.

    The files are mono, at the recording's own rate, and add up to it. A second player of an
    instrument is INSTRUMENT-2. Drums have no notes, and so are part of the rest.

    Raises
    ------
    StorageError
        If a file cannot be saved.
    """
    players = [player for player in detection.players if player.has_notes]
    players.sort(key=lambda player: player.part)
    stems = Stems(audio, detection.notes, progress=subtask(progress, 0, 0.2))
    rest, taken, paths = audio.samples.copy(), {REST}, []

    def save(name: str, samples: Float32) -> None:
        paths.append(base.with_name(f"{base.name}.{name}.wav"))
        _write_float_wav(paths[-1], samples, audio.source_rate_hz)

    for done, player in enumerate(players):
        edges = (0.2 + 0.8 * step / len(players) for step in (done, done + 1))
        samples = stems.of([player.name], progress=subtask(progress, *edges)).samples
        rest -= samples
        name = plain = _UNSAFE.sub("_", player.instrument)
        count = 1
        while name.casefold() in taken:
            count += 1
            name = f"{plain}-{count}"
        taken.add(name.casefold())
        save(name, samples)
    save(REST, rest)
    return paths


def _write_float_wav(path: Path, samples: Float32, rate_hz: int) -> None:
    """A part may peak above the whole; floating point neither clips it nor turns it down."""
    from scipy.io import wavfile

    with atomic_write(path) as file:
        own = samples if rate_hz == RATE_HZ else resample(samples, RATE_HZ, rate_hz)
        wavfile.write(file, rate_hz, own)
