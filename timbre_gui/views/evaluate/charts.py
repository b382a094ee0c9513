"""Line charts of experiments."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from engine.evaluation.metrics import Curves
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.plots.base import Plot
from timbre_gui.widgets.text import literal

# Shades for the dark and the light theme; each series also has its own marker.
_COLOURS = (
    ("#7aa5ff", "#2f63d8"), ("#f5a54a", "#c06a00"), ("#4fd1a5", "#0b8560"), ("#f47ab4", "#c2307a"),
    ("#c9cf5a", "#7d8200"), ("#b493f7", "#7445d1"), ("#a3adbd", "#596273"), ("#ff6b5e", "#d1281a"),
    ("#4fd3ee", "#0693b0"), ("#c49a76", "#6e4420"),
)  # fmt: skip
_MARKERS = ("o", "s", "t1", "d", "t", "p", "x", "+", "t2", "star")
_FEW_TICKS = 9
# Any smaller, and legends and scales are cut off.
_LEAST_ROW_PX, _LEAST_SQUARE_PX = (330, 340), (390, 230)


class CurvesPlot(Plot):
    """One `Curves`, with its legend below the axes, where it hides nothing.

    A series' place among `names` decides its look, so that it is the same in neighbouring charts.
    """

    def __init__(self, curves: Curves, names: Sequence[str], *, legend_columns: int) -> None:
        super().__init__(curves.title, self._table, x_label=curves.x_label, y_label=curves.y_label)
        self.curves, self._names = curves, names
        self.setMouseEnabled(False, False)
        self.setToolTip(literal(curves.protocol))
        self._legend = pg.LegendItem(colCount=legend_columns, frame=False, verSpacing=-4)
        self._legend.setParentItem(self.getPlotItem())
        self.getPlotItem().layout.addItem(self._legend, 4, 0, 1, 3, Qt.AlignmentFlag.AlignHCenter)
        self._draw()
        theme.notifier().changed.connect(self._draw)

    def _draw(self) -> None:
        curves, colours = self.curves, theme.palette()
        self.clear()
        self._legend.clear()
        self._legend.setLabelTextColor(colours.text)
        self.setTitle(literal(curves.title), color=colours.text)
        # Words, and numbers that do not rise, stand at equal steps in their given order.
        numbers = [value for value in curves.x if not isinstance(value, str)]
        rising = len(numbers) == len(curves.x) and numbers == sorted(numbers)
        x = np.array(numbers if rising else range(len(curves.x)), float)
        if not rising or len(x) <= _FEW_TICKS:
            words = [value if isinstance(value, str) else f"{value:g}" for value in curves.x]
            self.getAxis("bottom").setTicks([list(zip(x, words, strict=True))])
        # The legend fills row by row; this order makes it read down its columns.
        series = list(curves.series.items())
        rows = -(-len(series) // self._legend.columnCount)
        for name, values in (item for row in range(rows) for item in series[row::rows]):
            index = self._names.index(name)
            colour = _COLOURS[index % len(_COLOURS)][not colours.dark]
            line = self.plot(
                x, np.array(values, float), connect="finite", pen=pg.mkPen(colour, width=1.6),
                symbol=_MARKERS[index % len(_MARKERS)], symbolSize=6, symbolPen=None,
                symbolBrush=colour,
            )  # fmt: skip
            self._legend.addItem(line, literal(name))

    def _table(self) -> Table:
        header, *rows = self.curves.rows()
        return Table([str(name) for name in header], rows)


def chart_grid(charts: Sequence[Curves]) -> QWidget:
    """Three charts side by side, or four in a square."""
    widget = QWidget()
    grid = QGridLayout(widget)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(1)
    names = list(dict.fromkeys(name for curves in charts for name in curves.series))
    columns = 2 if len(charts) == 4 else 3
    for index, curves in enumerate(charts):
        plot = CurvesPlot(curves, names, legend_columns=4 if columns == 2 else 2)
        plot.setMinimumSize(*(_LEAST_SQUARE_PX if columns == 2 else _LEAST_ROW_PX))
        # Charts of one measure share a scale, so that they can be compared by eye.
        alike = [each for each in charts if each.y_label == curves.y_label]
        values = [y for each in alike for ys in each.series.values() for y in ys if np.isfinite(y)]
        if values:
            plot.setYRange(min(values), max(values), padding=0.06)
        grid.addWidget(plot, *divmod(index, columns))
        grid.setColumnStretch(index % columns, 1)
    return widget
