"""Themes and the instruments' colours."""

from signals import audio_of, tone
from window_tools import menu_item, pixels, settle

from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.views.panels.sound_list import SoundList
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.views.timeline.view import Timeline
from timbre_gui.widgets import theme


def test_both_themes_reach_every_panel(window, qtbot):
    window.session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    for name, is_light in (("Light", True), ("Dark", False)):
        menu_item(window, "View", "Theme", name).trigger()
        settle(qtbot, window)
        for kind in (SpaceView, Timeline, ResultPanel, SoundList):
            assert (pixels(window.findChild(kind)).mean() > 128) == is_light


def test_instruments_have_colours_of_their_own(model):
    names = [*model.names, "kazoo", "ney", "kora"]
    assert len({theme.instrument_colour(name).name() for name in names}) == len(names)
