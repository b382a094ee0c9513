"""A plot of level against linear or logarithmic frequency."""

import math
from collections.abc import Callable

import numpy as np

from engine.core.arrays import Array
from engine.space.basis import Space
from timbre_gui.widgets.controls import Segmented
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import round_step
from timbre_gui.widgets.plots.painted import PaintedPlot

_LOG_TICKS_HZ = (20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000)
_TICK_PX = 18


def frequency_label(space: Space) -> str:
    """Indexed partials have no frequency of their own, and are drawn at the median note's."""
    if space.settings.representation == "partials":
        return f"Frequency of the partials of a {space.grid_hz[0]:.0f} Hz note (Hz)"
    return "Frequency (Hz)"


def frequency_ticks(grid_hz: Array, *, logarithmic: bool) -> list[tuple[float, str]]:
    """Round frequencies within a grid, with short labels."""
    step_hz = 1000 if grid_hz[-1] < 7000 else 2000 if grid_hz[-1] < 15_000 else 4000
    ticks_hz = _LOG_TICKS_HZ if logarithmic else range(step_hz, 20_001, step_hz)
    return [
        (tick_hz, f"{tick_hz // 1000}k" if tick_hz >= 1000 else str(tick_hz))
        for tick_hz in ticks_hz
        if grid_hz[0] <= tick_hz <= grid_hz[-1] + 1
    ]


def frequency_scale_switch() -> Segmented:
    """Chooses "log" or "linear"."""
    return Segmented(
        {
            "log": ("Log", "Equal space for every octave"),
            "linear": ("Linear", "Equal space for every hertz"),
        }
    )


class SpectrumPlot(PaintedPlot):
    """Call `frame` whenever the space or the levels to be shown change."""

    def __init__(self, title: str, table: Callable[[], Table]) -> None:
        super().__init__(title, table)
        self.logarithmic = True
        self._framed: tuple[Space, int, int] | None = None
        self.getPlotItem().getAxis("left").setWidth(46)
        self.box.sigResized.connect(self._mark_levels)
        self.box.sigYRangeChanged.connect(self._mark_levels)

    def set_scale(self, scale: str) -> None:
        """Either "log" or "linear"."""
        self.logarithmic = scale == "log"
        if framed := self._framed:
            self._framed = None
            self.frame(*framed)

    def frame(self, space: Space, low_db: float, high_db: float) -> None:
        """Show the space's frequencies and at least these levels."""
        framed = (space, 10 * int(np.floor(low_db / 10)), 10 * int(np.ceil(high_db / 10)))
        if framed != self._framed:
            self._framed = framed
            ticks = frequency_ticks(space.grid_hz, logarithmic=self.logarithmic)
            marks = [(float(self._across(np.array(hz))), text) for hz, text in ticks]
            self.getPlotItem().getAxis("bottom").setTicks([marks, []])
            self.set_axis_labels([frequency_label(space), "Frequency (Hz)"], ["Level (dB)"])
            ends = self._across(space.grid_hz[[0, -1]].astype(float))
            ends[1] += 0.04 * np.ptp(ends)
            self.box.setRange(
                xRange=ends.tolist(), yRange=(framed[1] - 3, framed[2] + 3), padding=0
            )
        self.redraw()

    def spectrum_pixels(self, freqs_hz: Array, levels_db: Array) -> Array:
        """Pixels, (count, 2), of a spectrum; missing (NaN) levels are left out."""
        known = ~np.isnan(levels_db)
        return self.to_pixels(np.column_stack([self._across(freqs_hz[known]), levels_db[known]]))

    def _mark_levels(self) -> None:
        low_db, high_db = self.box.viewRange()[1]
        step_db = round(
            round_step(max(_TICK_PX * (high_db - low_db) / (self.area.height() + 1), 10))
        )
        levels_db = range(step_db * math.ceil(low_db / step_db), math.ceil(high_db), step_db)
        ticks = [(level_db, str(level_db).replace("-", "−")) for level_db in levels_db]
        self.getPlotItem().getAxis("left").setTicks([ticks, []])

    def _across(self, freqs_hz: Array) -> Array:
        return np.log10(freqs_hz) if self.logarithmic else freqs_hz
