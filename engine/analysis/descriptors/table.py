"""Every descriptor, declared once. docs/describing.md defines them."""

from collections.abc import Mapping
from dataclasses import dataclass

Values = Mapping[str, float | None]
"""A finite number for each key of `DESCRIPTORS`, in that order; None where it does not apply."""


@dataclass(frozen=True)
class Descriptor:
    """How one value is named and shown.

    Attributes
    ----------
    key : str
        In JSON, CSV and the API. It carries the unit of the value.
    label, meaning : str
        For a heading, and for its tooltip.
    unit, factor, format : str, float, str
        The value is shown times `factor`, in this unit and format.
    logarithmic : bool
        Whether ratios matter more than differences, as on an axis or a colour scale.
    """

    key: str
    label: str
    meaning: str
    unit: str = ""
    format: str = ".2f"
    factor: float = 1.0
    logarithmic: bool = False

    def text(self, value: float | None) -> str:
        """Such as "42 ms", or a dash for no value."""
        if value is None:
            return "–"
        return f"{value * self.factor:z{self.format}} {self.unit}".rstrip()


_DESCRIPTORS = (
    Descriptor("attack_s", "Attack", "How long the sound takes to rise", "ms", ".0f", 1000, True),
    Descriptor(
        "temporal_centroid_s", "Temporal centroid",
        "The amplitude's centre of gravity, from the onset: early if struck, late if held",
        "ms", ".0f", 1000, True,
    ),
    Descriptor(
        "decay_db_per_s", "Decay", "How fast the level falls after the attack", "dB/s", ".1f"
    ),
    Descriptor(
        "spectral_centroid_hz", "Spectral centroid",
        "The spectrum's centre of gravity, heard as brightness", "Hz", ".0f", logarithmic=True,
    ),
    Descriptor(
        "spectral_spread_hz", "Spectral spread", "How far the spectrum reaches around its centroid",
        "Hz", ".0f", logarithmic=True,
    ),
    Descriptor(
        "spectral_flux", "Spectral flux", "How much the spectrum's shape changes in 20 ms, 0 to 1",
        format=".4f", logarithmic=True,
    ),
    Descriptor(
        "spectral_flatness", "Spectral flatness", "0 for a pure tone, 1 for white noise",
        format=".3f", logarithmic=True,
    ),
    Descriptor(
        "noisiness", "Noisiness", "The share of the energy in no partial: breath, bow, hiss",
        "%", ".2f", 100, True,
    ),
    Descriptor(
        "inharmonicity", "Inharmonicity",
        "How far the partials lie from multiples of the fundamental, 0 to 1", format=".3f",
    ),
    Descriptor(
        "odd_even_ratio", "Odd/even ratio",
        "The energy of the odd partials over that of the even ones; high sounds hollow",
        logarithmic=True,
    ),
    Descriptor("tristimulus_1", "Tristimulus 1", "The fundamental's share of the amplitudes"),
    Descriptor("tristimulus_2", "Tristimulus 2", "The share of partials 2 to 4"),
    Descriptor("tristimulus_3", "Tristimulus 3", "The share of partials 5 and up"),
    Descriptor("vibrato_rate_hz", "Vibrato rate", "Swings of the pitch in a second", "Hz", ".1f"),
    Descriptor(
        "vibrato_depth_cents", "Vibrato depth", "How far the pitch swings to either side",
        "cents", ".0f",
    ),
)  # fmt: skip
DESCRIPTORS = {descriptor.key: descriptor for descriptor in _DESCRIPTORS}

LEVEL = Descriptor("level_db", "Level", "The RMS level; a full-scale sinusoid is 0 dB", "dB", ".0f")
_OF_WHOLE_NOTES = ("attack_s", "temporal_centroid_s", "decay_db_per_s")
CURVES = {each.key: each for each in (LEVEL, *_DESCRIPTORS) if each.key not in _OF_WHOLE_NOTES}
"""What has a value at each moment."""
