"""Start-up, layout, keys and Help."""

import subprocess
import sys
from collections import Counter
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QSlider,
    QSplitter,
    QTextBrowser,
    QToolButton,
)
from signals import audio_of, tone
from window_tools import menu_item, open_sounds, settle, write

from timbre_gui import launcher
from timbre_gui.state import preferences
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.views.timeline.view import Timeline


def test_layout_and_recent_files_are_remembered(open_window, qtbot, tmp_path):
    window, note = open_window(), write(tmp_path / "a, b & c.wav", tone(440, 0.3))
    open_sounds(qtbot, window, note)
    columns = window.findChild(QSplitter)
    columns.setSizes([330, 600, 350])
    sizes = columns.sizes()
    window.close()
    window = open_window(size=None)
    assert window.findChild(QSplitter).sizes() == sizes
    assert preferences.recent_files() == [note]
    menu_item(window, "File", "Open Recent", "a, b && c.wav").trigger()
    settle(qtbot, window)
    assert window.session.selected.path == note


def test_tab_goes_round_in_reading_order_also_after_a_model_change(window, qtbot, small_model):
    def one_round():
        window.tabs.tabBar().setFocus()
        stops = []
        while window.focusNextPrevChild(True) and window.focusWidget() not in stops:
            stops.append(window.focusWidget())
        return [stop.accessibleName() or getattr(stop, "text", str)() for stop in stops]

    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    window.session.set_space(view="spectrum")
    wanted = ["Draw", "Timbre space", "Timeline", "Listen", "Play", "Sounds", "None"]
    for _ in range(2):
        settle(qtbot, window)
        assert [name for name in one_round() if name in wanted] == wanted
        window.session.set_model(small_model)


def test_escape_leaves_a_note_wherever_the_focus_is(window, qtbot):
    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    settle(qtbot, window)
    window.session.choose_note(0)
    qtbot.keyClick(window.findChild(SpaceView), Qt.Key.Key_Escape)
    assert window.session.chosen_note is None


def test_every_tab_fits_a_small_screen_and_explains_its_controls(window, qtbot):
    window.session.add_audio("<img src=x>" * 20, audio_of(tone(440)), origin="synthesised")
    for index in range(window.tabs.count()):
        title = window.tabs.tabText(index)
        window.show_tab(title)
        settle(qtbot, window)
        least = window.minimumSizeHint()
        # A 1080p screen at 200 %, less its task bar and the title bar.
        assert least.width() <= 960 and least.height() <= 470, title
        for kind in (QToolButton, QComboBox, QSlider):
            controls = [c for c in window.findChildren(kind) if c.isVisible()]
            assert all(c.toolTip() for c in controls if c.parent() is not window.tabs.tabBar()), (
                title
            )
    guessing = [x for x in window.findChildren(QLabel) if x.textFormat() != Qt.TextFormat.PlainText]
    assert not [x.text() for x in guessing if "<img" in x.text()]
    keys = Counter(
        key.toString()
        for action in window.findChildren(QAction)
        if action.shortcutContext() == Qt.ShortcutContext.WindowShortcut
        for key in action.shortcuts()
    )
    assert max(keys.values()) == 1, keys.most_common(2)


def test_tab_runs_from_left_to_right_and_space_presses_the_focused_button(window, qtbot):
    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    settle(qtbot, window)
    result, stops = window.findChild(ResultPanel), []
    window.findChild(SoundList).view.setFocus()
    while (focused := QApplication.focusWidget()) not in stops:
        stops.append(focused)
        qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Tab)
    order = [window.tabs.tabBar(), window.findChild(SpaceView), window.findChild(Timeline)]
    order.append(result.texture.buttons["solo"])
    assert [stop for stop in stops if stop in order] == order
    violin = next(s for s in stops if isinstance(s, QAbstractButton) and hasattr(s, "names"))
    violin.setFocus(Qt.FocusReason.TabFocusReason)
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Space)
    assert "violin" not in window.session.shown and not window.transport.playing


def test_about_credits_every_collection(window):
    menu_item(window, "Help", "About").trigger()
    credits = window.findChild(QTextBrowser).toPlainText().lower()
    collections = ("iowa", "versilian", "karoryfer", "mtg", "freepats", "berklee", "sonatina")
    assert all(name in credits for name in (*collections, "philharmonia", "urmp", "medley-solos"))
    assert not window.windowIcon().pixmap(32, 32).isNull()


def test_the_version_is_left_out_where_the_program_is_not_installed(monkeypatch, capsys):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    assert launcher.main(["--version"]) == 0
    assert capsys.readouterr().out == "Timbre Explorer\n"


def test_the_command_opens_its_arguments_and_quits_cleanly_in_mid_analysis(display, tmp_path):
    path = write(tmp_path / "long.wav", *[tone(330)] * 150)
    script = (
        "import signal, sys; from timbre_gui import launcher\n"
        "from timbre_gui.state import analysis; real = analysis.analyse_solo\n"
        "def interrupt(*args): signal.raise_signal(signal.SIGINT); print('begun'); real(*args)\n"
        "analysis.analyse_solo = interrupt; sys.exit(launcher.main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, str(path)]
    root = Path(__file__).parents[3]
    done = subprocess.run(
        command, cwd=root, capture_output=True, text=True, timeout=120, check=False
    )
    assert (done.returncode, done.stdout) == (0, "begun\n"), done.stderr
    assert "Traceback" not in done.stderr and "Destroyed" not in done.stderr
