"""What is known about instruments without hearing them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.core.arrays import Float64
from engine.core.general_midi import find_program
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI

OTHER_FAMILY = "other"
DRUMS = "drums"
"""No instrument of a model, as they have no pitch; but a line-up may hold them."""
FIRST_LAUNCH = ("piano", "clarinet", "oboe", "violin", "trumpet")
"""The five instruments of Burred, Röbel and Sikora (2010), section V."""
STORED_FIELDS = ("name", "family", "low_midi", "high_midi")
"""What a model file keeps of an instrument. The other traits follow from its name."""

ACCOMPANISTS = {
    "piano": 10.0, "guitar": 5.0, "electric guitar": 1.2, "organ": 0.8, "electric piano": 0.8,
    "harp": 0.7, "harpsichord": 0.7, "synthesizer": 0.6, "ukulele": 0.5, "accordion": 0.4,
}  # fmt: skip
"""Those that play the chords under a soloist, and an estimate of how often."""

# The register prior, in nats. Chosen, not fitted.
_MOST_AGAINST = 2.5
_UNCATALOGUED_AGAINST = 0.3
_LEAST_SPREAD = 6.0  # semitones; that of the narrowest orchestral instrument

# A prototype knows nothing of pitch movement, and without any these sound like an organ.
_VIBRATO_CENTS = {"bowed strings": 12.0, "vocal": 25.0}


@dataclass(frozen=True)
class Instrument:
    """One kind of instrument. Get one from `CATALOGUE` or `instrument_named`.

    Attributes
    ----------
    name, family : str
    low_midi, high_midi : int
        The sounding range, extended techniques aside (C4 = 60).
    usual_midi : float
        The middle of a typical part.
    usual_spread : float
        How far that varies, as a standard deviation in semitones.
    decays : bool
        Whether its notes die away by themselves.
    plays_chords : bool
        Whether one player commonly sounds several notes.
    program : int or None
        Its General MIDI program, counted from 0, or that of its nearest relative.
    popularity : float
        How often people record it, where the piano has 10.
    """

    name: str
    family: str
    low_midi: int
    high_midi: int
    usual_midi: float
    usual_spread: float
    decays: bool
    plays_chords: bool
    program: int | None
    popularity: float = 1.0

    @property
    def accompanies(self) -> bool:
        """Whether it commonly plays the chords under a soloist."""
        return self.name in ACCOMPANISTS

    @property
    def vibrato_cents(self) -> float:
        """The depth of vibrato that a synthesised note needs to sound natural."""
        return _VIBRATO_CENTS.get(self.family, 0.0)


# In the order of a score. The columns are the fields of `Instrument` that follow `family`; the
# usual registers and the popularities are estimates, not counts from a corpus.
_ROWS = {
    #                      low high usual spread  decays  chords  program  popularity
    "bowed strings": {
        "violin":          (55, 103,   73,     8,   False,  False,   40,       8.0),
        "viola":           (48,  93,   63,     6,   False,  False,   41,       3.0),
        "cello":           (36,  84,   53,     7,   False,  False,   42,       5.0),
        "contrabass":      (23,  69,   39,     7,   False,  False,   43,       3.0),
        "erhu":            (62,  93,   73,     6,   False,  False,  110,       1.0),
    },
    "woodwind": {
        "piccolo":         (72, 108,   88,     6,   False,  False,   72,       1.0),
        "flute":           (59,  98,   77,     7,   False,  False,   73,       6.0),
        "oboe":            (58,  93,   73,     6,   False,  False,   68,       3.0),
        "english horn":    (52,  83,   65,     6,   False,  False,   69,       0.5),
        "clarinet":        (50,  96,   68,     8,   False,  False,   71,       6.0),
        "bass clarinet":   (34,  82,   51,     7,   False,  False,   71,       1.0),
        "bassoon":         (34,  77,   52,     7,   False,  False,   70,       3.0),
        "contrabassoon":   (22,  60,   37,     7,   False,  False,   70,       0.5),
        "saxophone":       (36,  89,   62,    10,   False,  False,   65,       8.0),
        "recorder":        (53,  98,   78,     7,   False,  False,   74,       2.0),
        "bagpipes":        (55,  84,   74,     4,   False,  False,  109,       1.0),
    },
    "brass": {
        "trumpet":         (52,  88,   69,     6,   False,  False,   56,       6.0),
        "horn":            (34,  77,   60,     7,   False,  False,   60,       3.0),
        "trombone":        (34,  77,   54,     7,   False,  False,   57,       4.0),
        "tuba":            (22,  65,   40,     7,   False,  False,   58,       3.0),
    },
    "plucked strings": {
        "guitar":          (38,  85,   58,     9,   True,   True,    24,      10.0),
        "electric guitar": (36,  88,   58,    10,   True,   True,    27,       8.0),
        "electric bass":   (23,  67,   38,     7,   True,   False,   33,       4.0),
        "harp":            (23, 104,   63,    12,   True,   True,    46,       2.0),
        "banjo":           (48,  88,   62,     7,   True,   True,   105,       1.5),
        "mandolin":        (55,  93,   71,     7,   True,   True,    25,       1.0),
        "ukulele":         (55,  87,   67,     5,   True,   True,    24,       2.0),
        "sitar":           (36,  84,   62,     7,   True,   False,  104,       1.0),
        "harpsichord":     (29,  89,   62,    11,   True,   True,     6,       1.5),
    },
    "plucked tines": {
        "kalimba":         (52,  91,   72,     7,   True,   True,   108,       1.0),
    },
    "struck": {
        "piano":           (21, 108,   62,    14,   True,   True,     0,      10.0),
        "vibraphone":      (48,  89,   69,     8,   True,   True,    11,       1.5),
        "tubular bells":   (57,  96,   76,    12,   True,   True,    14,       0.5),
        "electric piano":  (28, 103,   62,    11,   True,   True,     4,       2.0),
        "marimba":         (36,  96,   66,    11,   True,   True,    12,       1.5),
        "xylophone":       (60, 108,   84,     8,   True,   False,   13,       1.5),
        "glockenspiel":    (72, 108,   91,     7,   True,   False,    9,       1.5),
        "timpani":         (33,  60,   46,     5,   True,   False,   47,       1.0),
        "steel drum":      (45,  89,   70,     8,   True,   True,   114,       1.0),
    },
    "free reed": {
        "accordion":       (36,  93,   64,    10,   False,  True,    21,       3.0),
        "harmonica":       (55,  98,   73,     8,   False,  True,    22,       2.0),
    },
    "organ": {
        "organ":           (24, 103,   60,    12,   False,  True,    19,       3.0),
    },
    "electronic": {
        "synthesizer":     (21, 108,   60,    14,   False,  True,    81,       4.0),
    },
    "vocal": {
        "voice":           (36,  86,   60,    10,   False,  False,   52,      10.0),
        "whistling":       (70, 103,   86,     5,   False,  False,   78,       1.5),
    },
}  # fmt: skip

FAMILIES = (*_ROWS, OTHER_FAMILY)
CATALOGUE = {
    name: Instrument(name, family, *row)
    for family, members in _ROWS.items()
    for name, row in members.items()
}


def instrument_named(
    name: str, *, family: str | None = None, range_midi: tuple[int, int] | None = None
) -> Instrument:
    """The instrument of any name, with the catalogue's traits if it has them.

    A user's own instrument is taken to sustain, to be able to play chords, and to use the middle
    of its range most.

    Parameters
    ----------
    name : str
    family : str, optional
        Replaces the catalogue's family. "other" marks a user's own instrument, even if the
        catalogue has since gained its name.
    range_midi : (int, int), optional
        Replaces the catalogue's lowest and highest note, or A0 to C8.
    """
    if family != OTHER_FAMILY and (known := CATALOGUE.get(name)):
        low, high = range_midi or (known.low_midi, known.high_midi)
        return replace(known, family=family or known.family, low_midi=low, high_midi=high)
    low, high = range_midi or (LOWEST_MIDI, HIGHEST_MIDI)
    return Instrument(
        name,
        family or OTHER_FAMILY,
        low,
        high,
        usual_midi=(low + high) / 2,
        usual_spread=max((high - low) / 4, _LEAST_SPREAD),
        decays=False,
        plays_chords=True,
        program=_program_in(name),
    )


def family_of(name: str) -> str:
    """The family of a catalogued instrument; a user's own names fall under "other"."""
    return CATALOGUE[name].family if name in CATALOGUE else OTHER_FAMILY


def register_prior(instruments: Sequence[Instrument], midi: float | Float64) -> Float64:
    """How much a pitch speaks against each instrument, given where its parts usually lie.

    A cello can play any note of a violin tune, but a piece that stays up there is rarely a cello's.
    The few notes that taught a user's own instrument say nothing of its music, so its weight is
    the same at every pitch.

    Parameters
    ----------
    instruments : sequence of Instrument
    midi : float or ndarray, shape (...)

    Returns
    -------
    ndarray, shape (..., instruments)
        Log-weights in nats, at most 0: a Gaussian with a floor.
    """
    usual, spread = np.array([(each.usual_midi, each.usual_spread) for each in instruments]).T
    against = np.minimum(((np.asarray(midi)[..., None] - usual) / spread) ** 2 / 2, _MOST_AGAINST)
    is_catalogued = [each.family != OTHER_FAMILY for each in instruments]
    return -np.where(is_catalogued, against, _UNCATALOGUED_AGAINST)


@cache
def _program_in(name: str) -> int | None:
    return find_program(name, {each.name: each.program for each in CATALOGUE.values()})
