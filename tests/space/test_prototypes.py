"""Prototypes and the measures that compare notes with them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from engine.core.instruments import CATALOGUE, FIRST_LAUNCH
from engine.model.file import load_model
from engine.model.queries import distance_table
from engine.space import matching
from engine.space.prototypes import Member, cloud_profile, curve_surface, fit_prototypes
from engine.space.spectra import NoteSketch, Spectra
from engine.space.trajectories import trajectory_of
from engine.space.types import Cloud

AXES = np.eye(16)


@pytest.fixture(scope="module")
def model():
    return load_model()


def note(space, centre, *, start=0.0, midi=36, held=30, even_db=0.0, sustained=True):
    """Comes from `centre + start` in ten frames, rests at `centre`, and fades where it is."""
    approach = np.linspace(1, 0, 10)[:, None] * start * np.ones(16)
    points = centre + np.vstack([approach, np.zeros((held + 10, 16))])
    f0_hz = 440 * 2 ** ((midi - 69) / 12)
    ratios = np.arange(1, 12_000 // f0_hz)
    loudness_db = np.append(np.zeros(held + 10), np.linspace(-2, -20, 10))
    levels_db = space.sample(space.back_project(points), f0_hz * ratios, f0_hz) + 20
    levels_db += loudness_db[:, None] + even_db * (ratios % 2 == 0)
    frames = np.arange(len(points))
    spectra = Spectra(
        frames / 100, np.full(len(frames), f0_hz), ratios, levels_db, loudness_db, 2e4
    )
    return trajectory_of(space, NoteSketch(spectra, midi, 9, held + 9, sustained))


def test_tubes_are_the_mean_and_variance_of_notes_of_any_length(model):
    random = np.random.default_rng(0)
    offsets = 0.7 * random.standard_normal(80)
    members = [
        Member(note(model.space, offset * AXES[0], start=AXES[1], held=random.integers(5, 200)))
        for offset in offsets
    ]
    prototype = fit_prototypes(model.space, members).whole
    assert prototype.attack.mean[:, 1] == pytest.approx(np.linspace(1, 0, 10), abs=0.03)
    assert prototype.attack.duration_s == pytest.approx(0.09)
    assert prototype.sustain.mean[:2] == pytest.approx([offsets.mean(), 0], abs=0.03)
    assert prototype.sustain.covariance[0, 0] == pytest.approx(offsets.var(ddof=1), rel=0.05)
    assert prototype.curve.variance[:, 0] == pytest.approx(offsets.var(ddof=1), rel=0.05)
    assert prototype.release.variance[:, 2].max() < 0.02
    fall_db = np.diff(curve_surface(model.space, prototype.release).mean_db[[0, -1]], axis=0)
    assert fall_db == pytest.approx(-20, abs=0.1)


def test_trimmed_notes_place_the_instrument_but_do_not_shape_its_attack(model):
    whole = [Member(note(model.space, 0 * AXES[0], start=AXES[1]))] * 4
    trimmed = [Member(note(model.space, AXES[0], start=-AXES[1]), trimmed=True)] * 4
    prototype = fit_prototypes(model.space, whole + trimmed).whole
    assert prototype.attack.mean[0, :2] == pytest.approx([0.5, 1], abs=0.05)
    assert prototype.sustain.mean[0] == pytest.approx(0.5, abs=0.05)
    only_trimmed = fit_prototypes(model.space, trimmed).whole
    assert only_trimmed.attack.mean[0, 1] == pytest.approx(-1, abs=0.05)


def test_a_large_collection_does_not_outweigh_a_small_one(model):
    members = [Member(note(model.space, AXES[0]), "large")] * 108
    members += [Member(note(model.space, 0 * AXES[0]), "small")] * 12
    plain = replace(model.space, settings=replace(model.settings, pooling="plain"))
    centres = [fit_prototypes(each, members).whole.sustain.mean[0] for each in (model.space, plain)]
    assert centres == pytest.approx([0.5, 0.9], abs=0.03)


def test_only_a_range_over_two_octaves_gets_registers(model):
    def fitted(midis):
        notes = [note(model.space, (midi > 37) * AXES[0], midi=midi) for midi in midis]
        return fit_prototypes(model.space, [Member(each) for each in notes])

    narrow, wide = fitted(range(24, 49)), fitted(range(24, 52))
    assert narrow.registers == ()
    assert narrow.at(90) is narrow.whole
    assert [(each.low_midi, each.high_midi) for each in wide.registers] == [(24, 37), (38, 51)]
    centres = [wide.at(midi).sustain.mean[0] for midi in (0, 37, 38, 99)]
    assert centres == pytest.approx([0, 0, 1, 1], abs=0.05)


def test_the_residual_keeps_what_moves_with_the_pitch(model):
    notes = [note(model.space, 0 * AXES[0], midi=midi, even_db=-20) for midi in range(40, 52)]
    prototype = fit_prototypes(model.space, [Member(each) for each in notes]).whole
    residual_db = prototype.harmonic_residual_db
    assert np.mean(residual_db[2:10:2] - residual_db[3:10:2]) == pytest.approx(20, abs=2)


def test_variance_envelopes_are_those_of_sampled_points(model):
    random, oboe = np.random.default_rng(0), model.prototypes["oboe"].whole
    points = (
        oboe.curve.mean[5] + random.standard_normal((20_000, 16)) * oboe.curve.variance[5] ** 0.5
    )
    expected = model.space.back_project(points).var(axis=0)
    assert curve_surface(model.space, oboe.curve).variance_db2[5] == pytest.approx(
        expected, rel=0.05
    )
    points = random.multivariate_normal(oboe.sustain.mean, oboe.sustain.covariance, 20_000)
    expected = model.space.back_project(points).var(axis=0)
    assert cloud_profile(model.space, oboe.sustain)[1] == pytest.approx(expected, rel=0.05)


def test_the_divergence_is_the_mean_log_ratio_of_the_densities():
    one = Cloud(np.array([1.0, 0]), np.array([[1, 0.6], [0.6, 0.8]]), 0, 1)
    other = Cloud(np.array([0.0, 0.5]), np.array([[2, -0.3], [-0.3, 1]]), 0, 1)
    first, second = (multivariate_normal(each.mean, each.covariance) for each in (one, other))
    samples = first.rvs(100_000, random_state=0)
    expected = np.mean(first.logpdf(samples) - second.logpdf(samples))
    assert matching.kl_divergence(one, other) == pytest.approx(expected, rel=0.02)
    assert matching.kl_divergence(one, one) == pytest.approx(0, abs=1e-12)


def test_each_measure_hears_what_the_papers_say_it_does(model):
    def prototype(centre, start):
        members = [Member(note(model.space, centre, start=start))] * 9
        return matching.widened(fit_prototypes(model.space, members).whole, equal_volume=False)

    heard = note(model.space, AXES[0], start=AXES[1])
    own, shifted = prototype(AXES[0], AXES[1]), prototype(AXES[0] + 0.5 * AXES[2], AXES[1])
    assert matching.gp_euclidean(heard, shifted) == pytest.approx(-0.5, abs=0.02)
    for measure in (matching.gp_likelihood, matching.sst_likelihood, matching.sst_likelihood_kl):
        assert measure(heard, own) > measure(heard, prototype(AXES[0], -AXES[1]))
    other_sustain = replace(own, sustain=shifted.sustain)
    assert matching.sst_likelihood(heard, own) == matching.sst_likelihood(heard, other_sustain)
    assert matching.sst_likelihood_kl(heard, own) > matching.sst_likelihood_kl(heard, other_sustain)


def test_a_wrong_guess_at_a_notes_kind_rules_no_instrument_out(model):
    heard = note(model.space, AXES[0], sustained=False)
    own = fit_prototypes(model.space, [Member(note(model.space, AXES[0]))] * 9).whole
    far = [Member(note(model.space, -AXES[0], sustained=False))] * 9
    fits = [
        matching.sst_likelihood_kl(heard, matching.widened(each, equal_volume=False))
        for each in (own, fit_prototypes(model.space, far).whole)
    ]
    assert fits[0] > fits[1]


def test_the_default_model_has_every_instrument_in_its_true_kind(model):
    assert model.names == tuple(CATALOGUE)
    decaying = {name for name in model.names if not model.prototypes[name].whole.sustained}
    assert decaying == {each.name for each in model.instruments if each.decays}
    assert {"mfcc-svm", "cepstra", "partials"} <= set(model.parts)
    assert any("Philharmonia" in line for line in model.info["credits"])


def test_the_first_launch_instruments_lie_apart(model):
    distances = distance_table(model, FIRST_LAUNCH)
    assert np.array_equal(distances, distances.T)
    assert distances[np.triu_indices(5, 1)].min() > 1
    assert model.space.explained_variance[:3].sum() > 0.75
