"""The light and dark looks, and the one colour that each instrument keeps everywhere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor

from engine.core.arrays import Array
from engine.core.instruments import instrument_named
from engine.detection.types import Player


@dataclass(frozen=True)
class Palette:
    """Colours as "#rrggbb". Plots lie on `canvas`; the user's own sound is drawn in `sound`."""

    dark: bool
    window: str
    panel: str
    canvas: str
    raised: str
    border: str
    grid: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    selection: str
    sound: str
    warning: str
    error: str


DARK = Palette(
    dark=True, window="#15171c", panel="#1b1e25", canvas="#101217", raised="#282c36",
    border="#2e333e", grid="#252a34", text="#e6e9ef", muted="#98a0b0", faint="#646c7c",
    accent="#7aa5ff", on_accent="#0c1220", selection="#2b3650", sound="#ffffff",
    warning="#f0b955", error="#ff8585",
)  # fmt: skip
LIGHT = Palette(
    dark=False, window="#eceef2", panel="#f7f8fa", canvas="#ffffff", raised="#e4e7ed",
    border="#d3d7df", grid="#e4e7ed", text="#1c2029", muted="#596273", faint="#9098a7",
    accent="#2f63d8", on_accent="#ffffff", selection="#d9e4fb", sound="#14171e",
    warning="#96600a", error="#c22f2f",
)  # fmt: skip

# A family shares a hue; its members differ in shade.
_INSTRUMENT_COLOURS = {
    "violin": "#f4627d", "viola": "#ff9d9d", "cello": "#c8412f", "contrabass": "#a04a6e",
    "erhu": "#e9765a",
    "piccolo": "#e0f2a2", "flute": "#b5f0dc", "oboe": "#86cf4c", "english horn": "#3aa65c",
    "clarinet": "#1fc4b8", "bass clarinet": "#16908f", "bassoon": "#7f9440",
    "contrabassoon": "#4c7d58", "saxophone": "#c4d434", "recorder": "#8fe3a4",
    "bagpipes": "#5b9e2f",
    "trumpet": "#fbba35", "horn": "#f58a2e", "trombone": "#ecd878", "tuba": "#b9792a",
    "guitar": "#a98bf5", "electric guitar": "#cb7cf0", "electric bass": "#7a5ed6",
    "harp": "#d3c2ff", "banjo": "#9a5abd", "mandolin": "#8d95f2", "ukulele": "#e3a9f7",
    "sitar": "#b445c9", "harpsichord": "#8474b0", "kalimba": "#6fb3b8",
    "piano": "#559bff", "vibraphone": "#82d2fa", "tubular bells": "#4470c9",
    "electric piano": "#5f78f0", "marimba": "#2f8fc4", "xylophone": "#3cc3ee",
    "glockenspiel": "#c2e6ff", "timpani": "#55759e", "steel drum": "#9ab8e6",
    "accordion": "#b38d74", "harmonica": "#dfc2a8",
    "organ": "#a9a58c", "synthesizer": "#ff4fa3",
    "voice": "#f47ad4", "whistling": "#fbc0e8", "drums": "#9aa3b2",
}  # fmt: skip
_COMPARED_COLOURS = ("#ff8a1f", "#22b8ff", "#ff4fd8", "#9ad61f", "#a784ff")
_SPARE_COLOURS = (
    "#4da3ff", "#fbba35", "#3fd08a", "#b58cff", "#ff6f61", "#35d0e0", "#f47ad4", "#c4d434",
    "#f58a2e", "#6a6ff0", "#2f9e55",
)  # fmt: skip
_LEAST_APART = 0.115  # see `_distance`; chosen by eye
_GOLDEN_TURN = 0.381966  # of the hue circle: the golden angle
_own_colours: dict[str, QColor] = {}


class _Notifier(QObject):
    changed = Signal()
    palette = DARK


