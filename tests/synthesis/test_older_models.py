"""A model of format 1 sounds as it did. The expected samples are those of release 1.0."""

from pathlib import Path

import numpy as np
import pytest
from studio import write_note

from engine.model.character import PART
from engine.model.file import load_model
from engine.model.queries import instrument_trace
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import instrument_timbre, point_timbre, trace_timbre
from engine.synthesis.voice import Voice
from engine.training.extend import add_instrument

MODEL = Path(__file__).parents[1] / "compatibility" / "version-1.timbre"
SAMPLES = [
    [0.086588, -0.000013, 0.003055, 0.111510, -0.005233],
    [0.095064, -0.001663, 0.025222, 0.099565, -0.051787],
    [0.046392, 0.085214, -0.031181, 0.048720, 0.001196],
    [0.148285, -0.091065, 0.020075, 0.088506, -0.014698],
]


def timbres(model, *, traits=True):
    return [
        instrument_timbre(model, "clarinet", traits=traits),
        instrument_timbre(model, {"flute": 0.3, "trumpet": 0.7}, traits=traits),
        point_timbre(model, np.array([1.0, -0.5, 0]), traits=traits),
        trace_timbre(model, instrument_trace(model, "flute", "trumpet"), traits=traits),
    ]


def samples_of(timbre):
    return render_note(timbre, midi=62, duration_s=0.5)[500::5000]


def test_instruments_blends_points_and_traces_sound_as_in_the_first_release():
    heard = [samples_of(timbre) for timbre in timbres(load_model(MODEL))]
    assert np.array(heard) == pytest.approx(np.array(SAMPLES), abs=2e-6)


@pytest.mark.parametrize("traits", [True, False])
def test_they_can_be_played_from_a_keyboard(traits):
    for timbre in timbres(load_model(MODEL), traits=traits):
        assert 0.03 < Voice(timbre, 62, position=0.4).read(44100)[22050:].std() < 0.11


def test_an_added_instrument_gets_a_character_and_the_others_keep_their_sound(tmp_path):
    paths = [write_note(tmp_path / f"{midi}.wav", "kazoo", midi) for midi in (60, 62, 64)]
    model = add_instrument(load_model(MODEL), "kazoo", paths, workers=1).model
    assert list(model.parts[PART]["instruments"]) == ["kazoo"]
    kazoo = instrument_timbre(model, "kazoo")
    assert kazoo.envelope_only is None
    assert np.diff(kazoo.harmonics_db(62)[:12]) == pytest.approx(1.2, abs=0.2)
    assert samples_of(instrument_timbre(model, "clarinet")) == pytest.approx(SAMPLES[0], abs=2e-6)
