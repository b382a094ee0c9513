"""What other views add to the 3D view.

`points` are (count, dimensions) in Spectrum, and `map_points` (count, 3) the same in Identity. An
overlay without them is not drawn there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor

from engine.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Polyline:
    """A line, named at its start, with optional `dots` in `dot_colours`."""

    points: Array
    colour: QColor
    label: str = ""
    width_px: float = 2.0
    dots: Array | None = None
    dot_colours: Sequence[QColor] = ()


@dataclass(frozen=True, eq=False)
class Scatter:
    """Many points; `colours` is one colour or (count, 3) RGB from 0 to 1.

    `describe(i)` is the hover text. `on_hover` gets an index, or None on leaving. `marked`
    points are ringed.
    """

    points: Array
    colours: QColor | Array
    size_px: float = 6.0
    describe: Callable[[int], str] | None = None
    on_hover: Callable[[int | None], object] | None = None
    on_click: Callable[[int], object] | None = None
    marked: Sequence[int] = ()
    map_points: Array | None = None


@dataclass(frozen=True, eq=False)
class Comet:
    """A glowing head at the last point, with a tail that fades towards the first."""

    points: Array
    colour: QColor
    label: str = ""
    map_points: Array | None = None


Overlay = Polyline | Scatter | Comet


class Overlays(QObject):
    """Overlays by key. Lines and comets are cheap to replace many times a second."""

    changed = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.items: dict[str, Overlay] = {}

    def set(self, key: str, overlay: Overlay | None) -> None:
        """Add or replace the overlay under `key`; None removes it."""
        if overlay is not None:
            self.items[key] = overlay
        elif self.items.pop(key, None) is None:
            return
        self.changed.emit(key)

    def clear(self, prefix: str = "") -> None:
        """Remove every overlay whose key starts with `prefix`."""
        for key in [key for key in self.items if key.startswith(prefix)]:
            self.set(key, None)
