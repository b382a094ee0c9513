"""The Identity map of a user's model, and of an added instrument."""

import numpy as np
import pytest
from studio import INSTRUMENTS, write_note, write_studio

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.labels.reading import read_labels
from engine.model.file import load_model, save_model
from engine.model.identity import instrument_places, map_prototype, why_no_map
from engine.recognition.default import finetune
from engine.recognition.identity.placing import place_sound
from engine.training.extend import add_instrument
from engine.training.learners import LEARNERS
from engine.training.train import train_model


@pytest.fixture(scope="module")
def labels(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finetune, "_MOST_EQUALISERS", 6)
        yield read_labels(write_studio(tmp_path_factory.mktemp("studio")))


@pytest.fixture(scope="module")
def model(labels):
    return train_model(labels, learners=[LEARNERS["recogniser"]], workers=1).model


def nearest(model, path):
    place, places = (
        place_sound(analyse_sound(read_audio(path)), model).place,
        instrument_places(model),
    )
    return min(places, key=lambda name: np.linalg.norm(places[name] - place))


def test_a_trained_model_places_new_notes_at_their_instruments(model, tmp_path):
    save_model(model, tmp_path / "mine.timbre")
    model = load_model(tmp_path / "mine.timbre")
    assert why_no_map(model) is None
    for name in INSTRUMENTS:
        assert nearest(model, write_note(tmp_path / f"{name}.wav", name, 68, tilt_db=0.2)) == name


@pytest.mark.parametrize("name", ["kazoo", "flute"], ids=["new", "adapted"])
def test_taught_notes_move_to_their_instrument_and_nothing_else_does(model, name, tmp_path):
    for midi in range(60, 70, 2):
        write_note(tmp_path / "lesson" / f"{midi}.wav", "kazoo", midi)
    kazoo, clarinet = (write_note(tmp_path / f"{n}.wav", n, 63) for n in ("kazoo", "clarinet"))
    assert nearest(model, kazoo) != name
    save_model(add_instrument(model, name, [tmp_path / "lesson"], workers=1).model, tmp_path / "m")
    taught = load_model(tmp_path / "m")
    assert (nearest(taught, kazoo), nearest(taught, clarinet)) == (name, "clarinet")
    places = instrument_places(taught)
    assert list(places) == list(taught.names)
    assert map_prototype(taught, name).sustain.mean == pytest.approx(places[name])
    for known, place in instrument_places(model).items():
        assert np.array_equal(places[known], place)
        assert known == name or np.linalg.norm(places[name] - place) > 0.999


def test_a_model_without_a_recogniser_has_no_map_and_says_so(labels):
    model = train_model(labels, learners=[], workers=1).model
    assert instrument_places(model) == {}
    assert place_sound(analyse_sound(read_audio(labels.sounds[0].path)), model) is None
    assert "train it again" in why_no_map(model)
