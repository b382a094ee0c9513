"""The study of mixtures, on two synthetic instruments."""

from dataclasses import replace

import pytest
from mixture_signals import write_reeds_and_plucks

from engine.core.errors import TableError
from engine.detection.detect import DETECTORS
from engine.evaluation import mixtures
from engine.evaluation.mixture_material import prepare_material, split_for_mixtures
from engine.evaluation.mixtures import mix_notes


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    return write_reeds_and_plucks(tmp_path_factory.mktemp("notes"))


@pytest.fixture(scope="module")
def material(sounds):
    return prepare_material(*split_for_mixtures(sounds, left_out="a"))


def test_the_test_collection_stays_out_of_training(material, sounds):
    assert {note.label.collection for note in material.training} == {"b"}
    assert material.protocol.endswith("of 2; a left out.")
    train, test = split_for_mixtures([replace(sound, collection="") for sound in sounds])
    assert (len(train), len(test)) == (12, 6)
    assert not set(train) & set(test)
    assert prepare_material(train, test).protocol.endswith("within-collection.")


def test_one_instrument_makes_no_mixtures(sounds):
    with pytest.raises(TableError, match="two instruments"):
        prepare_material(sounds[:2], sounds[2:4])


def test_noise_is_added_at_the_stated_level(material):
    notes = material.held["reed"][:1]
    clean, noisy = (mix_notes(notes, snr_db=snr_db).audio.samples for snr_db in (None, 20))
    assert (noisy - clean).std() == pytest.approx(notes[0].samples.std() / 10, rel=0.02)


def test_two_distinct_instruments_come_close_to_the_highest_fisher_score(material):
    scores = mixtures.fisher_by_dimension(material).series
    assert len(scores) == 7
    assert scores["MUDC"] == pytest.approx([1] * len(mixtures.ORDERS), abs=0.05)


def test_every_method_is_measured_against_polyphony_and_noise(material):
    by_voices = mixtures.accuracy_by_polyphony(material, mixtures=2)
    by_noise = mixtures.accuracy_by_noise(material, mixtures=2)
    assert len(by_voices.series) == len(by_noise.series) == len(DETECTORS) - 1
    for method in ("Templates, likelihood", "MUDC", "Isolated partials"):
        assert by_voices.series[method][0] == 100
    assert by_noise.series["MUDC"][-1] > by_noise.series["MUDC"][0]
