"""Changing to a user's small model while every tab is open."""

from dataclasses import replace

import pytest
from map_tools import drag
from PySide6.QtCore import Qt
from signals import audio_of, tone
from studio import write_studio
from window_tools import settle

from engine.labels.reading import read_labels
from engine.model.queries import instrument_trace
from engine.space.settings import Settings
from engine.training.train import train_model
from timbre_gui.views.panels.result import ResultPanel
from timbre_gui.widgets.export import visible_figures

pytestmark = pytest.mark.usefixtures("speaker")
LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier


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
    traces.editor.add(instrument_trace(session.model, "clarinet", "trumpet"))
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


@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_views_survive_a_switch_to_a_tiny_unlabelled_model(
    window, traces_tab, model, dimensions
):
    drag(traces_tab, "piano", "oboe")
    space = model.space.truncated(dimensions)
    window.session.set_model(replace(model, instruments=(), prototypes={}, parts={}, space=space))
    drag(traces_tab, (-1.5, 1.5), (1.5, 1.5))
    assert window.session.traces[1].vertices().shape == (2, dimensions)
    assert not window.play_panel.bar.morph.isEnabled()
    window.grab()
    assert not window.show_tab("Envelopes").maps.summaries
    window.grab()
