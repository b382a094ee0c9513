import csv
import errno
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import StorageError
from engine.storage.csv_text import csv_text, unprotected
from engine.storage.files import atomic_write, write_text

REPO = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "work").write_text("old")
    return tmp_path / "work"


def test_an_error_while_saving_leaves_the_old_file_and_no_litter(old):
    with pytest.raises(KeyboardInterrupt), atomic_write(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_kill_while_saving_leaves_the_old_file(old):
    script = (
        "import sys; from engine.storage.files import atomic_write\n"
        "with atomic_write(sys.argv[1]) as file:\n"
        "    file.write(b'half'); file.flush(); print('saving', flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, old], cwd=REPO, **pipes) as process:
        assert process.stdout.readline().strip() == b"saving"
        process.kill()
    assert old.read_text() == "old"


@posix_only
@pytest.mark.parametrize(
    "saving",
    [
        "engine.storage.archive as m; m.write_archive(path, 'model', 1, {}, {'a': noise})",
        "engine.audio.writing as m; m.write_wav(path, noise)",
    ],
)
def test_a_disk_that_fills_up_leaves_the_old_file(old, saving):
    # The system refuses writes past the limit just as it does on a full disk.
    script = (
        "import sys, resource, numpy; path = sys.argv[1]; noise = numpy.random.rand(99999)\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000)); import {saving}"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, old], cwd=REPO, capture_output=True, text=True, check=False
    )
    assert run.stderr.endswith(f"StorageError: cannot save {old}: file too large\n")
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@posix_only
def test_saving_keeps_links_and_permissions(old):
    old.chmod(0o640)
    (old.parent / "link").symlink_to(old)
    write_text(old.parent / "link", "new")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.fixture
def hold(monkeypatch):
    """Makes the next calls of `Path.replace` or `Path.rename` fail, as a Windows scanner does."""
    monkeypatch.setattr(time, "sleep", lambda seconds: None)

    def refuse(method, times):
        real, refusals = getattr(Path, method), iter(range(times))

        def held(source, target):
            if next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(source, target)

        monkeypatch.setattr(Path, method, held)

    return refuse


def test_a_file_that_is_held_for_a_moment_is_still_replaced(old, hold):
    hold("replace", 4)
    write_text(old, "new")
    assert (old.read_text(), list(old.parent.iterdir())) == ("new", [old])


def test_what_cannot_replace_a_held_file_is_kept_beside_it(tmp_path, hold):
    write_text(tmp_path / "thesis.csv", "old")
    hold("replace", 1000)
    for number in (2, 3):
        with pytest.raises(StorageError, match="access is denied") as raised:
            write_text(tmp_path / "thesis.csv", f"version {number}")
        assert str(raised.value).endswith(f"kept as {tmp_path / f'thesis ({number}).csv'}")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "thesis.csv": "old",
        "thesis (2).csv": "version 2",
        "thesis (3).csv": "version 3",
    }


def test_a_draft_that_is_itself_held_is_kept_and_named(old, hold):
    hold("replace", 1000)
    hold("rename", 1000)
    with pytest.raises(StorageError) as raised:
        write_text(old, "new")
    assert Path(str(raised.value).partition("kept as ")[2]).read_text() == "new"
    assert old.read_text() == "old"


def test_a_held_cache_file_leaves_no_draft(old, hold):
    hold("replace", 1)
    with pytest.raises(StorageError), atomic_write(old, durable=False) as file:
        file.write(b"new")
    assert list(old.parent.iterdir()) == [old]


def test_impossible_targets_are_named(tmp_path):
    with pytest.raises(StorageError, match="folder does not exist"):
        write_text(tmp_path / "no" / "file", "")
    with pytest.raises(StorageError, match="is a folder"):
        write_text(tmp_path, "")


def test_formulas_become_text_and_numbers_stay_numbers():
    assert csv_text([["=1+1", "-x", -1.5, None, "a,b"]]) == "'=1+1,'-x,-1.5,,\"a,b\"\n"


@given(st.lists(st.text("=+-@'\t\r\n ,\"aé", max_size=5), min_size=1, max_size=3))
def test_any_text_survives_csv_and_is_never_a_formula(row):
    (cells,) = csv.reader(io.StringIO(csv_text([row]), newline=""))
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)
    assert [unprotected(cell) for cell in cells] == row
