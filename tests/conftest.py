"""Makes the tests repeatable and keeps them off the user's screen, settings and caches."""

import os
import shutil
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from engine.core.threads import prefer_one_maths_thread

prefer_one_maths_thread()

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--every", type=int, default=1, metavar="N", help="run every Nth test of each file"
    )


def pytest_collection_modifyitems(config, items):
    step = config.getoption("every")
    files = (list(tests) for _, tests in groupby(items, lambda item: item.path))
    kept = [test for tests in files for test in tests[::step]]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept


def pytest_configure(config):
    home = Path(tempfile.mkdtemp(prefix="timbre-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    for kind in ("CONFIG", "CACHE", "DATA", "STATE"):
        os.environ[f"XDG_{kind}_HOME"] = str(home / kind.lower())
    # macOS and Windows know no XDG variables.
    os.environ["TIMBRE_HOME"] = str(home / "timbre")
    # PyTorch's CUDA builds load Triton if they can, and its LLVM crashes beside Mesa's.
    sys.modules["triton"] = None


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings beside the checkout."""
    if not (SHARED / "data" / "notes.csv").is_file():
        pytest.skip("needs the recordings in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def display():
    """A private X server with OpenGL. Qt's offscreen platform would draw no 3D at all."""
    if sys.platform != "linux":
        return
    if not shutil.which("Xvfb"):
        pytest.fail("Xvfb is missing: run the tests with `python3 scripts/start.py test`")
    from scripts.virtual_display import start_virtual_display

    start_virtual_display()


@pytest.fixture(scope="session")
def qapp_args(display):
    """pytest-qt asks for this just before it creates the application."""
    return ["timbre-tests"]
