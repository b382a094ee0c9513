"""Where each instrument's music usually lies: evidence that no single note holds.

A cello can play any note of a violin tune, but a piece that stays up there is rarely a cello's.
"""

from collections.abc import Sequence

import numpy as np

from engine.analysis.types import NoteSpan
from engine.arrays import Array

_USUAL = {  # the middle of a typical part (MIDI), and how far that varies (semitones)
    "violin": (73, 8), "viola": (63, 6), "cello": (53, 7), "contrabass": (39, 7),
    "piccolo": (88, 6), "flute": (77, 7), "oboe": (73, 6), "english horn": (65, 6),
    "clarinet": (68, 8), "bass clarinet": (51, 7), "bassoon": (52, 7), "contrabassoon": (37, 7),
    "saxophone": (62, 10), "trumpet": (69, 6), "horn": (60, 7), "trombone": (54, 7),
    "tuba": (40, 7), "guitar": (58, 9), "electric guitar": (58, 10), "electric bass": (38, 7),
    "harp": (63, 12), "banjo": (62, 7), "mandolin": (71, 7), "piano": (62, 14),
    "vibraphone": (69, 8), "tubular bells": (76, 12), "accordion": (64, 10),
    "harmonica": (73, 8), "voice": (60, 10),
}  # fmt: skip
_MOST_AGAINST = 2.5
_UNKNOWN_AGAINST = 0.3
_PITCHES_FOR_A_TUNE = (2, 7)


def tessitura_scores(names: Sequence[str], spans: Sequence[NoteSpan]) -> Array:
    """A log-weight, at most 0, for each instrument. It is 0 until the notes make a tune."""
    pitches = [span.midi for span in spans]
    middle = float(np.median(pitches))
    against = [
        min(((middle - _USUAL[name][0]) / _USUAL[name][1]) ** 2 / 2, _MOST_AGAINST)
        if name in _USUAL
        else _UNKNOWN_AGAINST
        for name in names
    ]
    return -np.interp(len(set(pitches)), _PITCHES_FOR_A_TUNE, (0, 1)) * np.array(against)
