"""Builds the wheel, installs it in a new environment, and runs the tests on what was installed.

python3 scripts/check_wheel.py newest [PYTEST ARGS]   newest Python and libraries; warnings fail
python3 scripts/check_wheel.py floors [PYTEST ARGS]   the oldest that pyproject.toml allows

The system libraries must be there already: `scripts/start.py test` installs them. The tests run in
a copy of the checkout without the packages, so those that need ../shared are skipped.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

REPO = Path(__file__).resolve().parents[1]
SETTINGS = tomllib.loads((REPO / "pyproject.toml").read_text(encoding="utf-8"))
SHIPPED = SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
PACKAGES = [name for name in SHIPPED if (REPO / name / "__init__.py").exists()]

# scikit-learn puts these down to its own modules, so they fail wherever they arise. Other
# deprecations fail where our code is the cause, and not where one library uses another.
FUTURE_WARNINGS = "error::FutureWarning"
STRICT_WARNINGS = [
    FUTURE_WARNINGS,
    *(rf"error:::{package}(\.|$)" for package in PACKAGES),
    "error::pytest.PytestUnhandledThreadExceptionWarning",
    "error::pytest.PytestUnraisableExceptionWarning",
]
# Libraries have no wheels yet for previews and free-threaded builds.
VERSION_PROBE = """
import ensurepip, sys, sysconfig
assert sys.version_info.releaselevel == "final" and not sysconfig.get_config_var("Py_GIL_DISABLED")
print(*sys.version_info[:3])
"""

Version = tuple[int, ...]


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in ("newest", "floors"):
        sys.exit(__doc__)
    at_floors = arguments[0] == "floors"
    pythons = find_pythons()
    if at_floors:
        oldest = tuple(map(int, SETTINGS["project"]["requires-python"].lstrip(">=").split(".")))
        pythons = {version: path for version, path in pythons.items() if version[:2] == oldest}
        if not pythons:
            print(f"Skipped: the floors need Python {oldest[0]}.{oldest[1]}, which was not found.")
            return 0
    with tempfile.TemporaryDirectory(prefix="timbre-wheel-") as name:
        folder = Path(name)
        python = install_wheel(pythons[max(pythons)], folder, at_floors=at_floors)
        tests = copy_without_packages(folder / "project")
        return run_tests(python, tests, arguments[1:], strict=not at_floors)


def find_pythons() -> dict[Version, Path]:
    """This interpreter, and those on the PATH or in pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    candidates = [*pyenv.glob("versions/3.*/bin/python3"), Path(sys.executable)]
    for folder in map(Path, os.get_exec_path()):
        candidates += [path for path in folder.glob("python3.*") if path.suffix[1:].isdigit()]
    found = {}
    for path in candidates:
        if shutil.which(path):
            probe = subprocess.run([path, "-c", VERSION_PROBE], capture_output=True, check=False)
            if probe.returncode == 0:
                found[tuple(map(int, probe.stdout.split()))] = path
    return found


def floor_pins() -> list[str]:
    """Every requirement for building, running and testing, at the lowest version it allows."""
    project = SETTINGS["project"]
    requirements = [
        *SETTINGS["build-system"]["requires"],
        *project["dependencies"],
        *project["optional-dependencies"]["dev"],
    ]
    if unbounded := [each for each in requirements if not re.search("[>~=]=", each)]:
        sys.exit(f"pyproject.toml declares no floor for {', '.join(unbounded)}")
    return [each.replace(">=", "==") for each in requirements]


def install_wheel(base_python: Path, folder: Path, *, at_floors: bool) -> Path:
    """Returns the new environment's Python."""
    subprocess.run([base_python, "-m", "venv", folder / "environment"], check=True)
    python = folder / "environment" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pip = [str(python), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    build = [*pip, "wheel", "--no-deps", "--wheel-dir", str(folder), str(REPO)]
    if at_floors:
        subprocess.run([*pip, "install", "--no-compile", *floor_pins()], check=True)
        build.append("--no-build-isolation")
    subprocess.run(build, check=True)
    (wheel,) = folder.glob("*.whl")
    subprocess.run([*pip, "install", "--no-compile", f"{wheel}[dev]"], check=True)
    versions = subprocess.check_output([python, "-m", "pip", "freeze"], text=True).split()
    print(subprocess.check_output([python, "--version"], text=True), end="")
    print(*(each for each in versions if "==" in each), flush=True)
    return python


def copy_without_packages(copy: Path) -> Path:
    """Neither a test nor a process that it starts can import the checkout from there."""
    copy.mkdir()
    for path in REPO.iterdir():
        if path.name not in SHIPPED and not path.name.startswith("."):
            (shutil.copytree if path.is_dir() else shutil.copy)(path, copy / path.name)
    return copy


def run_tests(python: Path, folder: Path, options: list[str], *, strict: bool) -> int:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if strict:
        environment["PYTHONWARNINGS"] = FUTURE_WARNINGS  # For the tests' own processes.
        options = ["-o", "filterwarnings=" + "\n".join(STRICT_WARNINGS), *options]
    command = [str(python), "-m", "pytest", *options]
    return abs(subprocess.call(command, cwd=folder, env=environment))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError as error:
        sys.exit(f"Setting up failed; see the message above. {error}")
