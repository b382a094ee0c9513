"""What is known about instruments without hearing them: family and sounding range."""

from dataclasses import dataclass

OTHER_FAMILY = "other"


@dataclass(frozen=True)
class Instrument:
    """`low_midi` and `high_midi` bound the sounding range, extended techniques aside."""

    name: str
    family: str
    low_midi: int
    high_midi: int


_RANGES = {
    "bowed strings": {
        "violin": (55, 103), "viola": (48, 93), "cello": (36, 84), "contrabass": (23, 69),
    },
    "woodwind": {
        "piccolo": (72, 108), "flute": (59, 98), "oboe": (58, 93), "english horn": (52, 83),
        "clarinet": (50, 96), "bass clarinet": (34, 82), "bassoon": (34, 77),
        "contrabassoon": (22, 60), "saxophone": (36, 89),
    },
    "brass": {"trumpet": (52, 88), "horn": (34, 77), "trombone": (34, 77), "tuba": (22, 65)},
    "plucked strings": {
        "guitar": (38, 85), "electric guitar": (36, 88), "electric bass": (23, 67),
        "harp": (23, 104), "banjo": (48, 88), "mandolin": (55, 93),
    },
    "struck": {"piano": (21, 108), "vibraphone": (48, 89), "tubular bells": (57, 96)},
    "free reed": {"accordion": (36, 93), "harmonica": (55, 98)},
    "vocal": {"voice": (36, 86)},
}  # fmt: skip

FAMILIES = (*_RANGES, OTHER_FAMILY)
CATALOGUE = {
    name: Instrument(name, family, low, high)
    for family, members in _RANGES.items()
    for name, (low, high) in members.items()
}
FIRST_LAUNCH = ("piano", "clarinet", "oboe", "violin", "trumpet")
"""The five instruments of the timbre-space papers."""


def family_of(name: str) -> str:
    """The family of a catalogued instrument; a user's own names fall under "other"."""
    return CATALOGUE[name].family if name in CATALOGUE else OTHER_FAMILY
