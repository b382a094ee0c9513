"""The waveform and spectrogram of a stretch of audio, at the resolution of the screen.

The work depends on the pixels, hardly on the duration: an hour draws as a second does.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.audio.spool import BLOCK
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.core.progress import Progress
from engine.dsp.spectrum import excerpt, magnitudes, window
from timbre_gui.widgets.export import Table

RANGE_DB = 70.0
_COLUMNS_AT_ONCE = 64
_MOST_SPECTRA = 1400


@dataclass(frozen=True)
class Extent:
    """A stretch of time, and a range of frequencies on a logarithmic scale."""

    start_s: float
    stop_s: float
    low_hz: float
    high_hz: float


@dataclass(frozen=True, eq=False)
class Picture:
    """`lows` and `highs` are samples, (columns,). `levels_db` is (rows, spectra), top first."""

    extent: Extent
    lows: Array
    highs: Array
    levels_db: Array

    def later(self, by_s: float) -> "Picture":
        """The same picture, at another time."""
        start_s, stop_s = self.extent.start_s + by_s, self.extent.stop_s + by_s
        return replace(self, extent=replace(self.extent, start_s=start_s, stop_s=stop_s))

    @property
    def times_s(self) -> Array:
        """The centre of each column of `levels_db`."""
        return _centres(self.extent.start_s, self.extent.stop_s, self.levels_db.shape[1])

    @property
    def freqs_hz(self) -> Array:
        """The centre of each row of `levels_db`, the highest first."""
        top, bottom = np.log([self.extent.high_hz, self.extent.low_hz])
        return np.exp(_centres(top, bottom, len(self.levels_db)))


def make_picture(
    samples: Array, extent: Extent, columns: int, rows: int, progress: Progress
) -> Picture:
    """The waveform and spectrogram of `extent`, for `columns` by `rows` pixels."""
    edges = np.linspace(extent.start_s, extent.stop_s, columns + 1) * RATE_HZ
    lows, highs = _extremes(samples, np.clip(edges.astype(int), 0, len(samples) - 1), progress)
    return Picture(extent, lows, highs, _spectrogram(samples, extent, columns, rows, progress))


def picture_table(picture: Picture | None) -> Table:
    """A row for each spectrum: its time, the waveform's extremes there, and its levels."""
    columns = ["time_s", "lowest_sample_fs", "highest_sample_fs"]
    if picture is None:
        return Table(columns, [])
    count = picture.levels_db.shape[1]
    edges = np.arange(count) * len(picture.lows) // count
    extremes = np.minimum.reduceat(picture.lows, edges), np.maximum.reduceat(picture.highs, edges)
    columns += [f"level_dbfs_at_{hz:.1f}_hz" for hz in picture.freqs_hz[::-1]]
    levels_db = picture.levels_db[::-1].astype(float).round(1)
    return Table(columns, np.vstack([picture.times_s, *extremes, levels_db]).T.round(5).tolist())


def _centres(first: float, last: float, count: int) -> Array:
    return first + (last - first) * (np.arange(count) + 0.5) / count


def _extremes(samples: Array, edges: Array, progress: Progress) -> tuple[Array, Array]:
    lows, highs = [], []
    # Wide columns are taken a few at a time, so that a long recording stays on the disk.
    step = int(np.clip(BLOCK * len(edges) // max(edges[-1] - edges[0], 1), 1, _COLUMNS_AT_ONCE))
    for first in range(0, len(edges) - 1, step):
        progress(0.5 * first / len(edges), "")
        part = edges[first : first + step + 1]
        block = samples[part[0] : part[-1] + 1]
        lows.append(np.minimum.reduceat(block, part[:-1] - part[0]))
        highs.append(np.maximum.reduceat(block, part[:-1] - part[0]))
    return np.concatenate(lows), np.concatenate(highs)


def _spectrogram(
    samples: Array, extent: Extent, columns: int, rows: int, progress: Progress
) -> Array:
    # Low notes need a longer window to keep their partials apart.
    length = 4096 if extent.low_hz < 130 else 2048
    wanted = (extent.stop_s - extent.start_s) * RATE_HZ / (length / 12)
    count = int(np.clip(wanted, min(columns, 60), min(columns, _MOST_SPECTRA)))
    starts = (_centres(extent.start_s, extent.stop_s, count) * RATE_HZ).astype(int) - length // 2
    edges = np.geomspace(extent.low_hz, extent.high_hz, rows + 1) * 2 * length / RATE_HZ
    middles = np.sqrt(edges[:-1] * edges[1:])
    below, share = middles.astype(int), middles % 1
    levels = np.empty((count, rows), np.float32)
    for first in range(0, count, _COLUMNS_AT_ONCE):
        progress(0.5 + 0.5 * first / count, "")
        part = starts[first : first + _COLUMNS_AT_ONCE]
        framed = np.array([excerpt(samples, start, start + length) for start in part])
        spectra = magnitudes(framed, window("blackman", length), 2 * length, int(edges[-1]) + 2)
        between = spectra[:, below] * (1 - share) + spectra[:, below + 1] * share
        strongest = np.maximum.reduceat(spectra, np.ceil(edges[:-1]).astype(int), axis=1)
        levels[first : first + len(part)] = np.where(np.diff(edges) > 1.5, strongest, between)
    return 20 * np.log10(levels.T[::-1] + 1e-9)
