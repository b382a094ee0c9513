"""Unsaved work after a kill, beside another window, on a full disk and in damaged files."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from signals import audio_of, tone
from window_tools import menu_item, settle, write

from engine.live.estimators import Estimate
from engine.live.stream import LiveStream
from engine.space.traces import Trace
from timbre_gui.shell.recovery_offer import RecoveryOffer
from timbre_gui.state import autosave
from timbre_gui.state.autosave import TakeBackup
from timbre_gui.state.recovery import RecoveryFolder, find_abandoned_work, recovery_root
from timbre_gui.state.session_file import Snapshot, read_session
from timbre_gui.state.sounds import SoundEntry

pytest_plugins = ["pulse"]
PATIENCE_MS = 60_000
TRACE = Trace("mine", ((0.0, 0.0), (1.0, 0.5)))
APP = """
import sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from signals import audio_of, tone
from window_tools import menu_item
from engine.model.file import load_model
from engine.space.traces import Trace
from timbre_gui.shell.app import build_window

app = QApplication([])
window = build_window(load_model())
session = window.session
{script}
app.exec()
"""


@pytest.fixture
def start_app():
    """Runs a script in a window of another process, which the test then kills."""
    processes = []

    def start(script):
        tests = Path(__file__).resolve().parents[2]
        paths = os.pathsep.join(map(str, (tests.parent, tests, tests / "gui")))
        command = [sys.executable, "-c", APP.format(script=script)]
        processes.append(subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}))
        return processes[-1]

    yield start
    for process in processes:
        kill(process)


def kill(process):
    process.kill()
    process.wait()


def files(pattern):
    return sorted(recovery_root().glob(f"*/{pattern}"))


def offer_in(window, qtbot):
    settle(qtbot, window)
    return window.findChild(RecoveryOffer)


def take(name, f0_hz):
    return SoundEntry(name, audio=audio_of(tone(f0_hz, 0.3)), origin="recorded")


def abandon(*takes):
    folder = RecoveryFolder()
    folder.write(Snapshot(traces=(TRACE,), sounds=takes, selected=0), None)
    folder.release()
    return folder.path


def test_takes_and_edits_come_back_after_a_kill_but_not_before(
    start_app, open_window, qtbot, tmp_path, answers
):
    note, saved = write(tmp_path / "a.wav", tone(440, 0.3)), tmp_path / "thesis.timbre-session"
    process = start_app(f"""
session.mark_saved(Path({str(saved)!r}), session.revision)
takes = [session.add_audio(f"Take {{n}}", audio_of(tone(220 * n, 0.3)), origin="recorded")
         for n in (1, 2, 3)]
