"""Opens a large folder as a library, and times what a user then does with the mouse.

    python -m scripts.measure_library FOLDER [--files 10000]

Times are the process's CPU time, drawing included, so other work on the machine does not count.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QWidget

from engine.audio.finding import find_audio
from engine.model.file import load_model
from scripts.virtual_display import start_virtual_display
from timbre_gui.shell.app import build_window, favour_gui_thread
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.views.library.tab import LibraryTab
from timbre_gui.views.space3d.view import SpaceView

_REPEATS = 30
_LEFT, _NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
_PRESS, _MOVE, _RELEASE = (
    QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease,
)  # fmt: skip


def _mouse(widget: QWidget, kind: QEvent.Type, at: QPointF, held: Qt.MouseButton = _NONE) -> None:
    button = _NONE if kind == _MOVE else _LEFT
    keys = Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(
        widget, QMouseEvent(kind, at, widget.mapToGlobal(at), button, held, keys)
    )


def _time(title: str, act: Callable[[int], object]) -> None:
    times_ms = []
    for step in range(_REPEATS):
        # Plots ignore mouse moves that come less than 10 ms apart.
        time.sleep(0.012)
        started = time.process_time()
        act(step)
        for _ in range(3):
            QApplication.processEvents()
        times_ms.append(1000 * (time.process_time() - started))
    print(f"{title}: median {np.median(times_ms):.0f} ms, longest {max(times_ms):.0f} ms")


def _time_drag(title: str, widget: QWidget) -> None:
    start = QPointF(widget.rect().center())
    _mouse(widget, _PRESS, start, _LEFT)
    _time(title, lambda step: _mouse(widget, _MOVE, start + QPointF(4 * step + 12, 0), _LEFT))
    _mouse(widget, _RELEASE, start + QPointF(4 * _REPEATS + 12, 0))


def _time_interactions(window: MainWindow, tab: LibraryTab) -> None:
    canvas = tab.map.viewport()
    tab.hear.setChecked(False)
    _time("Hover", lambda step: _mouse(canvas, _MOVE, tab.map.position_of(step)))
    _time("Find similar", tab.browser.similar_wanted.emit)
    _time("Search by name", lambda step: tab.browser.search.setText("forte"[: step % 6]))
    _time_drag("Pan the map", canvas)
    window.show_tab("Space")
    (view,) = window.findChildren(SpaceView)
    while not view.at_rest:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    _time_drag("Turn the 3D space", view)


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the library on a large folder.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, default=10_000)
    args = parser.parse_args()
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        start_virtual_display()
    app = QApplication([])
    window = build_window(load_model())
    favour_gui_thread(window)
    window.resize(1280, 720)
    window.reset_layout()
    window.show()
    tab = window.show_tab("Library")
    assert isinstance(tab, LibraryTab)
    before = sum(os.times()[:4])
    tab.open(find_audio([args.folder])[: args.files])
    while not window.jobs.idle:
        app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    if tab.library is None or len(tab.library.entries) < _REPEATS:
        print(tab.problem.text() or f"Give at least {_REPEATS} sounds.", file=sys.stderr)
        window.close()
        return 1
    placed, skipped = len(tab.library.entries), len(tab.library.skipped)
    print(f"Placed {placed} sounds and skipped {skipped} in {sum(os.times()[:4]) - before:.0f} s")
    _time_interactions(window, tab)
    window.close()
    return 0


if __name__ == "__main__":
    sys.exit(main())
