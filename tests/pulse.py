"""The fixture of a private sound server."""

import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from engine.live import devices
from scripts.virtual_sound import Pulse

_TOOLS = ("pulseaudio", "pactl", "parec", "paplay")


@pytest.fixture
def pulse(monkeypatch):
    if sys.platform != "linux" or not all(map(shutil.which, _TOOLS)):
        pytest.skip("needs pulseaudio, pulseaudio-utils and libasound2-plugins")
    # A socket's path must be short, which pytest's own folders are not.
    with tempfile.TemporaryDirectory(prefix="pulse-") as folder:
        server = Pulse(Path(folder))
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        # Earlier tests have listed other devices.
        monkeypatch.setattr(devices, "_SCAN_VALID_S", -1.0)
        server.start()
        try:
            yield server
            # The device thread works in order: once this returns, every stream is closed.
            devices.input_devices().exception()
        finally:
            server.stop()
