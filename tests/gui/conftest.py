"""A real window on a real X server, and a check that nothing outlives it."""

import gc
import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QCoreApplication, QEvent
from signals import silence, tone
from studio import write_studio
from window_tools import Speaker, User, write

from engine.model.file import load_model
from timbre_gui.playback import loudspeaker
from timbre_gui.widgets import dialogs


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture(scope="session")
def small_model(model):
    """Two instruments, no recogniser: a stand-in for one trained in the app."""
    kept = tuple(each for each in model.instruments if each.name in ("oboe", "tuba"))
    prototypes = {each.name: model.prototypes[each.name] for each in kept}
    return replace(model, instruments=kept, prototypes=prototypes, parts={})


@pytest.fixture
def answers(monkeypatch):
    """Stands in for the user at the modal dialogs: each takes the next answer from this list.

    An answer may be a function, which is called while the dialog would be open.
    """
    queue = []

    def answer(*_):
        given = queue.pop(0)
        return given() if callable(given) else given

    for name in ("ask_save_path", "ask_open_path", "ask_to_save", "confirm"):
        monkeypatch.setattr(dialogs, name, answer)
    yield queue
    assert not queue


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
    from timbre_gui.shell.app import build_window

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
        window.close_guards.clear()
        window.close()
        window.deleteLater()


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def table(tmp_path):
    return write_studio(tmp_path / "studio")


@pytest.fixture
def user(window, qtbot, monkeypatch):
    return User(window, qtbot, monkeypatch)


@pytest.fixture
def speaker(monkeypatch):
    monkeypatch.setattr(loudspeaker, "Playback", lambda: mixer)
    mixer = Speaker()
    return mixer


@pytest.fixture
def phrase(tmp_path):
    gap = silence(0.15)
    return write(tmp_path / "phrase.wav", tone(262, 0.5), gap, tone(392, 0.5), gap, tone(523, 0.5))


@pytest.fixture
def traces_tab(window, qtbot):
    view = window.show_tab("Traces")
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.wait(30)
    view.map.box.setRange(xRange=(-2, 2), yRange=(-2, 2))
    return view
