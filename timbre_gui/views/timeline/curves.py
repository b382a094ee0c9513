"""Descriptors over time, drawn over the spectrogram, each on its own scale."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from engine.analysis.descriptors.curves import Curves
from engine.analysis.descriptors.table import CURVES
from engine.core.arrays import Array
from timbre_gui.state.wording import clock
from timbre_gui.views.timeline.layout import Layout
from timbre_gui.views.timeline.pictures import Extent
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table
from timbre_gui.widgets.painting import pen, rounded, segments, varied, write

_COLOURS = ("#ffb02e", "#ff6ad5", "#3fe0d0")
MOST_CURVES = len(_COLOURS)
_SCALED = (2, 98)  # percentiles of the whole sound that span the height
_MOST_SAMPLED = 4000
_LEAST_VALUE = 1e-5  # on a logarithmic scale
_KEY_PX = 15


def draw_curves(painter: QPainter, layout: Layout, curves: Curves, keys: Sequence[str]) -> None:
    """The curves, and a key with the values at the bottom and the top of each one's scale."""
    colours, area = theme.palette(), layout.spectrogram
    painter.save()
    painter.setClipRect(area)
    painter.fillRect(area, theme.translucent(colours.canvas, 0.6))
    painter.setFont(varied(painter.font(), step_px=-2))
    plot, x = area.adjusted(0, _KEY_PX + 2, 0, -3), area.left() + 4
    for number, (key, tint) in enumerate(zip(keys, _COLOURS, strict=False)):
        descriptor, values = CURVES[key], curves.values[key]
        stroke = pen(theme.legible(QColor(tint)), 1.6)
        known = values[np.isfinite(values)]
        text = f"{descriptor.label}: none"
        if len(known):
            ends = np.percentile(known[:: 1 + len(known) // _MOST_SAMPLED], _SCALED)
            low, high = (descriptor.text(float(end)) for end in ends)
            text = f"{descriptor.label} {low.split()[0]} to {high}"
            if descriptor.logarithmic:
                values, ends = (np.log(np.maximum(each, _LEAST_VALUE)) for each in (values, ends))
            shares = np.clip((values - ends[0]) / max(ends[1] - ends[0], 1e-9), 0, 1)
            painter.setPen(stroke)
            painter.drawLines(
                _lines(layout, curves.times_s, plot.bottom() - shares * plot.height())
            )
        room = (area.right() - x) / (len(keys) - number) - 4
        width = min(painter.fontMetrics().horizontalAdvance(text) + 10, room)
        tag = QRectF(x, area.top() + 1, width, _KEY_PX)
        rounded(painter, tag, theme.translucent(colours.canvas, 0.8))
        write(painter, tag.adjusted(4, 0, 0, 0), text, stroke.color())
        x += width + 4
    painter.restore()


def values_text(curves: Curves, keys: Sequence[str], time_s: float) -> str:
    """A line for the time, and one for each curve's value then."""
    index = int(np.abs(curves.times_s - time_s).argmin())
    values = {key: float(curves.values[key][index]) for key in keys}
    lines = (
        f"{CURVES[key].label}: {CURVES[key].text(value if np.isfinite(value) else None)}"
        for key, value in values.items()
    )
    return "\n".join([clock(float(curves.times_s[index]), decimals=2), *lines])


def curve_table(curves: Curves, keys: Sequence[str], extent: Extent) -> Table:
    """A row for each moment in view; a gap is an empty cell."""
    inside = (curves.times_s >= extent.start_s) & (curves.times_s <= extent.stop_s)
    rows = np.column_stack([curves.times_s, *(curves.values[key] for key in keys)])[inside]
    cells = ([round(x, 6) if np.isfinite(x) else None for x in row] for row in rows.tolist())
    return Table(["time_s", *keys], cells)


def _lines(layout: Layout, times_s: Array, ys: Array) -> list[QLineF]:
    """The stretch in view. Points that share two pixel columns are averaged, and gaps stay."""
    first, last = np.searchsorted(times_s, [layout.extent.start_s, layout.extent.stop_s])
    seen = slice(max(first - 1, 0), last + 1)
    xs, ys = layout.x(times_s[seen]), ys[seen]
    starts, known = np.flatnonzero(np.diff(xs // 2, prepend=-np.inf)), np.isfinite(ys)
    counts = np.add.reduceat(known.astype(int), starts)
    means = np.add.reduceat(np.where(known, ys, 0), starts) / np.maximum(counts, 1)
    pixels, joined = np.column_stack([xs[starts], means]), (counts[:-1] > 0) & (counts[1:] > 0)
    return segments(pixels[:-1][joined], pixels[1:][joined])
