import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, confusion_matrix

from engine.evaluation.metrics import NO_VERDICT, Predictions

NAMES = ("oboe", "flute", "horn", "tuba")


@pytest.fixture
def predictions():
    rows = [
        ("oboe", [0.85, 0.15, 0, 0]),
        ("oboe", [0.95, 0.05, 0, 0]),
        ("oboe", [0.25, 0.65, 0.1, 0]),
        ("oboe", [0, 0, 0, 0]),
        ("horn", [0.02, 0.02, 0.01, 0.95]),
        ("harp", [1, 0, 0, 0]),
    ]
    truths, probabilities = zip(*rows, strict=True)
    return Predictions.of(NAMES, truths, np.array(probabilities), paths="abcdef")


def test_untrained_instruments_are_set_aside_and_no_verdict_is_wrong(predictions):
    assert (len(predictions), predictions.unscored) == (5, 1)
    assert predictions.recalls() == {"oboe": 0.5, "horn": 0.0}
    assert predictions.accuracy() == pytest.approx(0.4)
    assert predictions.balanced_accuracy() == pytest.approx(0.25)
    assert predictions.top_accuracy() == pytest.approx(0.75 / 2)
    assert predictions.family_accuracy() == pytest.approx(1.75 / 2)


def test_calibration(predictions):
    calibration = predictions.calibration()
    assert calibration.confident_accuracy == pytest.approx(2 / 3)
    assert calibration.coverage == pytest.approx(3 / 5)
    assert [(each.low, each.count) for each in calibration.bins] == [(0.6, 1), (0.8, 1), (0.9, 2)]
    assert calibration.expected_error == pytest.approx((0.65 + 0.15 + 2 * 0.45) / 4)


def test_confusion_cells_lead_back_to_their_sounds(predictions):
    confusion = predictions.confusion()
    assert confusion.guesses == ("oboe", "horn", "flute", "tuba", NO_VERDICT)
    assert confusion.counts.tolist() == [[2, 0, 1, 0, 1], [0, 0, 0, 1, 0]]
    assert [predictions.paths[row] for row in predictions.cell("oboe", "oboe")] == ["b", "a"]


def test_agrees_with_scikit_learn():
    random = np.random.default_rng(0)
    truths = random.choice(NAMES, 200, p=[0.6, 0.2, 0.1, 0.1]).tolist()
    predictions = Predictions.of(NAMES, truths, random.dirichlet(np.ones(4), 200))
    guesses = list(predictions.guesses)
    assert predictions.balanced_accuracy() == pytest.approx(
        balanced_accuracy_score(truths, guesses)
    )
    assert (predictions.confusion().counts == confusion_matrix(truths, guesses, labels=NAMES)).all()


def test_folds_with_different_instruments_join(predictions):
    other = Predictions.of(("harp", "oboe"), ["harp", "oboe"], np.array([[0.9, 0.1], [0.2, 0.8]]))
    joined = Predictions.joined([predictions, other])
    assert joined.recalls() == {"oboe": 0.6, "horn": 0.0, "harp": 1.0}
    assert joined.unscored == 1


def test_own_instruments_are_not_one_family():
    swapped = Predictions.of(("kora", "ney"), ["kora", "ney"], np.array([[0, 1], [1, 0]]))
    assert swapped.family_accuracy() == 0
