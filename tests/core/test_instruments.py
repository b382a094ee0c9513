"""An instrument's traits, in the catalogue, in a model file and under a user's own name."""

from dataclasses import replace

import numpy as np
import pytest

from engine.core.instruments import CATALOGUE, instrument_named, register_prior
from engine.model.file import decode_model, encode_model, load_model


def test_every_usual_register_lies_within_the_range():
    for each in CATALOGUE.values():
        assert each.low_midi < each.usual_midi < each.high_midi, each.name


def test_a_users_own_instrument_gets_traits_from_its_range_and_name():
    own = instrument_named("grandma's kalimba", range_midi=(60, 72))
    assert (own.family, own.usual_midi, own.usual_spread) == ("other", 66, 6)
    assert (own.decays, own.plays_chords, own.program) == (False, True, 108)


def test_a_file_keeps_name_family_and_range_and_the_other_traits_follow_from_the_name():
    meta, arrays = encode_model(load_model())
    assert meta["instruments"][0]["name"] == "violin"
    assert list(meta["instruments"][0]) == ["name", "family", "low_midi", "high_midi", "registers"]
    meta["instruments"][0] |= {"low_midi": 60}
    loaded = decode_model(meta, arrays).instruments[0]
    assert loaded == replace(CATALOGUE["violin"], low_midi=60)


def test_a_users_own_instrument_stays_so_when_the_catalogue_gains_its_name():
    own = instrument_named("kalimba", family="other", range_midi=(60, 72))
    assert (own.family, own.decays, own.usual_midi, own.program) == ("other", False, 66, 108)


def test_the_register_prior_is_a_floored_gaussian_and_flat_for_a_users_own_instrument():
    cello = CATALOGUE["cello"]
    midi = cello.usual_midi + cello.usual_spread * np.array([0.0, -1, 2, 5])
    prior = register_prior([cello, instrument_named("kora")], midi)
    assert prior[:, 0] == pytest.approx([0, -0.5, -2, -2.5])
    assert np.ptp(prior[:, 1]) == 0
