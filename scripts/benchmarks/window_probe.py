"""Starts the app as `timbre` does, plays a user's part in it, and prints one measurement as JSON.

A script is a generator. It yields what it waits for, and the app's own event loop runs meanwhile.
"""

import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, QObject, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtWidgets import QApplication

from engine.model.types import Model
from timbre_gui import launcher
from timbre_gui.shell import app
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.sounds import State
from timbre_gui.views.space3d.view import SpaceView

Script = Generator[Callable[[], bool], None, object]

_LEFT, _NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
_TICK_MS = 2
_ROTATION_S = 3.0


class Probe(QObject):
    """Counts the 3D view's frames, and steps a script whenever the event loop is free."""

    def __init__(self, window: MainWindow, script: str, paths: Sequence[Path]) -> None:
        super().__init__(window)
        self._window, self._session, self._paths = window, window.session, paths
        (self._view,) = window.findChildren(SpaceView)
        self._view.installEventFilter(self)
        self._frames = 0
        self._framed: object = None
        self._ticks_s: list[float] = []
        self._script: Script = getattr(self, script)()
        self._awaited: Callable[[], bool] = lambda: self._frames > 0
        timer = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(self._tick)
        timer.start()

    def launch(self) -> Script:
        yield from ()
        if not self._view.scene.lit:
            raise RuntimeError("the space was drawn without OpenGL")
        return time.time()

    def drop(self) -> Script:
        times_s = []
        for path in self._paths:
            yield from self._rest()
            started = time.perf_counter()
            self._drop([path])
            yield partial(self._is_on_screen, path)
            times_s.append(time.perf_counter() - started)
        return times_s

    def rotate(self) -> Script:
        self._session.set_shown(self._session.model.names)
        yield from self._rest()
        pointer = QPointF(40, 200)
        self._mouse(QEvent.Type.MouseButtonPress, pointer)
        started, first_frame = time.perf_counter(), self._frames
        while time.perf_counter() - started < _ROTATION_S:
            camera = self._session.camera
            pointer += QPointF(6, 0)
            self._mouse(QEvent.Type.MouseMove, pointer)
            if self._session.camera == camera:
                raise RuntimeError("dragging did not turn the space")
            yield self._next_frame()
        rate = (self._frames - first_frame) / (time.perf_counter() - started)
        return rate, len(self._session.shown)

    def stall(self) -> Script:
        yield from self._rest()
        self._ticks_s = [time.perf_counter()]
        self._drop(self._paths)
        yield lambda: len(self._session.sounds) == len(self._paths)
        yield lambda: not self._window.analyser.busy
        if any(entry.state is not State.DONE for entry in self._session.sounds):
            raise RuntimeError("some files were not analysed")
        return max(later - earlier for earlier, later in pairwise(self._ticks_s))

    def memory(self) -> Script:
        yield from self._rest()
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        self._drop(self._paths)
        yield from self._rest()
        entry, transport = self._session.selected, self._window.context.transport
        if entry is None or entry.detection is None or not entry.is_ensemble:
            raise RuntimeError("no ensemble was heard")
        transport.hear(entry.detection.players[0].name)
        yield lambda: self._window.jobs.idle
        if transport.isolated is None:
            raise RuntimeError("no player was isolated")
        return before, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            self._frames += 1
            self._framed = self._session.focus if self._view.is_current else None
        return False

    def _tick(self) -> None:
        self._ticks_s.append(time.perf_counter())
        try:
            if self._awaited():
                self._awaited = next(self._script)
        except StopIteration as stop:
            print(json.dumps(stop.value), flush=True)
            os._exit(0)
        except Exception:  # The app would survive it, and wait for ever.
            traceback.print_exc()
            os._exit(1)

    def _rest(self) -> Script:
        """A user's pause: a second and a half, and until the app has nothing left to do."""
        until_s = time.perf_counter() + 1.5
        yield lambda: time.perf_counter() > until_s and not self._window.analyser.busy
        return None

    def _next_frame(self) -> Callable[[], bool]:
        frames = self._frames
        return lambda: self._frames > frames

    def _is_on_screen(self, path: Path) -> bool:
        entry, focus = self._session.selected, self._session.focus
        if entry is None or entry.path != path or entry.solo is None or focus is None:
            return False
        return focus.path is entry.solo.path and self._framed is focus

    def _drop(self, paths: Sequence[Path]) -> None:
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        details = (Qt.DropAction.CopyAction, data, _LEFT, _NO_KEYS)
        QApplication.sendEvent(self._window, QDragEnterEvent(QPointF(600, 300), *details))
        QApplication.sendEvent(self._window, QDropEvent(QPointF(600, 300), *details))

    def _mouse(self, kind: QEvent.Type, position: QPointF) -> None:
        event = QMouseEvent(kind, position, position, _LEFT, _LEFT, _NO_KEYS)
        QApplication.sendEvent(self._view, event)


def main(script: str, *paths: str) -> int:
    build_window = app.build_window

    def build_probed_window(model: Model) -> MainWindow:
        window = build_window(model)
        window.resize(1280, 720)
        window.reset_layout()
        Probe(window, script, [Path(path) for path in paths])
        return window

    app.build_window = build_probed_window
    return launcher.main([])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
