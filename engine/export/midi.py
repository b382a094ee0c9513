"""Writes detected notes as a General MIDI file with a track per player."""

from collections.abc import Iterable
from pathlib import Path

from engine.core.instruments import instrument_named
from engine.detection.types import DetectedNote, Detection
from engine.storage.files import atomic_write

# General MIDI: channel 9, counted from 0, is for drums.
_MELODIC_CHANNELS = (*range(9), *range(10, 16))
_PIANO = 0

# Our choices.
_TICKS_PER_BEAT = 500
_MICROSECONDS_PER_BEAT = 500_000
_TICKS_PER_S = 1000
_LOUDEST_VELOCITY, _PLAIN_VELOCITY = 112, 80


def write_midi(path: Path, detection: Detection) -> None:
    """Save a type 1 file at 120 beats a minute, in which a tick is a millisecond.

    Raises
    ------
    StorageError
        If the file cannot be saved.
    """
    import mido

    levels_db = (note.span.level_db for note in detection.notes)
    loudest_db = max((level_db for level_db in levels_db if level_db is not None), default=0.0)
    song = mido.MidiFile(type=1, ticks_per_beat=_TICKS_PER_BEAT, charset="utf-8")
    song.add_track().append(mido.MetaMessage("set_tempo", tempo=_MICROSECONDS_PER_BEAT))
    for index, player in enumerate(each for each in detection.players if each.has_notes):
        port, slot = divmod(index, len(_MELODIC_CHANNELS))
        channel = _MELODIC_CHANNELS[slot]
        track = song.add_track(player.name.encode("utf-8", "replace").decode())
        track.append(mido.MetaMessage("midi_port", port=port))
        program = instrument_named(player.instrument).program or _PIANO
        track.append(mido.Message("program_change", channel=channel, program=program))
        now = 0
        own = (note for note in detection.notes if note.player == player.name)
        for tick, starts, key, velocity in _events(own, loudest_db):
            kind = "note_on" if starts else "note_off"
            track.append(
                mido.Message(kind, channel=channel, note=key, velocity=velocity, time=tick - now)
            )
            now = tick
    with atomic_write(path) as file:
        song.save(file=file)


def _velocity(level_db: float | None, loudest_db: float) -> int:
    """Synthesizers play a note at an amplitude that grows with the square of its velocity."""
    if level_db is None:
        return _PLAIN_VELOCITY
    return max(round(_LOUDEST_VELOCITY * 10 ** ((level_db - loudest_db) / 40)), 1)


def _events(notes: Iterable[DetectedNote], loudest_db: float) -> list[tuple[int, bool, int, int]]:
    """(tick, whether a note starts, key, velocity) in order.

    A key is released before it is struck again.
    """
    events = []
    next_start: dict[int, int] = {}
    for note in sorted(notes, key=lambda note: (-note.span.onset_s, -note.span.offset_s)):
        key = min(max(note.span.midi, 0), 127)
        start = max(round(note.span.onset_s * _TICKS_PER_S), 0)
        stop = max(round(note.span.offset_s * _TICKS_PER_S), start + 1)
        stop = min(stop, next_start.get(key, stop))
        if stop > start:
            velocity = _velocity(note.span.level_db, loudest_db)
            events += [(start, True, key, velocity), (stop, False, key, velocity)]
            next_start[key] = start
    return sorted(events)
