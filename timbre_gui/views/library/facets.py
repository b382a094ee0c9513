"""What the library's sounds are named, coloured, sorted and filtered by."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QColor

from engine.analysis.descriptors.table import DESCRIPTORS
from engine.core.arrays import Array
from engine.core.tuning import note_name
from engine.library.similarity import Entry, Library
from engine.recognition.verdict import SURE
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import colour_ramp

COLOURINGS = {
    "instrument": "Instrument", "kind": "Kind", "pitch": "Pitch",
    **{key: descriptor.label for key, descriptor in DESCRIPTORS.items()},
}  # fmt: skip
_KINDS = {
    "instruments": "#4296f5", "drums": "#f5695a", "speech": "#e2be3c", "other": "#28c4aa",
}  # fmt: skip
_RAMP_RGB = np.array(
    [(118, 96, 235), (66, 150, 245), (40, 196, 170), (226, 190, 60), (245, 105, 90)]
)
_RAMP_MIDI = np.array([28, 48, 64, 80, 100])
_RAMP_PERCENTILES = (2, 25, 50, 75, 98)
_NONE_RGB = (140, 146, 158)


@dataclass(frozen=True, eq=False)
class Colouring:
    """`rgb` is (sounds, 3), from 0 to 1. `key` has (text, colour) pairs, the weightiest first."""

    rgb: Array
    key: list[tuple[str, QColor]]


class Facets:
    """Columns with a value for each sound. A sound that no model has judged has "" for its kind."""

    def __init__(self, library: Library) -> None:
        entries = library.entries
        self.kinds = np.array(["instruments" if e.instrument else e.kind or "" for e in entries])
        self.names = np.array([entry.instrument or entry.kind or "" for entry in entries])
        self.midis = np.array([entry.midi for entry in entries], float)
        self.values = {
            key: np.array([entry.descriptors.get(key) for entry in entries], float)
            for key in DESCRIPTORS
        }

    def groups(self) -> dict[str, Array]:
        """Which sounds belong to each kind that occurs, and then to each instrument."""
        pitched = self.kinds == "instruments"
        groups = {kind: self.kinds == kind for kind in _KINDS if kind in self.kinds}
        named = {name: pitched & (self.names == name) for name in sorted(set(self.names[pitched]))}
        return {
            f"{capitalised(title)} ({members.sum():,})": members
            for title, members in (*groups.items(), *named.items())
        }

    def colouring(self, by: str) -> Colouring:
        """`by` is one of `COLOURINGS`. Sounds that lack the value are grey."""
        if by == "instrument":
            names = np.where(self.kinds == "instruments", self.names, "")
            inks = {str(n): theme.instrument_colour(str(n)) for n in np.unique(names) if n}
            return _by_name(names, inks, "no instrument")
        if by == "kind":
            return _by_name(self.kinds, {k: QColor(ink) for k, ink in _KINDS.items()}, "not judged")
        if by == "pitch":
            marks = {note_name(midi): float(midi) for midi in range(36, 97, 12)}
            return _by_value(self.midis, _RAMP_MIDI, marks, "unpitched")
        values = self.values[by]
        known = values[np.isfinite(values)]
        stops = np.percentile(known if len(known) else [0.0], _RAMP_PERCENTILES)
        marks = {DESCRIPTORS[by].text(stop): stop for stop in stops.tolist() if len(known)}
        return _by_value(values, stops, marks, "none")


def verdict_text(entry: Entry) -> str:
    """The instrument, with a question mark if it is unsure, or else the kind of sound."""
    if entry.instrument:
        return capitalised(entry.instrument) + ("" if entry.confidence >= SURE else "?")
    return capitalised(entry.kind or "–")


def _by_name(names: Array, inks: dict[str, QColor], lacking: str) -> Colouring:
    rgb = np.tile(np.array(_NONE_RGB) / 255, (len(names), 1))
    for name, ink in inks.items():
        rgb[names == name] = np.array(ink.getRgbF())[:3]
    commonest = (name for name, _ in Counter(names.tolist()).most_common())
    return Colouring(rgb, [(n or lacking, inks.get(n, QColor(*_NONE_RGB))) for n in commonest])


def _by_value(values: Array, stops: Array, marks: dict[str, float], lacking: str) -> Colouring:
    rgb, is_lacking = colour_ramp(values, stops, _RAMP_RGB), np.isnan(values)
    rgb[is_lacking] = _NONE_RGB
    inks = colour_ramp(np.array(list(marks.values())), stops, _RAMP_RGB).astype(int).tolist()
    key = [(text, QColor(*ink)) for text, ink in zip(marks, inks, strict=True)]
    return Colouring(rgb / 255, [*key, (lacking, QColor(*_NONE_RGB))] if is_lacking.any() else key)
