"""The stored support vector machine must be the one that scikit-learn fitted."""

import numpy as np
import pytest
from signals import audio_of, tone
from sklearn.svm import SVC

from engine.core.notes import NoteSpan
from engine.recognition.mfcc_svm import mfcc_statistics
from engine.recognition.svm import fit_svm, is_valid_svm, svm_log_probabilities, svm_margins


@pytest.mark.parametrize("count", [2, 5])
def test_the_margins_are_scikit_learns(count):
    random = np.random.default_rng(count)
    classes = np.arange(200) % count
    features = 5 + 3 * random.standard_normal((200, 6)) + 8 * np.eye(6)[classes]
    svm = fit_svm(features, [f"class {index}" for index in classes])
    standard = (features - features.mean(axis=0)) / features.std(axis=0)
    reference = SVC(C=10, gamma=1 / 6, decision_function_shape="ovo").fit(standard, classes)
    expected = reference.decision_function(standard).reshape(200, -1) * (-1 if count == 2 else 1)
    first, second = np.triu_indices(count, 1)
    assert svm_margins(svm, features)[:, first, second] == pytest.approx(expected, abs=0.03)
    scores = svm_log_probabilities(svm, features)
    assert np.exp(scores).sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert np.mean(scores.argmax(axis=1) == reference.predict(standard)) > 0.98
    assert is_valid_svm(svm, 6)
    assert not is_valid_svm(svm, 7)


def test_one_instrument_always_wins():
    svm = fit_svm(np.eye(3), ["oboe"] * 3)
    assert is_valid_svm(svm, 3)
    assert svm_log_probabilities(svm, np.ones((2, 3))).tolist() == [[0], [0]]


def test_mfcc_statistics_ignore_the_level():
    span, samples = NoteSpan(0, 0.5, 220), tone(220, 0.5)
    loud, quiet = (mfcc_statistics(audio_of(samples * gain), span) for gain in (1, 0.01))
    assert quiet == pytest.approx(loud, abs=0.01)
