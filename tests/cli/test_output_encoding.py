import csv
import io
import json
import sys

import pytest
import soundfile
from signals import tone

from engine.cli import evaluate
from engine.cli.main import run_command
from engine.cli.terminal import prepare_streams

NAME = "Dvořák 琴.wav"


@pytest.fixture
def redirect(monkeypatch):
    """Points stdout and stderr at bytes in a code page, as `>` does on Windows."""

    def to(encoding):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        return stream.buffer

    return to


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", r"Eb4 -3c -> F#4 Dvorak e \u7434 \udcff"),
        ("cp1252", r"Eb4 -3¢ -> F#4 Dvorák e \u7434 \udcff"),
        ("cp932", r"E♭4 −3¢ → F♯4 Dvorak e 琴 \udcff"),
        ("utf-8", "E♭4 −3¢ → F♯4 Dvořák e\u0301 琴 \\udcff"),
    ],
)
def test_signs_that_the_code_page_lacks_are_spelled_readably(encoding, expected, redirect):
    written = redirect(encoding)
    prepare_streams()
    print("E♭4 −3¢ → F♯4 Dvořák e\u0301 琴 \udcff", end="")
    assert written.getvalue() == expected.encode(encoding)


def test_words_are_readable_while_json_and_csv_stay_exact(redirect, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write(NAME, tone(311.13), 44_100)

    def printed(*options):
        written = redirect("cp1252")
        assert run_command("classify", [NAME, "--quiet", *options]) == 0
        return written.getvalue()

    assert b"Eb4" in printed()
    assert json.loads(printed("--json"))["file"] == NAME
    assert next(csv.DictReader(printed("--csv").decode().splitlines()))["file"] == NAME


def test_any_commands_csv_is_utf_8(redirect, monkeypatch):
    monkeypatch.setattr(evaluate, "run", lambda args: print(NAME, end=""))
    written = redirect("cp1252")
    run_command("evaluate", ["sounds", "--csv"])
    assert written.getvalue().decode() == NAME
