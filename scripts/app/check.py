"""Tries the self-contained app as a stranger has it: moved elsewhere, with a bare environment.

    python -m scripts.app.check [dist/timbre-explorer]

On Linux it needs what `scripts/start.py test` installs: Xvfb, and PulseAudio for the live input.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import soundfile

from scripts.virtual_display import start_virtual_display
from scripts.virtual_sound import Pulse

_RATE_HZ = 44_100
_MIDI = 69
_WAIT_S = 90
# What a desktop session gives every program.
_SESSION_VARIABLES = ("DISPLAY", "SYSTEMROOT", "TEMP", "TMP", "ALSA_CONFIG_PATH", "PULSE_COOKIE")


class App:
    """A copy of the build in `folder`, which is also its home."""

    def __init__(self, build: Path, folder: Path) -> None:
        self.folder = folder
        self.programs = Path(shutil.copytree(build, folder / "moved äpp", symlinks=True))

    def start(self, program: str, *words: str) -> subprocess.Popen[str]:
        environment = {name: os.environ[name] for name in _SESSION_VARIABLES if name in os.environ}
        environment |= dict.fromkeys(("HOME", "USERPROFILE", "TIMBRE_HOME"), str(self.folder))
        pipe = subprocess.PIPE
        return subprocess.Popen(
            [self.programs / program, *words],
            cwd=self.folder, env=environment | {"PATH": ""}, stdout=pipe, stderr=pipe, text=True,
        )  # fmt: skip

    def run(self, *words: str) -> str:
        with self.start("timbre", *words) as process:
            output, errors = process.communicate(timeout=_WAIT_S)
        require(process.returncode == 0, f"timbre {' '.join(words)} failed: {errors}")
        return output

    def reports(self, *words: str) -> list[Any]:
        return [json.loads(line) for line in self.run(*words, "--json").splitlines()]


def require(condition: object, fault: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {fault}")


def check_files(app: App) -> None:
    """Synthesis, MP3, both kinds of recognition, training and worker processes."""
    for name in ("oboe", "trumpet"):
        (app.folder / "notes" / name).mkdir(parents=True)
        for midi in range(_MIDI - 4, _MIDI + 1):
            app.run("synth", name, "--pitch", str(midi), "-o", f"notes/{name}/{midi}.wav")
    samples, rate_hz = soundfile.read(app.folder / "notes" / "oboe" / f"{_MIDI}.wav")
    soundfile.write(app.folder / "note.mp3", samples, rate_hz)
    for command in ("classify", "detect"):
        reports = app.reports(command, "note.mp3", "notes/oboe", "--jobs", "2")
        pitches = {note["midi"] for note in reports[0]["notes"]}
        require(len(reports) == 6 and pitches == {_MIDI}, f"{command} said {reports}")
    app.run("train", "notes", "-o", "own.timbre")
    (report,) = app.reports("classify", "note.mp3", "--model", "own.timbre")
    require(report["instrument"] == "oboe", f"a model of the user's said {report}")


def check_window(app: App) -> None:
    """Work in the window is saved for recovery, which shows that the file was opened."""
    with app.start("timbre-explorer", "note.mp3") as process:
        deadline = time.monotonic() + _WAIT_S
        while not (saved := any(app.folder.rglob("*.timbre-session"))):
            if process.poll() is not None or time.monotonic() > deadline:
                break
            time.sleep(0.5)
        process.kill()
        errors = process.communicate()[1]
    require(saved and "Traceback" not in errors, f"the window did not open the file: {errors}")


def check_live_input(app: App) -> None:
    if sys.platform != "linux":
        app.run("listen", "--list-devices")
        return
    times_s = np.arange(30 * _RATE_HZ) / _RATE_HZ
    tone = sum(np.sin(2 * np.pi * 440 * number * times_s) / number for number in range(1, 9))
    soundfile.write(app.folder / "tone.wav", 0.2 * tone, _RATE_HZ)
    pulse = Pulse(app.folder)
    os.environ.update(pulse.variables)
    pulse.start()
    try:
        pulse.play(app.folder / "tone.wav")
        take = app.reports("listen", "--seconds", "3")[-1]
    finally:
        pulse.stop()
    require({note["midi"] for note in take["notes"]} == {_MIDI}, f"listen said {take}")


def main() -> None:
    build = Path(sys.argv[1] if sys.argv[1:] else "dist/timbre-explorer")
    if sys.platform == "linux":
        start_virtual_display()
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        app = App(build, Path(folder))
        print(app.run("--version"), end="")
        for check in (check_files, check_window, check_live_input):
            check(app)
            print(f"{check.__name__}: passed", flush=True)


if __name__ == "__main__":
    main()
