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

    def card(self, model: Model) -> list[str]:
        """A few lines about it."""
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
            "Click to hear it and single it out",
        ]


def target_at(scene: Scene, viewport: Viewport, position: QPointF) -> Target:
    """In the order in which they cover each other: names, the sound's notes, shapes, scatters."""
    pixel, bodies = np.array([position.x(), position.y()]), scene.bodies()

    def point_of(scatter: Scatter, reach_px: float) -> Target | None:
        distances = np.hypot(*(viewport.project(scene.dots(scatter))[0] - pixel).T)
        is_near = distances.min(initial=np.inf) <= scatter.size_px / 2 + reach_px
        return Target(scatter, int(np.argmin(distances))) if is_near else None

    for body in bodies:
        if (area := scene.labels.areas.get(body.name)) and area.contains(position):
            return Target(instrument=body.name)
    if scene.cloud and (note := point_of(scene.cloud, 1.5)):
        return note
    if hit := pick(bodies, viewport, pixel):
        return Target(instrument=hit[0].name, part=hit[1])
    points = (point_of(scatter, 4) for scatter in reversed(scene.scatters()))
    return next(filter(None, points), Target())
