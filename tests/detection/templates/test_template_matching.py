import numpy as np
import pytest
from mixture_signals import harmonic_note, mix

from engine.audio.types import Audio
from engine.core.notes import NoteSpan
from engine.detection.templates.detector import MEASURES, Templates, match_costs
from engine.detection.templates.grouping import TrackGroup, find_groups

GRID_HZ = np.linspace(100, 4000, 40)
TIME = np.linspace(0, 1, 201)[:, None]


def templates(*means_db, variances_db2=None):
    mean_db = np.stack([np.broadcast_to(mean, (201, 40)) for mean in means_db])
    variance = np.ones_like(mean_db) * (1 if variances_db2 is None else variances_db2)
    return Templates(GRID_HZ, mean_db, variance, np.arange(len(mean_db)))


def group(level_db):
    position, freqs_hz = (a.ravel() for a in np.meshgrid(np.linspace(0, 1, 11), [333, 1234, 2950]))
    return TrackGroup(NoteSpan(0, 1, 333), position, freqs_hz, level_db(position, freqs_hz))


def test_each_onset_gives_a_group_with_its_own_partials():
    placed = [(0.3, 220), (0.9, 311), (1.5, 587)]
    samples = mix(*((at, harmonic_note(hz, [0, -5, -10, -15], 2)) for at, hz in placed))
    groups = find_groups(Audio(samples))
    assert [g.span.onset_s for g in groups] == pytest.approx([0.3, 0.9, 1.5], abs=0.07)
    assert [g.span.offset_s for g in groups] == pytest.approx([2.3, 2.9, 3.5], abs=0.1)
    assert [g.span.midi for g in groups] == [57, 63, 74]
    assert set(np.rint(groups[1].freqs_hz / 311)) == {1, 2, 3, 4}


def test_tracks_that_overlap_the_previous_group_are_removed():
    # The second note's fourth partial lies 15 cents from the first note's fifth.
    first, second = harmonic_note(800, [0] * 5, 2), harmonic_note(1009, [0] * 5, 1)
    groups = find_groups(Audio(mix((0.2, first), (1.0, second))))
    assert len(groups) == 2
    assert set(np.rint(groups[1].freqs_hz / 1009)) == {1, 2, 3, 5}


def test_rumble_and_faint_neighbours_stay_out_of_a_group():
    others = harmonic_note(20, [-10]) + harmonic_note(150, [-30]) + harmonic_note(560, [-35])
    (found,) = find_groups(Audio(mix((0.3, harmonic_note(500, [0, -10, -40]) + others))))
    assert set(np.round(found.freqs_hz[found.position > 0.2], -1)) - {490, 510} == {500, 1000, 1500}


def test_silence_has_no_groups():
    assert find_groups(Audio(np.zeros(30_000, np.float32))) == []


@pytest.mark.parametrize("measure", MEASURES)
def test_the_right_template_fits_whatever_the_gain_and_length(measure):
    candidates = templates(-GRID_HZ / 100 - 40 * TIME, -GRID_HZ / 100, -GRID_HZ / 300 - 40 * TIME)
    cut_short = group(lambda position, hz: 17 - hz / 100 - 40 * 0.55 * position)
    costs = match_costs(cut_short, candidates, measure)
    perfect = 0.5 * np.log(2 * np.pi) if measure == "likelihood" else 0
    assert costs[0] == pytest.approx(perfect, abs=1e-3)
    assert costs[1:].min() > perfect + 1


def test_only_the_likelihood_forgives_an_error_where_the_template_varies():
    variances = np.ones((2, 201, 40))
    variances[1, :, 20:] = 100
    high = GRID_HZ > 2000
    candidates = templates(8.0 * high, -10.0 * high, variances_db2=variances)
    flat = group(lambda position, hz: 0 * position)
    assert match_costs(flat, candidates, "euclidean").argmin() == 0
    assert match_costs(flat, candidates, "likelihood").argmin() == 1
