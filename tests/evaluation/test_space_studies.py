from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from studio import write_studio

from engine.core.progress import no_progress
from engine.evaluation.dimensions import sweep_dimensions
from engine.evaluation.plan import Plan, design_evaluation
from engine.evaluation.representation import cloud_distances, representation_curves
from engine.labels.reading import read_labels
from engine.recognition.published import PUBLISHED
from engine.space.settings import PAPERS
from engine.training.corpus import load_corpus
from engine.training.fitting import fit_model
from scripts.research.papers import reproduce as reproduce_papers


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    sounds = read_labels(write_studio(tmp_path_factory.mktemp("studio"))).sounds
    design = design_evaluation(sounds, Plan(leave_out=("west",), settings=PAPERS, workers=1))
    return design, load_corpus(design.sounds, workers=1).examples


def test_cloud_distance_is_the_mean_nearest_mahalanobis_distance():
    random = np.random.default_rng(0)
    mixing = random.normal(size=(4, 4))
    train, test = random.normal(size=(60, 4)) @ mixing, random.normal(1, size=(40, 4)) @ mixing
    for count, found in enumerate(cloud_distances(train, test), 1):
        precision = np.linalg.inv(np.atleast_2d(np.cov(train[:, :count].T)))
        pairs = cdist(train[:, :count], test[:, :count], "mahalanobis", VI=precision)
        expected = (pairs.min(axis=0).mean() + pairs.min(axis=1).mean()) / count
        assert found == pytest.approx(expected, rel=1e-2)


def test_indexing_is_exact_with_all_dimensions_and_interpolation_is_not(study):
    variance, error, _ = representation_curves(*study)
    assert variance.series["Partial indexing"][-1] == pytest.approx(100, abs=0.01)
    assert all(np.diff(variance.series["Linear"]) >= 0)
    assert error.series["Partial indexing"][-1] < 0.01 < 1 < error.series["Linear"][-1]
    assert error.series["Partial indexing"][0] > 1


def test_a_sweep_gives_what_training_in_fewer_dimensions_gives(study):
    design, notes = study
    sweep = sweep_dimensions(design, notes, dimensions=(3, 8))
    train, test = design.folds[0].divide(notes)
    model = fit_model(train, replace(PAPERS, dimensions=3))
    for classifier in PUBLISHED:
        expected = np.exp(classifier.score_sketches(model, [note.sketch for note in test]))
        (found,) = sweep["linear", classifier.name, 3]
        np.testing.assert_allclose(found.probabilities, expected, atol=2e-3)
    assert sweep["partials", "sst-kl", 3][0].balanced_accuracy() == 1


def test_the_papers_script_sets_ours_beside_the_published(shared):
    sounds = read_labels(shared / "data" / "notes.csv").sounds
    table, *_ = reproduce_papers.classification(sounds, 0.05, 1, no_progress)
    row = next(line for line in table if line.startswith("| Linear"))
    published, ours = (cell.split("±")[0] for cell in row.split("|")[3:5])
    assert float(published) == 94.9
    assert 45 < float(ours) <= 100
