"""Where both programs of the self-contained app start."""

import ctypes.util
import multiprocessing
import os
import sys
from pathlib import Path


def find_bundled_libraries() -> None:
    """On Linux, `find_library` asks the system alone, which may have no PortAudio."""
    find_in_system = ctypes.util.find_library

    def find_library(name: str) -> str | None:
        bundled = Path(__file__).parent.glob(f"lib{name}.so*")
        return find_in_system(name) or next(map(str, bundled), None)

    ctypes.util.find_library = find_library


def restore_library_path() -> None:
    """A file manager that the app starts must not load the app's Qt. Workers set it up anew."""
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"


if __name__ == "__main__":
    if sys.platform == "linux":
        find_bundled_libraries()
        restore_library_path()
    multiprocessing.freeze_support()

    from timbre_gui.launcher import main

    sys.exit(main())
