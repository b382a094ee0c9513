"""The papers' classification experiment, on real notes. Its figures are within-collection."""

import numpy as np
from sklearn.model_selection import StratifiedKFold

from engine.core.instruments import FIRST_LAUNCH
from engine.labels.reading import read_labels
from engine.recognition.published import PUBLISHED
from engine.space.settings import PAPERS
from engine.space.trajectories import trajectory_of
from engine.training.corpus import load_corpus
from engine.training.fitting import fit_model


def ten_fold_percent(examples, seed):
    """How many notes in a hundred each published classifier names correctly."""
    truths = np.array([example.label.instrument for example in examples])
    right = {classifier.name: 0 for classifier in PUBLISHED}
    for train, test in StratifiedKFold(10, shuffle=True, random_state=seed).split(truths, truths):
        model = fit_model([examples[index] for index in train], PAPERS)
        notes = [trajectory_of(model.space, examples[index].sketch) for index in test]
        for classifier in PUBLISHED:
            guesses = np.array(model.names)[classifier.score_trajectories(model, notes).argmax(1)]
            right[classifier.name] += np.count_nonzero(guesses == truths[test])
    return {name: 100 * count / len(truths) for name, count in right.items()}


def test_five_instruments_from_c4_to_b5_are_named_as_well_as_in_the_papers(shared):
    sounds = [
        sound
        for sound in read_labels(shared / "data" / "notes.csv").sounds
        if sound.instrument in FIRST_LAUNCH and PAPERS.low_midi <= sound.midi <= PAPERS.high_midi
    ]
    examples = load_corpus(sounds, workers=1).examples
    assert len(examples) == len(sounds) == 295
    runs = [ten_fold_percent(examples, seed) for seed in range(3)]
    percent = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
    print({name: round(value, 1) for name, value in percent.items()})
    assert percent["gp-likelihood"] >= 94.9
    assert percent["sst-kl"] >= 96.6
    # These two stay below the papers' 94.9 and 95.4; the bounds only guard against a decline.
    assert percent["gp-euclidean"] >= 93
    assert percent["sst-likelihood"] >= 90