session.remove([takes[1]])
session.set_possible(session.add_files([Path({str(note)!r})])[0], ["oboe"])
session.set_shown(["tuba"])
session.set_traces([Trace("mine", ((0.0, 0.0), (1.0, 0.5)))])
""")
    qtbot.waitUntil(lambda: bool(files("saved-as")), timeout=PATIENCE_MS)
    (lock,) = recovery_root().glob("*.lock")
    os.utime(lock, (0, 0))  # However long it has been running.
    beside = open_window()
    assert offer_in(beside, qtbot).isHidden() and beside.close()
    kill(process)

    window = open_window()
    offer, session = offer_in(window, qtbot), window.session
    assert "“thesis”" in offer.message.text() and "2 takes, 1 other sound" in offer.message.text()
    assert offer_in(open_window(), qtbot).isHidden()
    offer.recover.click()
    qtbot.waitUntil(lambda: not lock.exists(), timeout=PATIENCE_MS)
    first, third, linked = session.sounds
    assert (first.name, third.name, third.origin) == ("Take 1", "Take 3", "recorded")
    assert np.array_equal(third.audio.samples, audio_of(tone(660, 0.3)).samples)
    assert (linked.path, linked.possible, session.selected) == (note, ("oboe",), linked)
    assert (session.traces, session.shown, session.path) == ((TRACE,), ("tuba",), saved)
    assert offer.isHidden() and len(files("*.sound")) == 2  # Safe from a second crash.
    answers.append(True)
    window.close()
    qtbot.waitUntil(window.isHidden, timeout=PATIENCE_MS)
    assert len(read_session(saved).sounds) == 3 and not recovery_root().exists()


def test_a_take_killed_in_mid_recording_comes_back(pulse, start_app, open_window, qtbot, tmp_path):
    pulse.play(write(tmp_path / "in.wav", tone(440, 90)))
    process = start_app('menu_item(window, "Sound", "Listen").trigger()')
    qtbot.waitUntil(lambda: len(files("*.piece")) >= 4, timeout=PATIENCE_MS)
    kill(process)
    window = open_window()
    offer_in(window, qtbot).recover.click()
    settle(qtbot, window)
    (entry,) = window.session.sounds
    assert entry.name == "Interrupted take" and entry.audio.duration_s > 4
    assert {span.midi for span in entry.solo.spans} == {69} and window.session.has_unsaved_work


@pytest.mark.parametrize("rate_hz", [16_000, 44_100, 48_000])
@pytest.mark.parametrize("longest_s", [180, 2])
def test_the_pieces_of_a_take_join_without_a_click(rate_hz, longest_s, monkeypatch):
    monkeypatch.setattr(autosave, "LONGEST_TAKE_S", longest_s)
    folder = RecoveryFolder()
    backup = TakeBackup(folder, pytest.fail)

    class Estimator:
        def step(self, latest, time_s, *, audible):
            backup.follow(latest, time_s)
            return Estimate()

    stream, times_s = LiveStream(Estimator(), rate_hz=rate_hz), np.arange(5 * rate_hz) / rate_hz
    for block in np.array_split(0.3 * np.sin(2 * np.pi * (300 + 40 * times_s) * times_s), 250):
        stream.feed(block)
    folder.release()
    (entry,) = find_abandoned_work().snapshot.sounds
    kept, whole = entry.audio.samples, stream.take().samples[: round(4.2 * 44_100)]
    assert entry.audio.duration_s == pytest.approx(4.2 if longest_s == 180 else 2.1)
    assert np.abs(kept - whole[-len(kept) :]).max() < 1e-3


@pytest.mark.parametrize("keep", [True, False])
def test_a_clean_quit_leaves_nothing_behind(window, qtbot, tmp_path, answers, keep):
    window.session.add_audio("Take 1", audio_of(tone(440, 0.3)), origin="recorded")
    qtbot.waitUntil(lambda: bool(files("saved-as")), timeout=PATIENCE_MS)
    answers.extend([True, tmp_path / "s.timbre-session"] if keep else [False])
    window.close()
    qtbot.waitUntil(window.isHidden, timeout=PATIENCE_MS)
    assert not recovery_root().exists()


def test_a_take_is_written_once_and_saving_deletes_the_copy(window, qtbot, tmp_path, answers):
    window.session.add_audio("Take 1", audio_of(tone(440, 0.3)), origin="recorded")
    qtbot.waitUntil(lambda: bool(files("saved-as")), timeout=PATIENCE_MS)
    (sound,), (copy,) = files("*.sound"), files("*.timbre-session")
    written = sound.stat().st_mtime_ns
    window.session.set_traces([TRACE])
    qtbot.waitUntil(lambda: read_session(copy).traces == (TRACE,), timeout=PATIENCE_MS)
    assert [path.stat().st_mtime_ns for path in files("*.sound")] == [written]
    answers.append(tmp_path / "s.timbre-session")
    menu_item(window, "File", "Save Session").trigger()
    qtbot.waitUntil(lambda: not files("*"), timeout=PATIENCE_MS)


def test_a_full_disk_is_mentioned_and_costs_no_copy(window, qtbot, monkeypatch):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    session = window.session
    monkeypatch.setattr(autosave, "_RETRY_MS", 50)
    session.set_traces([TRACE])
    qtbot.waitUntil(lambda: bool(files("saved-as")), timeout=PATIENCE_MS)
    (copy,) = files("*.timbre-session")
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", no_room)
        session.add_audio("Take 1", audio_of(tone(440, 0.3)), origin="recorded")
        qtbot.waitUntil(lambda: "no space" in window.status.message.text(), timeout=PATIENCE_MS)
        assert read_session(copy).traces == (TRACE,) and not read_session(copy).sounds
        with qtbot.assertNotEmitted(window.autosave.failed, wait=200):
            pass
    qtbot.waitUntil(lambda: len(read_session(copy).sounds) == 1, timeout=PATIENCE_MS)


def test_recording_goes_on_when_its_backup_cannot_be_written():
    recovery_root().parent.mkdir(parents=True)
    recovery_root().write_text("in the way")
    causes = []
    backup = TakeBackup(RecoveryFolder(), causes.append)
    for time_s in (2.0, 4.0):
        backup.follow(lambda length_s: audio_of(tone(440, length_s)), time_s)
    assert len(causes) == 1 and str(recovery_root()) in causes[0]


@pytest.mark.parametrize(("pattern", "takes", "traces"), [("work.*", 2, 0), ("*.sound", 1, 1)])
def test_a_damaged_file_costs_only_itself(open_window, qtbot, pattern, takes, traces):
    folder = abandon(take("Take 1", 220), take("Take 2", 440))
    damaged = files(pattern)[0]
    damaged.write_bytes(damaged.read_bytes()[:200])
    window = open_window()
    offer = offer_in(window, qtbot)
    assert "1 part of it cannot be read" in offer.message.text()
    offer.recover.click()
    qtbot.waitUntil(lambda: list(folder.iterdir()) == [damaged], timeout=PATIENCE_MS)
    assert (len(window.session.sounds), len(window.session.traces)) == (takes, traces)
    assert all(entry.audio is not None for entry in window.session.sounds)
    settle(qtbot, window)
    offer = offer_in(open_window(), qtbot)
    assert damaged.name in offer.message.text() and offer.recover.isHidden()


def test_work_stays_until_it_is_recovered_or_deleted_on_purpose(open_window, qtbot, answers):
    folders = {abandon(take("Take 1", 220)), abandon(take("Take 1", 440))}
    window = open_window()
    offer = offer_in(window, qtbot)
    window.session.set_traces([TRACE])
    answers.extend([None, False, False])  # Keep what is open; do not delete; quit unsaved.
    offer.recover.click()
    settle(qtbot, window)
    offer.discard.click()
    offer.later.click()
    assert offer_in(window, qtbot).isVisible() and not window.session.sounds
    assert window.close() and set(recovery_root().iterdir()) == folders
    window = open_window()
    for _ in folders:
        answers.append(True)
        offer_in(window, qtbot).discard.click()
    assert offer_in(window, qtbot).isHidden() and not any(map(Path.exists, folders))
