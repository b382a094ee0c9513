"""Saves each player of a mixture as audio, and what is left as one more file."""

import re
from contextlib import ExitStack
from pathlib import Path

from engine.audio.types import Audio
from engine.audio.writing import float_wav
from engine.core.progress import Progress, no_progress, subtask
from engine.detection.isolate import Stems
from engine.detection.types import Detection, Player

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
    paths = [base.with_name(f"{base.name}.{name}.wav") for name in (*_file_names(players), REST)]
    groups = [[player.name] for player in players]
    with ExitStack() as files:
        # A part may peak above the whole; floating point neither clips it nor turns it down.
        writers = [
            files.enter_context(float_wav(path, audio.source_rate_hz, audio.duration_s))
            for path in paths
        ]
        for mixture, parts in stems.blocks(groups, progress=subtask(progress, 0.2, 1)):
            for append, part in zip(writers, [*parts, mixture - parts.sum(axis=0)], strict=True):
                append(part)
    return paths


def _file_names(players: list[Player]) -> list[str]:
    taken, names = {REST}, []
    for player in players:
        name = plain = _UNSAFE.sub("_", player.instrument)
        count = 1
        while name.casefold() in taken:
            count += 1
            name = f"{plain}-{count}"
        taken.add(name.casefold())
        names.append(name)
    return names
