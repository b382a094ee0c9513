"""Finds, in one frame of a mixture, the partials that no other source touches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array

_SEARCH_WIDTH = 0.1
_USABLE_ENERGY = 0.01
_AUDIBLE_ENERGY = 1e-3
_MOST_PARTIALS = 40
_HIGHEST_HZ = 12_000.0


@dataclass(frozen=True)
class Bands:
    """The isolated partials of one source, strongest first, and the band that each one owns."""

    centres_hz: Array
    lows_hz: Array
    highs_hz: Array

    def __len__(self) -> int:
        return len(self.centres_hz)


def locate_partials(power: Array, bin_hz: float, f0_hz: float) -> tuple[Array, Array]:
    """Position (Hz) of each partial, and its energy relative to the source's strongest.

    Each is sought one fundamental above the last, which follows the stretch of stiff strings.
    """
    reach = max(round(_SEARCH_WIDTH * f0_hz / bin_hz), 1)
    last_bin = min(_HIGHEST_HZ / bin_hz, len(power) - reach - 1)
    positions: list[int] = []
    energies: list[float] = []
    expected, strongest = f0_hz / bin_hz, 0.0
    while expected < last_bin and len(positions) < _MOST_PARTIALS:
        first = max(round(expected) - reach, 0)
        region = power[first : round(expected) + reach + 1]
        positions.append(first + int(region.argmax()))
        energies.append(float(region.sum()))
        strongest = max(strongest, energies[-1])
        # Where a partial is missing the highest peak is noise, and would lead the search astray.
        found = energies[-1] > _USABLE_ENERGY * strongest
        expected = (positions[-1] if found else expected) + f0_hz / bin_hz
    return np.array(positions) * bin_hz, np.array(energies) / (strongest or 1.0)


def isolated_bands(power: Array, bin_hz: float, f0s_hz: Sequence[float]) -> list[Bands]:
    """The isolated partials of each source, given the frame's power spectrum.

    A partial qualifies if it has 1 % of the energy of its source's strongest and no other
    source's partial lies within a tenth of its fundamental. Its band reaches halfway to the
    nearest partial on either side.
    """
    located = [locate_partials(power, bin_hz, f0_hz) for f0_hz in f0s_hz]
    audible_hz = [positions[energies >= _AUDIBLE_ENERGY] for positions, energies in located]
    found = []
    for source, (f0_hz, (positions_hz, energies)) in enumerate(zip(f0s_hz, located, strict=True)):
        centres_hz = positions_hz[np.argsort(-energies)[: np.sum(energies >= _USABLE_ENERGY)]]
        foreign_hz = np.concatenate([[], *audible_hz[:source], *audible_hz[source + 1 :]])
        gaps_hz = foreign_hz - centres_hz[:, None]
        below_hz = np.min(-gaps_hz, axis=1, where=gaps_hz <= 0, initial=f0_hz)
        above_hz = np.min(gaps_hz, axis=1, where=gaps_hz >= 0, initial=f0_hz)
        clear = np.minimum(below_hz, above_hz) > _SEARCH_WIDTH * f0_hz
        lows_hz, highs_hz = centres_hz - below_hz / 2, centres_hz + above_hz / 2
        found.append(Bands(centres_hz[clear], lows_hz[clear], highs_hz[clear]))
    return found
