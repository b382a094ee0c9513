"""Jobs, themes, and the manners of every tab."""

import threading
import weakref
from collections import Counter
from dataclasses import replace
from importlib import metadata

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QSlider,
    QTextBrowser,
    QToolButton,
)
from signals import audio_of, tone
from window_tools import menu_item, pixels, settle, write

from engine.errors import AudioError
from timbre_gui import launcher, theme
from timbre_gui.jobs import Jobs
from timbre_gui.panels.result import ResultPanel
from timbre_gui.panels.sound_list import SoundList
from timbre_gui.panels.wording import headline
from timbre_gui.space.view import SpaceView
from timbre_gui.timeline.view import Timeline


def test_only_the_newest_job_of_a_key_reports(qtbot):
    jobs, gate, ran, results = Jobs(), threading.Event(), [], []
    for number in range(4):
        jobs.submit(lambda _, n=number: (gate.wait(), ran.append(n), n)[2], results.append, key="k")
    gate.set()
    qtbot.waitUntil(lambda: jobs.idle)
    assert (ran, results) == ([0, 3], [3])


def test_a_failed_job_reports_one_line_on_the_gui_thread(qtbot):
    jobs, heard = Jobs(), []

    def fail(progress):
        raise AudioError("cut off")

    jobs.submit(fail, on_error=lambda cause: heard.append((cause, threading.current_thread())))
    qtbot.waitUntil(lambda: jobs.idle)
    assert heard == [("cut off", threading.main_thread())]


def test_a_removed_files_samples_are_freed_without_the_garbage_collector(window, qtbot, tmp_path):
    window.session.add_files([write(tmp_path / "a.wav", tone(440))])
    settle(qtbot, window)
    samples = weakref.ref(window.session.audio.samples)
    window.session.remove(window.session.sounds)
    settle(qtbot, window)
    assert samples() is None


def test_a_removed_take_is_freed_with_the_history(window, qtbot):
    entry = window.session.add_audio("tone", audio_of(tone(440)), origin="recorded")
    settle(qtbot, window)
    samples = weakref.ref(entry.audio.samples)
    window.session.remove([entry])
    del entry
    settle(qtbot, window)
    assert samples() is not None
    window.session.history.clear()
    qtbot.waitUntil(lambda: samples() is None)


def test_tab_goes_round_in_reading_order_also_after_a_model_change(window, qtbot, small_model):
    def one_round():
        window.tabs.tabBar().setFocus()
        stops = []
        while window.focusNextPrevChild(True) and window.focusWidget() not in stops:
            stops.append(window.focusWidget())
        return [stop.accessibleName() or getattr(stop, "text", str)() for stop in stops]

    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    wanted = ["Component across", "Timbre space", "Timeline", "Listen", "Play", "None", "Sounds"]
    for _ in range(2):
        settle(qtbot, window)
        assert [name for name in one_round() if name in wanted] == wanted
        window.session.set_model(small_model)


def test_traces_stay_legible_in_a_small_window_and_grow_back(open_window, qtbot):
    window = open_window(size=(960, 470))
    view = window.show_tab("Traces")
    button = view.tools["freehand"]
    settle(qtbot, window)
    assert window.width() == 960
    assert button.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonIconOnly
    levels = view.spectra.getAxis("left")._tickLevels[0]
    assert 2 <= len(levels) <= view.spectra.area.height() / view.fontMetrics().height() + 1
    assert view.map.getAxis("left").label.boundingRect().width() < view.map.height()
    assert view.morph.slider.width() > 60
    window.resize(1440, 900)
    qtbot.waitUntil(lambda: button.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    qtbot.waitUntil(lambda: button.width() >= button.sizeHint().width())


def test_escape_leaves_a_note_wherever_the_focus_is(window, qtbot):
    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    settle(qtbot, window)
    window.session.choose_note(0)
    qtbot.keyClick(window.findChild(SpaceView), Qt.Key.Key_Escape)
    assert window.session.chosen_note is None


def test_both_themes_reach_every_panel(window, qtbot):
    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    for name, is_light in (("Light", True), ("Dark", False)):
        menu_item(window, "View", "Theme", name).trigger()
        settle(qtbot, window)
        for kind in (SpaceView, Timeline, ResultPanel, SoundList):
            assert (pixels(window.findChild(kind)).mean() > 128) == is_light


def test_instruments_have_colours_of_their_own(model):
    names = [*model.names, "kazoo", "ney", "erhu"]
    assert len({theme.instrument_colour(name).name() for name in names}) == len(names)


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
    strings = next(s for s in stops if isinstance(s, QAbstractButton) and hasattr(s, "names"))
    strings.setFocus(Qt.FocusReason.TabFocusReason)
    qtbot.keyClick(window.windowHandle(), Qt.Key.Key_Space)
    assert "cello" in window.session.shown and not window.transport.playing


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


def test_the_family_is_named_only_under_a_sure_verdict_that_has_one(window, qtbot):
    entry = window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    settle(qtbot, window)
    for chance, family, start in (
        (0.9, "brass", "Brass"),
        (0.4, "brass", "1"),
        (0.9, "other", "1"),
    ):
        verdict = replace(entry.solo.verdict, ranking=(("horn", chance),), family=family)
        entry.solo = replace(entry.solo, verdict=verdict)
        assert headline(entry, None)[1].startswith(start)
