"""Plays a MIDI file on one timbre, as a keyboard would."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from engine.audio.spool import joined
from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32
from engine.core.errors import StorageError, cause_of
from engine.core.progress import Progress, no_progress
from engine.live.polysynth import Polysynth
from engine.storage.files import open_regular
from engine.synthesis.timbre import Timbre

_DRUM_CHANNEL = 9  # General MIDI, counted from 0

# Our choices.
_VOICES = 64
_LONGEST_S = 3 * 3600
_BLOCK = 2048

Events = Sequence[tuple[float, Sequence[int]]]
"""Times in seconds, in order, each with the bytes of a message."""


def read_midi(path: str | Path) -> Events:
    """The messages of all tracks, but for the drum channel.

    Raises
    ------
    StorageError
        If the file cannot be read, or has no notes.
    """
    import mido

    try:
        file = open_regular(path)
    except OSError as error:
        raise StorageError(f"cannot read {path}: {cause_of(error)}") from error
    events, time_s, has_notes = [], 0.0, False
    with file:
        try:
            song = mido.MidiFile(file=file, clip=True)
            is_by_beats = song.ticks_per_beat > 0 and song.type != 2
            for message in song if is_by_beats else ():
                time_s += message.time
                if not message.is_meta and getattr(message, "channel", None) != _DRUM_CHANNEL:
                    events.append((time_s, message.bytes()))
                    has_notes |= message.type == "note_on" and message.velocity > 0
        except Exception as error:  # Mido has no error of its own for damage.
            raise StorageError(f"cannot read {path}: not a MIDI file, or a damaged one") from error
    if not is_by_beats:
        raise StorageError(f"cannot play {path}: save it as type 0 or 1, timed in beats")
    if not has_notes:
        raise StorageError(f"cannot play {path}: it has no notes, drums aside")
    if events[-1][0] > _LONGEST_S:
        raise StorageError(f"cannot play {path}: it lasts more than {_LONGEST_S // 3600} hours")
    return events


def render_midi(
    timbre: Timbre, events: Events, *, position: float = 0.0, progress: Progress = no_progress
) -> Float32:
    """Until the last note has died away; the modulation wheel starts at `position`.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`, below full scale.
    """
    synth = Polysynth(timbre, voices=_VOICES)
    synth.position = position

    def pieces() -> Iterator[Float32]:
        done, total = 0, events[-1][0] * RATE_HZ + 1
        for time_s, message in events:
            while (count := min(round(time_s * RATE_HZ) - done, _BLOCK)) > 0:
                progress(done / total, "Playing")
                yield synth.read(count)
                done += count
            synth.receive(message)
        synth.release_all()
        while synth.sounding:
            yield synth.read(_BLOCK)

    return joined(pieces())
