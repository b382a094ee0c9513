"""What a message advises must be possible with the wheel alone."""

import ast
import builtins
import re
import sys
from pathlib import Path

import pytest

import engine
import timbre_gui
from scripts.start import WINDOW_PACKAGES
from timbre_gui.launcher import main


def advice_when_imports_fail(cause, monkeypatch, capsys):
    real_import = builtins.__import__

    def failing_import(name, *arguments, **options):
        if name.startswith("timbre_gui."):
            raise ImportError(cause)
        return real_import(name, *arguments, **options)

    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setattr(builtins, "__import__", failing_import)
    assert main([]) == 1
    return capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt brings its own libraries")
def test_a_missing_system_library_gets_the_packages_to_install(monkeypatch, capsys):
    cause = "libEGL.so.1: cannot open shared object file: No such file or directory"
    advice = advice_when_imports_fail(cause, monkeypatch, capsys)
    assert "libEGL.so.1" in advice
    assert advice.partition("apt install")[2].split() == WINDOW_PACKAGES


def test_a_missing_python_package_gets_no_system_packages(monkeypatch, capsys):
    advice = advice_when_imports_fail("No module named 'PySide6'", monkeypatch, capsys)
    assert "PySide6" in advice and "install Timbre Explorer again" in advice


@pytest.mark.parametrize("package", [engine, timbre_gui], ids=["engine", "app"])
def test_no_message_names_a_script(package):
    texts = []
    for path in Path(package.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts += [
            str(node.value)
            for node in nodes
            if isinstance(node, ast.Constant) and node not in docstrings
        ]
    assert texts
    assert [text for text in texts if re.search(r"\bscripts[/\\.]\w", text)] == []
