"""Changing to a user's small model while every tab is open."""

from dataclasses import replace

import pytest
from signals import audio_of, tone
from studio import write_studio
from window_tools import settle

from engine.labels.reading import read_labels
from engine.space.settings import Settings
from engine.traces.plane import instrument_trace
from engine.traces.types import Trace
from engine.training.train import train_model
from timbre_gui.export import visible_figures
from timbre_gui.panels.result import ResultPanel
from timbre_gui.space.view import SpaceView


@pytest.fixture(scope="module")
def flat_model(tmp_path_factory):
    """Flute, clarinet and trumpet in two dimensions."""
    labels = read_labels(write_studio(tmp_path_factory.mktemp("studio")))
    return train_model(labels, Settings(dimensions=2), workers=1).model


def visit_every_tab(window, qtbot, tmp_path):
    for index in reversed(range(window.tabs.count())):
        window.tabs.setCurrentIndex(index)
        settle(qtbot, window)
        for figure in visible_figures(window):
            figure.save(tmp_path / "plot.csv", "csv")


def test_traces_and_axes_follow_a_model_of_two_dimensions(window, qtbot, flat_model, tmp_path):
    session, traces = window.session, window.tab("Traces")
    session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    traces.book.add(instrument_trace(session.model, "clarinet", "trumpet"))
    visit_every_tab(window, qtbot, tmp_path)
    session.set_model(flat_model)
    visit_every_tab(window, qtbot, tmp_path)
    assert session.traces == (instrument_trace(flat_model, "clarinet", "trumpet"),)
    assert traces.synth.subject.title == "Clarinet → trumpet"
    third = window.tab("Space").axes[2]
    assert (third.count(), third.currentIndex(), third.placeholderText()) == (2, -1, "None")


def test_a_forced_ensemble_is_released_by_a_model_without_instruments(window, qtbot, flat_model):
    session = window.session
    entry = session.add_audio("tone", audio_of(tone(440)), origin="synthesised")
    session.set_texture(entry, "ensemble")
    session.set_model(replace(flat_model, instruments=(), prototypes={}, parts={}))
    settle(qtbot, window)
    assert window.findChild(ResultPanel).title.text() == "No instrument"
    assert session.focus is not None


def test_the_space_makes_room_for_a_trace(window, qtbot):
    window.tab("Traces").book.add(Trace("far", ((-5.0, 0.0), (5.0, 0.0))))
    settle(qtbot, window)
    view = window.findChild(SpaceView)
    ends = view.viewport().project(view.stage.take(window.session.traces[0].vertices()))[0]
    assert all(view.rect().contains(*end) for end in ends.astype(int).tolist())
