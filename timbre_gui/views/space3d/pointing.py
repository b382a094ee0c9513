"""What lies under the pointer in the 3D view, and the card that describes it."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF

from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.model.types import Model
from timbre_gui.state.overlays import Scatter
from timbre_gui.state.wording import capitalised
from timbre_gui.views.space3d.geometry import Viewport, pick
from timbre_gui.views.space3d.scene import Scene


@dataclass(frozen=True)
class Target:
    """The point `index` of a `scatter`, or a `part` of an `instrument`, or nothing."""

    scatter: Scatter | None = None
    index: int = 0
    instrument: str | None = None
    part: str = ""

    def card(self, model: Model, pinned: str | None) -> list[str]:
        """A few lines about it; `pinned` is the instrument that has been singled out."""
        if self.scatter and self.scatter.describe:
            return self.scatter.describe(self.index).splitlines()
        if (name := self.instrument) is None:
            return []
        prototype = model.prototypes[name].whole
        family = capitalised(model.instruments[model.names.index(name)].family)
        return [
            capitalised(name) + (f" · {self.part}" if self.part else ""),
            f"{family}, {note_name(prototype.low_midi)}–{note_name(prototype.high_midi)}",
            f"Learnt from {counted(prototype.note_count, 'note')}",
            "Click to see all again" if name == pinned else "Click to single it out",
        ]


def target_at(scene: Scene, viewport: Viewport, position: QPointF) -> Target:
    """Points of a scatter come first, then the instruments' labels, then their shapes."""
    pixel, bodies = np.array([position.x(), position.y()]), scene.bodies()
    for scatter in reversed(scene.scatters()):
        distances = np.hypot(*(viewport.project(scene.coordinates(scatter.points))[0] - pixel).T)
        if distances.min() <= scatter.size_px / 2 + 4:
            return Target(scatter, int(np.argmin(distances)))
    for body in bodies:
        if (area := scene.labels.areas.get(body.name)) and area.contains(position):
            return Target(instrument=body.name)
    hit = pick(bodies, viewport, pixel)
    return Target(instrument=hit[0].name, part=hit[1]) if hit else Target()
