"""Writes detected notes as a General MIDI file with a track per instrument."""

from collections.abc import Iterable
from pathlib import Path

from engine.detection.types import DetectedNote, Detection
from engine.storage.atomic import atomic_write

# Counted from 0. Where General MIDI lacks an instrument, its nearest relative stands in.
PROGRAMS = {
    "piano": 0, "vibraphone": 11, "tubular bells": 14, "accordion": 21, "harmonica": 22,
    "guitar": 24, "mandolin": 25, "electric guitar": 27, "electric bass": 33, "violin": 40,
    "viola": 41, "cello": 42, "contrabass": 43, "harp": 46, "voice": 52, "trumpet": 56,
    "trombone": 57, "tuba": 58, "horn": 60, "saxophone": 65, "oboe": 68, "english horn": 69,
    "bassoon": 70, "contrabassoon": 70, "clarinet": 71, "bass clarinet": 71, "piccolo": 72,
    "flute": 73, "banjo": 105,
}  # fmt: skip

_MELODIC_CHANNELS = (*range(9), *range(10, 16))
_TICKS_PER_BEAT = 500
_MICROSECONDS_PER_BEAT = 500_000
_TICKS_PER_S = 1000
_VELOCITY = 80


def program_of(instrument: str) -> int:
    """The program of the longest known name within `instrument`, else the piano's."""
    words = f" {' '.join(instrument.casefold().replace('_', ' ').replace('-', ' ').split())} "
    return PROGRAMS[
        max((name for name in PROGRAMS if f" {name} " in words), key=len, default="piano")
    ]


def write_midi(path: Path, detection: Detection) -> None:
    """Save a type 1 file at 120 beats a minute, in which a tick is a millisecond."""
    import mido

    song = mido.MidiFile(type=1, ticks_per_beat=_TICKS_PER_BEAT, charset="utf-8")
    song.add_track().append(mido.MetaMessage("set_tempo", tempo=_MICROSECONDS_PER_BEAT))
    for index, name in enumerate(player.instrument for player in detection.players):
        port, slot = divmod(index, len(_MELODIC_CHANNELS))
        channel = _MELODIC_CHANNELS[slot]
        track = song.add_track(name.encode("utf-8", "replace").decode())
        track.append(mido.MetaMessage("midi_port", port=port))
        track.append(mido.Message("program_change", channel=channel, program=program_of(name)))
        now = 0
        for tick, starts, key in _events(n for n in detection.notes if n.instrument == name):
            kind = "note_on" if starts else "note_off"
            track.append(
                mido.Message(kind, channel=channel, note=key, velocity=_VELOCITY, time=tick - now)
            )
            now = tick
    with atomic_write(path) as file:
        song.save(file=file)


def _events(notes: Iterable[DetectedNote]) -> list[tuple[int, bool, int]]:
    """(tick, whether a note starts, key) in order. A key is released before it is struck again."""
    events = []
    next_start: dict[int, int] = {}
    for note in sorted(notes, key=lambda note: (-note.span.onset_s, -note.span.offset_s)):
        key = min(max(note.span.midi, 0), 127)
        start = max(round(note.span.onset_s * _TICKS_PER_S), 0)
        stop = max(round(note.span.offset_s * _TICKS_PER_S), start + 1)
        stop = min(stop, next_start.get(key, stop))
        if stop > start:
            events += [(start, True, key), (stop, False, key)]
            next_start[key] = start
    return sorted(events)
