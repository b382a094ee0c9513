"""The families of the Identity map, as tinted regions behind their instruments."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from engine.core.arrays import Array
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import image_of

# Chosen by eye. Each member spreads a bell, and a region is where its family's bells are both
# high enough and higher than any other family's.
_BELL = 0.46  # its standard deviation, in units of the map
_LEVEL = 0.3  # of a bell's height
_LEAD = 1.25  # ratio, which leaves a gap between two regions
_SOFTNESS = 0.25  # of the edge, as a logarithm of either
_CELL_PX = 3
_OPACITY = 0.13


def family_colour(members: Sequence[str]) -> QColor:
    """The mean of its members' colours."""
    channels = np.array([theme.instrument_colour(name).getRgb() for name in members])
    red, green, blue = channels.mean(axis=0)[:3]
    return QColor(round(red), round(green), round(blue))


def draw_regions(
    painter: QPainter, area: QRectF, regions: Sequence[tuple[QColor, Array]], unit_px: Array
) -> None:
    """Each region has a colour and its members' pixels; a unit spans `unit_px` across and up."""
    terms = tuple((c.rgb(), tuple(map(tuple, pixels.tolist()))) for c, pixels in regions)
    image = _regions_image(terms, (area.width(), area.height()), tuple(unit_px.tolist()))
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.drawImage(QRectF(0, 0, _CELL_PX * image.width(), _CELL_PX * image.height()), image)
    painter.restore()


@lru_cache(maxsize=1)
def _regions_image(
    terms: tuple[tuple[int, tuple[tuple[float, ...], ...]], ...],
    size_px: tuple[float, float],
    unit_px: tuple[float, ...],
) -> QImage:
    """It stays the same while sounds come and go."""
    regions = [(QColor(rgb), np.array(pixels)) for rgb, pixels in terms]
    xs, ys = (
        (np.arange(size // _CELL_PX + 1, dtype=np.float32) + 0.5) * _CELL_PX for size in size_px
    )

    def bells(cells: Array, centres: Array, unit: float) -> Array:
        offsets = ((cells - centres[:, None]) / (_BELL * unit)).astype(np.float32)
        return np.exp(-0.5 * np.minimum(np.square(offsets), 40))

    best = np.zeros((len(ys), len(xs)), np.float32)
    rival, owner = np.full_like(best, _LEVEL / _LEAD), np.zeros(best.shape, np.uint8)
    for index, (_, pixels) in enumerate(regions):
        height = bells(ys, pixels[:, 1], unit_px[1]).T @ bells(xs, pixels[:, 0], unit_px[0])
        owner[height > best] = index
        rival, best = np.maximum(rival, np.minimum(best, height)), np.maximum(best, height)
    cover = _OPACITY * np.clip(np.log(best / (_LEAD * rival)) / _SOFTNESS, 0, 1)
    tints = np.array([(c.blue(), c.green(), c.red(), 255) for c, _ in regions], np.float32)
    return image_of((cover[..., None] * tints[owner] + 0.5).astype(np.uint8).view("<u4")[..., 0])


def members_by_family(families: Mapping[str, str]) -> dict[str, list[str]]:
    """From each instrument's family to each family's instruments."""
    members: dict[str, list[str]] = {}
    for name, family in families.items():
        members.setdefault(family, []).append(name)
    return members
