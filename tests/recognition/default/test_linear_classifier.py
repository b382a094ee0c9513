"""The fit must not depend on how a version of scikit-learn names or scales its penalty."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import softmax

from engine.recognition.default.finetune import _linear_classifier


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [2, 3])
def test_the_weights_minimise_the_penalised_loss(count):
    random = np.random.default_rng(count)
    groups = [random.normal(size=(100, 4)) + 2 * np.eye(4)[index] for index in range(count)]
    freedom = 0.02
    recogniser = SimpleNamespace(head_inputs=lambda summaries: summaries)
    weights, bias = _linear_classifier(recogniser, groups, [1.0] * count, freedom)

    inputs = np.concatenate(groups)
    spread = inputs.std(axis=0) + 0.2 * inputs.std(axis=0).mean()
    errors = np.repeat(np.eye(count), 100, axis=0) - softmax(inputs @ weights + bias, axis=1)
    pull = freedom * ((inputs - inputs.mean(axis=0)) / spread).T @ errors
    # Two classes share one penalised column, half of it each.
    share = 0.5 if count == 2 else 1
    assert weights * spread[:, None] == pytest.approx(share * pull, abs=0.01)
    assert np.abs(pull).max() > 0.5
