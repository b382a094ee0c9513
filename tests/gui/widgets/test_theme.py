"""Themes and the instruments' colours."""

from itertools import combinations

from signals import audio_of, tone
from window_tools import menu_item, pixels, settle

from engine.detection.types import Player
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


def test_players_of_one_piece_differ_and_keep_their_colours_where_they_can():
    strings = [Player(name, 1, 1) for name in ("violin", "viola", "cello", "piano")]
    players = [*strings, Player("violin", 1, 1, 2)]
    colours = theme.player_colours(players)
    assert colours == theme.player_colours(players[::-1])
    assert all(colours[name] == theme.instrument_colour(name) for name in ("violin", "piano"))
    for one, other in combinations(colours.values(), 2):
        apart = abs(one.hslHue() - other.hslHue())
        assert min(apart, 360 - apart) > 25
