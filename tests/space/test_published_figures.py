"""The papers' classification experiment, on real notes. Its figures are within-collection."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.model_selection import StratifiedKFold

from engine.core.instruments import FIRST_LAUNCH
from engine.labels.reading import read_labels
from engine.recognition.published import PUBLISHED
from engine.space.settings import PAPERS
from engine.space.trajectories import trajectory_of
from engine.training.corpus import load_corpus
from engine.training.fitting import fit_model

# By classifier and dimensions: the published accuracy, and by how many points ours may fall short.
# The first is from Burred, Röbel and Sikora (2010), table I; the others from Burred and Röbel
# (2010), table 1. The margins only guard against a decline: see docs/papers.md.
FIGURES = {
    ("gp-euclidean", 20): (94.9, 2),
    ("gp-euclidean", 10): (92.9, 3),
    ("gp-likelihood", 10): (94.6, 4),
    ("sst-likelihood", 10): (95.4, 6),
    ("sst-kl", 10): (96.6, 2),
}
CLASSIFIERS = {classifier.name: classifier for classifier in PUBLISHED}


@pytest.fixture(scope="module")
def percent(shared):
    """The 10-fold accuracy for each of `FIGURES`, as the mean over three seeds."""
    sounds = [
        sound
        for sound in read_labels(shared / "data" / "notes.csv").sounds
        if sound.instrument in FIRST_LAUNCH and PAPERS.low_midi <= sound.midi <= PAPERS.high_midi
    ]
    examples = load_corpus(sounds, workers=1).examples
    assert len(examples) == len(sounds) == 295
    truths = np.array([example.label.instrument for example in examples])
    splitters = [StratifiedKFold(10, shuffle=True, random_state=seed) for seed in range(3)]
    right = {key: [] for key in FIGURES}
    for train, test in (fold for each in splitters for fold in each.split(truths, truths)):
        for dimensions in {count for _, count in FIGURES}:
            settings = replace(PAPERS, dimensions=dimensions)
            model = fit_model([examples[index] for index in train], settings)
            notes = [trajectory_of(model.space, examples[index].sketch) for index in test]
            for name in (name for name, count in FIGURES if count == dimensions):
                best = CLASSIFIERS[name].score_trajectories(model, notes).argmax(axis=1)
                right[name, dimensions].extend(np.array(model.names)[best] == truths[test])
    return {key: 100 * float(np.mean(hits)) for key, hits in right.items()}


@pytest.mark.parametrize(("name", "dimensions"), FIGURES)
def test_a_classifier_stays_within_its_margin_of_its_own_published_figure(
    percent, name, dimensions
):
    published, margin = FIGURES[name, dimensions]
    print(f"{name} at {dimensions}: {percent[name, dimensions]:.1f}, published {published}")
    assert percent[name, dimensions] >= published - margin
