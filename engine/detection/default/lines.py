"""Makes one line of the notes of a player who has one note at a time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from engine.core.instruments import instrument_named
from engine.detection.types import DetectedNote

# Tuned on sums of URMP stems.
_TOGETHER_S = 0.08  # notes that start closer than this are a double stop, or two players
_RING_S, _LEGATO_S = 0.3, 0.1


def as_lines(notes: Iterable[DetectedNote]) -> list[DetectedNote]:
    """Each note ends at its player's next, if it rang into that or stopped just short of it."""
    players = defaultdict(list)
    for note in sorted(notes, key=lambda note: note.span.onset_s):
        players[note.player].append(note)
    joined = []
    for own in players.values():
        if instrument_named(own[0].instrument).plays_chords:
            joined += own
        else:
            joined += [*(_up_to(note, following) for note, following in pairwise(own)), own[-1]]
    return joined


def _up_to(note: DetectedNote, following: DetectedNote) -> DetectedNote:
    span, next_s = note.span, following.span.onset_s
    is_next = next_s > span.onset_s + _TOGETHER_S and following.span.offset_s > span.offset_s
    if is_next and -_RING_S < next_s - span.offset_s < _LEGATO_S:
        return replace(note, span=replace(span, offset_s=next_s))
    return note
