"""Sets up whatever is missing, then runs the app, a command or the tests. Needs only Python.

python3 scripts/start.py [FILE|FOLDER ...]    the app
python3 scripts/start.py classify FILE ...    or any other `timbre` command
python3 scripts/start.py test [PYTEST ARGS]   the tests
python3 scripts/start.py lint                 format, lint, type and import checks
python3 scripts/start.py build                the self-contained app, in dist/
python3 scripts/start.py check-build          try that app

The environment lives in .venv. On Debian and Ubuntu, missing system libraries are installed
with apt, through sudo if need be. The wheels for macOS and Windows bring their own.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
REPO = Path(__file__).resolve().parents[1]
ENVIRONMENT = REPO / ".venv"
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = TOOLS / ("python.exe" if os.name == "nt" else "python")

AUDIO_PACKAGES = ["libportaudio2"]
WINDOW_PACKAGES = [
    "fonts-dejavu-core", "libdbus-1-3", "libegl1", "libfontconfig1", "libgl1", "libgl1-mesa-dri",
    "libglib2.0-0", "libglx-mesa0", "libxcb-cursor0", "libxcb-icccm4", "libxcb-image0",
    "libxcb-keysyms1", "libxcb-randr0", "libxcb-render-util0", "libxcb-shape0", "libxcb-xkb1",
    "libxkbcommon-x11-0",
]  # fmt: skip
TEST_PACKAGES = ["libasound2-plugins", "pulseaudio", "pulseaudio-utils", "xvfb"]
COMMAND_PACKAGES = {
    "classify": [], "detect": [], "train": [], "evaluate": [], "lint": [], "--help": [], "-h": [],
    "--version": [], "describe": [], "compare": [], "synth": [], "listen": AUDIO_PACKAGES,
    "build": [*AUDIO_PACKAGES, *WINDOW_PACKAGES, "binutils"],
    **dict.fromkeys(("test", "check-build"), AUDIO_PACKAGES + WINDOW_PACKAGES + TEST_PACKAGES),
}  # fmt: skip
EXTRAS = {"test": "dev", "lint": "dev", "build": "app"}
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Timbre Explorer needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    command = arguments[0] if arguments else ""
    install_system_packages(COMMAND_PACKAGES.get(command, AUDIO_PACKAGES + WINDOW_PACKAGES))
    create_environment()
    install_project(EXTRAS.get(command))
    if command == "build":
        return run([str(PYTHON), "-m", "PyInstaller", "--noconfirm", "scripts/app/app.spec"], REPO)
    if command == "check-build":
        return run([str(PYTHON), "-m", "scripts.app.check", *arguments[1:]], REPO)
    if command == "lint":
        return max(run([str(TOOLS / tool), *options], REPO) for tool, *options in LINTERS)
    if command == "test":
        return run([str(PYTHON), "-m", "pytest", *arguments[1:]], REPO)
    timbre = [str(TOOLS / "timbre"), *arguments]
    if os.name == "posix":
        os.execv(timbre[0], timbre)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the command's to handle.
    return run(timbre, Path.cwd())


def run(command: list[str], folder: Path) -> int:
    return abs(subprocess.call(command, cwd=folder))


def set_up(command: list[str]) -> bool:
    """Run one step with its output on stderr: stdout belongs to the command that follows."""
    return subprocess.call(command, stdout=sys.stderr) == 0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def install_system_packages(packages: list[str]) -> None:
    """A failure is no reason to stop: the app says what it lacks, and does the rest."""
    if not packages or sys.platform != "linux" or not shutil.which("apt-get"):
        return
    missing = sorted(set(packages) - installed_system_packages())
    if not missing:
        return
    say(f"Installing system packages: {' '.join(missing)}")
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    install = [*apt, "install", "--yes", "--no-install-recommends", "--no-remove"]
    if not as_root or (shutil.which("sudo") and set_up(["sudo", "true"])):
        set_up([*apt, "update"])
        # One package that conflicts (PulseAudio, beside PipeWire) must not hold up the others.
        if set_up([*install, *missing]) or min(set_up([*install, name]) for name in missing):
            return
    say(f"Some could not be installed. As root, run: apt-get install {' '.join(missing)}")


def installed_system_packages() -> set[str]:
    """With the names they stand in for: newer releases rename libglib2.0-0, for one."""
    layout = "${db:Status-Abbrev} ${Package}, ${Provides}\n"
    listing = subprocess.check_output(["dpkg-query", "--show", "--showformat", layout], text=True)
    installed = (line[3:] for line in listing.splitlines() if line[1:2] == "i")
    return set(re.split(r"[\s,]+", " ".join(installed)))


def create_environment() -> None:
    """Starts afresh if the checkout was moved, its Python removed, or an attempt cut short."""
    stamp = ENVIRONMENT / "created-for"
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == os.fsencode(REPO):
        return
    if importlib.util.find_spec("ensurepip") is None:
        install_system_packages([f"python3.{sys.version_info.minor}-venv"])
    say(f"Creating a Python environment in {ENVIRONMENT}")
    # An environment that somebody made by hand is adopted, not emptied.
    fresh = ["--clear"] if stamp.exists() else []
    base_python = getattr(sys, "_base_executable", sys.executable)
    if not set_up([base_python, "-m", "venv", *fresh, str(ENVIRONMENT)]):
        sys.exit("The Python environment could not be created; see the message above.")
    stamp.write_bytes(os.fsencode(REPO))


def install_project(extra: str | None) -> None:
    """Runs pip only when pyproject.toml has changed, so later starts are quick and offline."""
    digest = hashlib.sha256((REPO / "pyproject.toml").read_bytes()).hexdigest()
    name = f"installed-{extra}" if extra else "installed"
    if any(stamp.read_text() == digest for stamp in ENVIRONMENT.glob(f"{name}*")):
        return
    say("Installing the dependencies; the first time, this takes a minute or two")
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--editable"]
    if not set_up([*pip, f"{REPO}[{extra}]" if extra else str(REPO)]):
        sys.exit("The dependencies could not be installed; see the message above.")
    (ENVIRONMENT / name).write_text(digest)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
