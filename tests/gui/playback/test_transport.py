"""Playing the selected sound."""

import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from signals import tone
from window_tools import menu_item, of_hue, open_sounds, pixels, write

from engine.live import devices, playback
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets import theme

pytest_plugins = ["pulse"]
PATIENCE_MS = 30_000


def test_playing_moves_the_bead_from_note_to_note(pulse, window, qtbot, phrase):
    open_sounds(qtbot, window, phrase)
    view, beads, notes = window.findChild(SpaceView), set(), set()

    def look():
        if view.bead is not None:
            beads.add(tuple(view.bead[0]))
            notes.add(window.session.focus.index)

    window.transport.moved.connect(look)
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Space)
    assert window.transport.playing
    qtbot.waitUntil(lambda: not window.transport.playing, timeout=30_000)
    assert len(beads) > 5 and len(notes) > 1
    assert view.bead is None


def test_the_bead_is_drawn_on_the_path_at_the_playhead(window, qtbot, tmp_path):
    open_sounds(qtbot, window, write(tmp_path / "a.wav", tone(330, decay_db_per_s=30)))
    view, path = window.findChild(SpaceView), window.session.focus.path
    frame = len(path.points) // 2
    x, y = view.viewport().project(view.scene.way(view.scene.tracks[0]))[0][frame].astype(int)
    assert not of_hue(pixels(view)[y, x], theme.palette().accent)
    window.transport.seek(path.times_s[frame])
    assert of_hue(pixels(view)[y, x], theme.palette().accent)


def test_without_an_audio_device_it_says_so(window, qtbot, phrase, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setattr(devices._PORTAUDIO, "_module", None)
    open_sounds(qtbot, window, phrase)
    menu_item(window, "Sound", "Play").trigger()
    qtbot.waitUntil(lambda: "PortAudio" in window.status.message.text(), timeout=20_000)
    assert not window.transport.playing


def test_the_loudspeaker_follows_the_sound_and_recovers_from_unplugging(
    pulse, window, qtbot, monkeypatch
):
    monkeypatch.setattr(playback, "_STALLED_S", 1.5)
    loudspeaker, positions_s = window.loudspeaker, []
    loudspeaker.position_changed.connect(positions_s.append)
    loudspeaker.play(tone(440, 30))
    qtbot.waitUntil(lambda: loudspeaker.position_s > 0.1, timeout=PATIENCE_MS)
    with qtbot.waitSignal(loudspeaker.failed, timeout=PATIENCE_MS):
        pulse.stop()
    assert not loudspeaker.playing
    pulse.start()
    positions_s.clear()
    finish = pulse.record()
    with qtbot.waitSignal(loudspeaker.stopped, timeout=PATIENCE_MS):
        loudspeaker.play(tone(440, 1.0), 0.4)
    assert positions_s == sorted(positions_s)
    assert (positions_s[0], positions_s[-1]) == pytest.approx((0.4, 1.0), abs=0.2)
    assert np.square(finish()).sum() == pytest.approx(np.square(tone(440, 0.6)).sum(), rel=0.15)
