"""Laying out places, and the qualities that move a sound about its own, on known answers."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from signals import audio_of, noise, tone

from engine.core.notes import NoteSpan
from engine.model.file import load_model
from engine.model.identity import instrument_places, map_prototype
from engine.recognition.default.crops import crop_notes
from engine.recognition.identity.layout import free_place, lay_out
from engine.recognition.identity.qualities import qualities_of


def test_a_layout_keeps_the_neighbours_of_a_line_and_turns_it_by_its_traits():
    line = np.arange(8.0)[:, None] ** 1.2
    places = lay_out(cdist(line, line), ["one"] * 8, np.hstack([-line, 0 * line]))
    assert pdist(places).min() >= 1 - 1e-9
    assert np.all(np.abs(cdist(places, places).argsort(axis=1)[:, 1] - np.arange(8)) == 1)
    assert places[0, 0] > places[-1, 0]


@pytest.mark.parametrize("count", [2, 3, 12])
def test_instruments_that_sound_the_same_still_lie_apart(count):
    places = lay_out(np.zeros((count, count)), ["one"] * count, np.zeros((count, 2)))
    assert pdist(places).min() >= 1 - 1e-9


def test_a_free_place_is_found_beside_a_crowd():
    crowd = np.mgrid[:4, :4, :4].reshape(3, -1).T.astype(float)
    place = free_place(crowd, np.eye(64)[0])
    assert 1 <= cdist([place], crowd).min() <= np.linalg.norm(place) < 1.2


def test_the_built_in_instruments_can_all_be_read_and_lie_with_their_families():
    model = load_model()
    places = np.array([*instrument_places(model).values()])
    assert len(places) == len(model.names) == 45
    assert pdist(places).min() > 0.999
    assert pdist(places[:, ::2]).min() > 0.6
    families = np.array([each.family for each in model.instruments])
    nearest = cdist(places, places).argsort(axis=1)[:, 1]
    has_kin = np.array([sum(families == family) > 3 for family in families])
    assert np.mean((families[nearest] == families)[has_kin]) > 0.8
    for name, place in zip(model.names, places, strict=True):
        prototype = map_prototype(model, name)
        assert prototype.sustain.mean == pytest.approx(place)
        assert np.linalg.norm(prototype.curve.mean - place, axis=1).max() < 0.75
        assert prototype.attack.mean[0, 0] < prototype.decay.mean[-1, 0], name


def qualities(samples):
    audio = audio_of(samples)
    return qualities_of(crop_notes(audio, [NoteSpan(0, audio.duration_s, 220)], passages=False))


def test_fading_follows_a_known_decay_across_crops():
    found = qualities(tone(220, 3, decay_db_per_s=5))
    assert np.all(np.diff(found.times_s) > 0)
    fading_db = np.interp([0.5, 1.5, 2.5], found.times_s, found.values[:, 0])
    assert fading_db == pytest.approx([2.5, 7.5, 12.5], abs=0.6)


def test_noise_and_slope_move_their_own_qualities():
    plain = qualities(tone(220) + noise(0.8, -52)).mean
    assert qualities(tone(220) + noise(0.8, -37)).mean[1] - plain[1] == pytest.approx(15, abs=2)
    numbers = np.arange(1.0, 31)
    for slope in (0, 1, 2):
        found = qualities(tone(220, levels_db=-40 - 20 * slope * np.log10(numbers))).mean[2]
        centroid = np.average(np.log2(220 * numbers), weights=numbers**-slope)
        assert found == pytest.approx(centroid, abs=0.2)
