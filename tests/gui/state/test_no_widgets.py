"""The import contracts see PySide6 only as a whole, so this holds the state free of widgets."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import importlib, pkgutil, sys, timbre_gui.state as state
for module in pkgutil.walk_packages(state.__path__, "timbre_gui.state."):
    importlib.import_module(module.name)
print(*sorted({"timbre_gui.state.session", "PySide6.QtWidgets"} & set(sys.modules)))
"""


def test_the_state_loads_no_widgets():
    root = Path(__file__).resolve().parents[3]
    loaded = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=root, text=True)
    assert loaded.split() == ["timbre_gui.state.session"]
