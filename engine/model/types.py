"""Everything learnt from a set of recordings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from engine.core.arrays import Arrays
from engine.core.instruments import Instrument
from engine.space.basis import Space
from engine.space.settings import Settings
from engine.space.types import Prototypes

MOST_INSTRUMENTS = 1000


@dataclass(frozen=True, eq=False)
class Model:
    """A timbre space, each instrument's prototypes in it, and what other methods have learnt.

    Attributes
    ----------
    instruments : tuple[Instrument, ...]
        Empty for a model of unlabelled sounds.
    space : Space
    prototypes : Mapping[str, Prototypes]
        By instrument.
    parts : Mapping[str, Arrays]
        The other methods' arrays, by method. A part lists the instruments it knows in its
        "instruments" array, as it may know fewer than the model does.
    info : Mapping[str, Any]
        Plain JSON data about the training: "notes", "collections", "credits".
    """

    instruments: tuple[Instrument, ...]
    space: Space = field(repr=False)
    prototypes: Mapping[str, Prototypes] = field(repr=False)
    parts: Mapping[str, Arrays] = field(default_factory=dict, repr=False)
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The instruments' names, in the order of every score's columns."""
        return tuple(instrument.name for instrument in self.instruments)

    @property
    def settings(self) -> Settings:
        return self.space.settings
