"""Tunes the interpreter so that worker threads cannot hold the window up."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

_SWITCH_INTERVAL_S = 0.0002
_COLLECT_EVERY_MS = 500


def favour_gui_thread(owner: QObject) -> None:
    """Call once, on the GUI thread, when the window has been built."""
    # Qt gives up the interpreter lock in many calls. By default each costs a 5 ms wait to get it
    # back from a busy worker, and one repaint makes dozens.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # A collection runs on whichever thread triggers it, and a widget destroyed off the GUI thread
    # crashes Qt. Freezing what start-up made keeps the collections short.
    gc.disable()
    gc.freeze()
    timer = QTimer(owner, interval=_COLLECT_EVERY_MS)
    timer.timeout.connect(_collect)
    timer.start()


def _collect() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    if counts[0] > thresholds[0]:
        due = [age for age in (1, 2) if 0 < thresholds[age] < counts[age]]
        gc.collect(max(due, default=0))
