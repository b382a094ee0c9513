"""The mouse on the map of the Traces tab."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from window_tools import LEFT

from engine.model.queries import instrument_points

A, B, C = (-0.6, 0.6), (1.2, 0.8), (1.4, -1.0)


def at(view, place):
    """The pixel of a place on the map, or of an instrument."""
    if isinstance(place, str):
        place = view.map.plane.flatten(instrument_points(view.synth.session.model, [place])[0])
    return QPoint(*view.map.to_pixels(np.array(place, float)).round().astype(int).tolist())


def drag(view, *places, tool=None, release=True, keys=Qt.KeyboardModifier.NoModifier):
    if tool:
        QTest.mouseClick(view.tools[tool], LEFT)
    port = view.map.viewport()
    QTest.mousePress(port, LEFT, keys, at(view, places[0]))
    for place in places[1:]:
        QTest.mouseMove(port, at(view, place))
    if release:
        QTest.mouseRelease(port, LEFT, keys, at(view, places[-1]))
