"""Why a note lies far from its instrument, for notes whose difference is known."""

import numpy as np
import pytest
from signals import analyse_single_note, audio_of, noise, tone
from studio import LEVELS_DB, write_studio

from engine.core.tuning import midi_to_hz
from engine.labels.reading import read_labels
from engine.recognition.mismatch import why_far
from engine.training.train import train_model

OCTAVES = np.log2(np.arange(1, 21))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    labels = read_labels(write_studio(tmp_path_factory.mktemp("studio")))
    return train_model(labels, learners=[], workers=1).model


def why(model, name, change_db=0.0, midi=64, **shape):
    samples = tone(midi_to_hz(midi), 0.35, levels_db=LEVELS_DB[name] + change_db, **shape)
    return why_far(model, analyse_single_note(audio_of(samples + noise(0.35, -70))), name)


@pytest.mark.parametrize("name", ["flute", "clarinet", "trumpet"])
def test_nothing_is_said_of_a_typical_note(model, name):
    assert why(model, name) is None


def test_a_tilt_is_named_with_the_traits_that_remain(model):
    assert why(model, "trumpet", -14 * OCTAVES) == (
        "darker than most trumpet notes at this pitch; known by its attack and held tone"
    )
    assert why(model, "clarinet", 12 * OCTAVES) == (
        "brighter than most clarinet notes at this pitch; known by its attack, held tone and weak "
        "even partials"
    )


def test_traits_that_differ_are_not_claimed(model):
    text = why(model, "trumpet", -14 * OCTAVES, attack_s=0.2)
    assert text.startswith("darker") and "attack" not in text
    assert "held" not in why(model, "trumpet", -14 * OCTAVES, decay_db_per_s=60)


def test_a_pitch_that_the_model_has_not_heard_is_mentioned(model):
    assert "and lower than any" in why(model, "trumpet", -14 * OCTAVES, midi=50)
