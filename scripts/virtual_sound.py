"""A private PulseAudio server whose null sink stands in for loudspeaker and microphone."""

import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32


class Pulse:
    """What is played into the sink comes back from its monitor, the default source."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._processes: list[subprocess.Popen[bytes]] = []
        self.address = f"unix:{folder}/socket"
        # With this as its whole configuration, ALSA knows none of the machine's real devices.
        (folder / "alsa.conf").write_text(f'pcm.default {{ type pulse server "{self.address}" }}\n')
        self.variables = {
            "PULSE_SERVER": self.address,
            "PULSE_COOKIE": str(folder / "cookie"),
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
        }

    def start(self) -> None:
        private = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(self.folder))
        server = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
             "-L", f"module-null-sink sink_name=loop rate={RATE_HZ} format=float32le norewinds=1",
             "-L", f"module-native-protocol-unix auth-anonymous=1 socket={self.folder}/socket"],
            env=os.environ | private | {"DBUS_SESSION_BUS_ADDRESS": "disabled:"},
            stderr=subprocess.DEVNULL,
        )  # fmt: skip
        self._processes.append(server)
        deadline = time.monotonic() + 20
        choose = ["pactl", "set-default-source", "loop.monitor"]
        while subprocess.run(choose, capture_output=True, check=False).returncode:
            assert time.monotonic() < deadline, "PulseAudio did not start"
            time.sleep(0.05)

    def stop(self) -> None:
        """To a client this is a device being unplugged."""
        for process in reversed(self._processes):
            process.terminate()
            process.wait()

    def play(self, path: Path) -> subprocess.Popen[bytes]:
        """Start playing a WAV file into the sink."""
        self._processes.append(subprocess.Popen(["paplay", "--latency-msec=200", path]))
        return self._processes[-1]

    def record(self) -> Callable[[], Float32]:
        """Start recording the sink; the returned function stops, and gives the samples."""
        path = self.folder / "recorded.raw"
        form = ["--format=float32le", "--channels=1", f"--rate={RATE_HZ}", "--latency-msec=50"]
        with path.open("wb") as file:
            recorder = subprocess.Popen(["parec", *form], stdout=file)
        self._processes.append(recorder)

        def wait_for(size: int) -> None:
            deadline = time.monotonic() + 20
            while path.stat().st_size < size:
                assert time.monotonic() < deadline, "nothing comes from the sink"
                time.sleep(0.02)

        def finish() -> Float32:
            wait_for(path.stat().st_size + 2 * RATE_HZ)
            recorder.terminate()
            recorder.wait()
            return np.fromfile(path, np.float32)

        wait_for(1)
        return finish
