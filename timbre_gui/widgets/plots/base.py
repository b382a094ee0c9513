"""The themed, exportable 2D plot."""

from collections.abc import Callable, Sequence

import pyqtgraph as pg
from PySide6.QtWidgets import QFrame

from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.text import literal

pg.setConfigOptions(antialias=True, imageAxisOrder="row-major")


class _Axis(pg.AxisItem):
    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [text.replace("-", "−") for text in super().tickStrings(values, scale, spacing)]


class Plot(pg.PlotWidget):
    """Follows the theme, and offers PNG, SVG and the CSV that `table` returns."""

    def __init__(
        self, title: str, table: Callable[[], Table], *, x_label: str = "", y_label: str = ""
    ) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        super().__init__(enableMenu=False, axisItems=axes)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName(title)
        item = self.getPlotItem()
        item.hideButtons()
        item.layout.setContentsMargins(6, 10, 12, 6)
        item.showGrid(x=True, y=True, alpha=0.14)
        for side in ("left", "bottom"):
            item.getAxis(side).enableAutoSIPrefix(False)
        self._axis_labels: dict[str, Sequence[str]] = {"bottom": [x_label], "left": [y_label]}
        self._restyle()
        item.getViewBox().sigResized.connect(self._label_axes)
        theme.notifier().changed.connect(self._restyle)
        offer_export(self, title, table)

    def set_axis_labels(self, x_wordings: Sequence[str], y_wordings: Sequence[str]) -> None:
        """Each axis gets the first of its wordings that fits. They are plain text."""
        self._axis_labels = {"bottom": x_wordings, "left": y_wordings}
        self._label_axes()

    def _label_axes(self) -> None:
        box, width_px = self.getPlotItem().getViewBox(), self.fontMetrics().horizontalAdvance
        for side, room_px in (("bottom", box.width()), ("left", box.height())):
            wordings = self._axis_labels[side]
            text = next((each for each in wordings if width_px(each) < room_px + 20), wordings[-1])
            axis = self.getPlotItem().getAxis(side)
            axis.setLabel(literal(text) if text else None, color=theme.palette().muted)
            axis.resizeEvent()  # Only this centres a label whose length has changed.

    def _restyle(self) -> None:
        colours = theme.palette()
        self.setBackground(colours.canvas)
        for side in self._axis_labels:
            self.getPlotItem().getAxis(side).setPen(colours.faint)
            self.getPlotItem().getAxis(side).setTextPen(colours.muted)
        self._label_axes()
