"""The instruments as OpenGL lights them. The last pictures are kept while sounds come and go."""

import time
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSize
from PySide6.QtGui import QImage

from timbre_gui.views.space3d.geometry import Body, Viewport
from timbre_gui.views.space3d.opengl import NoOpenGL, Renderer
from timbre_gui.widgets import theme

_KEPT = 3  # without a sound; with one, as a draft and smooth


class LitBodies:
    """`renders` counts the pictures made, and `smooth_s` is how long the last smooth one took."""

    def __init__(self) -> None:
        self.renders, self.smooth_s = 0, 0.0
        self._images: dict[tuple[object, ...], QImage] = {}
        self._renderer: Renderer | None
        try:
            self._renderer = Renderer()
        except NoOpenGL:
            self._renderer = None

    @property
    def available(self) -> bool:
        """Whether OpenGL works."""
        return self._renderer is not None

    def close(self) -> None:
        """Give OpenGL up for good."""
        if self._renderer:
            self._renderer.close()
            self._renderer = None

    def image(
        self,
        bodies: Sequence[Body],
        faint: Mapping[str, bool],
        viewport: Viewport,
        *,
        ratio: float,
        smooth: bool,
        apart: bool,
    ) -> QImage | None:
        """With `ratio` pixels per logical pixel; None without OpenGL or bodies."""
        if not self._renderer or not bodies:
            return None
        size = QSize(*(max(round(side * ratio), 1) for side in (viewport.width, viewport.height)))
        looks = [(x, faint[x.name], theme.instrument_colour(x.name).rgb()) for x in bodies]
        view = viewport.matrix().tobytes(), size.toTuple(), apart, theme.palette().dark
        # A smooth picture serves as a draft too.
        if (key := (*looks, *view, True)) not in self._images:
            key = (*looks, *view, smooth)
        if (image := self._images.pop(key, None)) is None:
            started = time.perf_counter()
            try:
                image = self._renderer.render(
                    bodies, faint, viewport, size, smooth=smooth, apart=apart
                )
            except NoOpenGL:
                self.close()
                return None
            self.renders += 1
            if smooth:
                self.smooth_s = time.perf_counter() - started
                self._images.pop((*looks, *view, False), None)
        self._images = dict([*self._images.items(), (key, image)][-_KEPT:])
        return image
