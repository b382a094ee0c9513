"""A private PulseAudio server whose null sink stands in for loudspeaker and microphone."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from engine.audio.types import RATE_HZ
from engine.live import devices

_TOOLS = ("pulseaudio", "pactl", "parec", "paplay")


class Pulse:
    """What is played into the sink comes back from its monitor, the default source."""

    def __init__(self, folder):
        self.folder, self._server, self._clients = folder, None, []
        self.address = f"unix:{folder}/socket"
        # With this as its whole configuration, ALSA knows none of the machine's real devices.
        (folder / "alsa.conf").write_text(f'pcm.default {{ type pulse server "{self.address}" }}\n')
        self.variables = {
            "PULSE_SERVER": self.address,
            "PULSE_COOKIE": str(folder / "cookie"),
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        }

    def start(self):
        private = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(self.folder))
        self._server = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
             "-L", f"module-null-sink sink_name=loop rate={RATE_HZ} format=float32le norewinds=1",
             "-L", f"module-native-protocol-unix auth-anonymous=1 socket={self.folder}/socket"],
            env=os.environ | private | {"DBUS_SESSION_BUS_ADDRESS": "disabled:"},
            stderr=subprocess.DEVNULL,
        )  # fmt: skip
        deadline = time.monotonic() + 20
        choose = ["pactl", "set-default-source", "loop.monitor"]
        while subprocess.run(choose, capture_output=True, check=False).returncode:
            assert time.monotonic() < deadline, "PulseAudio did not start"
            time.sleep(0.05)

    def stop(self):
        """To a client this is a device being unplugged."""
        for process in (*self._clients, self._server):
            process.terminate()
            process.wait()

    def play(self, path):
        """Start playing a WAV file into the sink."""
        self._clients.append(subprocess.Popen(["paplay", "--latency-msec=200", path]))
        return self._clients[-1]

    def record(self):
        """Start recording the sink; the returned function stops, and gives the samples."""
        path = self.folder / "recorded.raw"
        form = ["--format=float32le", "--channels=1", f"--rate={RATE_HZ}", "--latency-msec=50"]
        with path.open("wb") as file:
            recorder = subprocess.Popen(["parec", *form], stdout=file)
        self._clients.append(recorder)

        def wait_for(size):
            deadline = time.monotonic() + 20
            while path.stat().st_size < size:
                assert time.monotonic() < deadline, "nothing comes from the sink"
                time.sleep(0.02)

        def finish():
            wait_for(path.stat().st_size + 2 * RATE_HZ)
            recorder.terminate()
            recorder.wait()
            return np.fromfile(path, np.float32)

        wait_for(1)
        return finish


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