@cache
def notifier() -> _Notifier:
    """Its `changed` signal follows every switch of palette. Connect methods of QObjects to it."""
    return _Notifier()


def palette() -> Palette:
    """The colours in force."""
    return _Notifier.palette


def set_palette(new: Palette) -> None:
    """Switch the colours in force and tell everything that draws with them."""
    _Notifier.palette = new
    notifier().changed.emit()


def reserve_colours(names: Iterable[str]) -> None:
    """Give the user's own instruments hues as far from each other as can be."""
    for name in names:
        if name not in _INSTRUMENT_COLOURS and name not in _own_colours:
            turn = len(_own_colours)
            hue = (0.52 + turn * _GOLDEN_TURN) % 1.0
            _own_colours[name] = QColor.fromHslF(hue, 0.68, (0.62, 0.72, 0.54)[turn % 3])


def instrument_colour(name: str) -> QColor:
    """The instrument's colour, deepened on the light theme so that it shows against white."""
    reserve_colours([name])
    return _themed(QColor(_INSTRUMENT_COLOURS.get(name) or _own_colours[name]))


def player_colours(players: Sequence[Player]) -> dict[str, QColor]:
    """A colour for each player's name: the instrument's own, unless another player's is like it."""
    reserve_colours(player.instrument for player in players)
    # The commoner instrument has the better-known colour, and keeps it.
    ranked = sorted(
        players, key=lambda p: (p.part, -instrument_named(p.instrument).popularity, p.instrument)
    )
    usual = tuple(
        _INSTRUMENT_COLOURS.get(player.instrument) or _own_colours[player.instrument].name()
        for player in ranked
    )
    return {p.name: _themed(QColor(own)) for p, own in zip(ranked, _set_apart(usual), strict=True)}


@lru_cache(maxsize=256)
def _set_apart(usual: tuple[str, ...]) -> tuple[str, ...]:
    taken: dict[int, str] = {}

    def room(colour: str) -> float:
        return min((_distance(colour, other) for other in taken.values()), default=1.0)

    for place, colour in enumerate(usual):
        if room(colour) >= _LEAST_APART:
            taken[place] = colour
    for place, colour in enumerate(usual):
        if place not in taken:
            taken[place] = max((colour, *_SPARE_COLOURS), key=room)
    return tuple(taken[place] for place in range(len(usual)))


def _distance(one: str, other: str) -> float:
    """In Oklab (Ottosson, 2020). Lightness counts half, as a faded note differs in that too."""
    return float(np.linalg.norm((_oklab(one) - _oklab(other)) * (0.5, 1, 1)))


@lru_cache(maxsize=256)
def _oklab(colour: str) -> Array:
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    cones = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.63]])
    axes = np.array(
        [[0.2105, 0.7936, -0.0041], [1.978, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    )
    return np.asarray(axes @ np.cbrt(cones @ rgb**2.2))


def _themed(colour: QColor) -> QColor:
    if palette().dark:
        return colour
    lightness = 0.1 + 0.64 * colour.lightnessF()
    return QColor.fromHslF(colour.hslHueF(), 0.85 * colour.hslSaturationF(), lightness)


def instrument_ink(name: str) -> QColor:
    """The instrument's colour, with enough contrast for small text."""
    return legible(instrument_colour(name))


def compared_colour(number: int) -> QColor:
    """That of a compared sound, counted from 0. The reference keeps the colour of any sound."""
    return legible(QColor(_COMPARED_COLOURS[number - 1])) if number else QColor(palette().sound)


def legible(colour: QColor) -> QColor:
    """`colour`, with enough contrast for small text."""
    lightness = max(colour.lightnessF(), 0.58) if palette().dark else min(colour.lightnessF(), 0.38)
    return QColor.fromHslF(colour.hslHueF(), colour.hslSaturationF(), lightness)


def translucent(colour: QColor | str, opacity: float) -> QColor:
    """A copy of `colour` with an opacity from 0 to 1."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result
