"""A real window on a real X server, and a check that nothing outlives it."""

import gc
import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from engine.model.file import load_model


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture(autouse=True)
def tidy_gui_test(qapp, tmp_path, monkeypatch):
    """Fresh settings; the test fails if it leaves a thread running."""
    monkeypatch.setenv("TIMBRE_HOME", str(tmp_path / "home"))
    before = set(threading.enumerate())
    # As in the app: a collection on a worker thread would destroy widgets there.
    gc.disable()
    yield
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.enable()
    # PortAudio lives on one idle thread for as long as the process does.
    started = set(threading.enumerate()) - before
    assert not [thread.name for thread in started if not thread.name.startswith("audio-devices")]


@pytest.fixture
def open_window(tidy_gui_test, qtbot, model):
    """Opens the app's window at 1280x720, and closes it without questions afterwards."""
    from timbre_gui.app import build_window

    windows = []

    def open_one(model=model, size=(1280, 720)):
        window = build_window(model)
        windows.append(window)
        if size:
            window.resize(*size)
            window.reset_layout()
        with qtbot.waitExposed(window):
            window.show()
        window.activateWindow()
        return window

    yield open_one
    for window in windows:
        window.may_close = lambda: True
        window.close()
        window.deleteLater()


@pytest.fixture
def window(open_window):
    return open_window()
