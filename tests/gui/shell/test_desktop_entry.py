"""The app in a Linux desktop's menu."""

import configparser
import os
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from engine.model import file as model_file
from timbre_gui.launcher import main
from timbre_gui.shell.desktop_entry import DESKTOP_ID
from timbre_gui.state import session_file

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    return tmp_path / "share"


def added_entry(data):
    assert main(["--add-to-menu"]) == 0
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(data / "applications" / f"{DESKTOP_ID}.desktop")
    return entry["Desktop Entry"]


def test_the_entry_starts_the_program_and_has_its_icon_and_file_types(data):
    entry = added_entry(data)
    *command, files = shlex.split(entry["Exec"])
    assert files == "%F"
    assert subprocess.check_output([*command, "--version"], cwd=data).startswith(b"Timbre")
    assert (data / "icons/hicolor/scalable/apps" / f"{entry['Icon']}.svg").exists()
    types = ElementTree.parse(data / "mime" / "packages" / f"{DESKTOP_ID}.xml").getroot()
    patterns = {each.find("{*}glob").get("pattern") for each in types}
    assert patterns == {f"*{session_file.SUFFIX}", f"*{model_file.SUFFIX}"}
    assert {each.get("type") for each in types} < set(entry["MimeType"].split(";"))


def test_the_self_contained_app_may_lie_in_any_folder(data, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", '/my "apps"/100% $5/timbre')
    assert added_entry(data)["Exec"] == r'"/my \\"apps\\"/100%% \\$5/timbre-explorer" %F'


def test_a_folder_that_cannot_be_written_is_named(data, capsys):
    data.write_text("not a folder")
    assert main(["--add-to-menu"]) == 1
    assert os.fspath(data) in capsys.readouterr().err
