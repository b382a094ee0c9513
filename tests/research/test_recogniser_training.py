"""The pieces of the recogniser's training that need no teacher."""

import numpy as np
import pytest
from scipy import sparse

from engine.core.arrays import log_softmax
from engine.recognition.default import spectrogram_network
from engine.recognition.default.fusion import Outputs
from scripts.research.recogniser.calibration import Hearing, fit_fusion


def hearing_of(random, *, harmonic_boast, count=3000, classes=4):
    """Two independent, honest views of each truth, the first with its logits multiplied."""
    truth = random.integers(classes, size=count)
    views = [
        log_softmax(1.5 * (1.5 * np.eye(classes)[truth] + random.normal(size=(count, classes))))
        for _ in range(2)
    ]
    truth[::10] = -1
    nobody = np.where(truth < 0, 2.0, -2.0)[:, None] + random.normal(size=(count, 1))
    outputs = Outputs(
        np.hstack([harmonic_boast * views[0], nobody]),
        np.hstack([views[1], nobody, nobody]),
        np.full((count, classes), -20.0),
    )
    collections = np.resize(["a", "b"], count)
    pooling = sparse.csr_array(sparse.eye(count))
    return Hearing(
        outputs, pooling, truth, np.ones(count), random.random(count), np.ones(count), collections
    )


def test_an_overconfident_network_gets_less_weight():
    hearing = hearing_of(np.random.default_rng(0), harmonic_boast=2)
    fusion = fit_fusion(hearing, np.zeros(4, bool))
    assert (fusion.harmonic, fusion.spectrogram) == pytest.approx((0.5, 1.0), rel=0.15)
    assert fusion.least_familiarity == pytest.approx(0.01, abs=0.005)


def test_a_collection_has_no_say_in_its_own_fusion():
    hearing = hearing_of(np.random.default_rng(0), harmonic_boast=1, count=600)
    before = fit_fusion(hearing, np.zeros(4, bool), without="b")
    hearing.truth[hearing.collection == "b"] = 0
    after = fit_fusion(hearing, np.zeros(4, bool), without="b")
    assert vars(after) == pytest.approx(vars(before), abs=1e-3)
    assert fit_fusion(hearing, np.zeros(4, bool)).harmonic < 0.8 * before.harmonic


def test_numpy_and_pytorch_compute_the_same_spectrogram_network():
    torch = pytest.importorskip("torch", reason="PyTorch is needed only to rebuild the networks")
    pytest.importorskip("onnxruntime", reason="it is needed only to rebuild the networks")
    from scripts.research.recogniser.spectrogram_model import SpectrogramModel

    torch.manual_seed(0)
    model = SpectrogramModel().eval()
    weights = {name: array.astype(np.float32) for name, array in model.arrays().items()}
    level_db = np.random.default_rng(0).uniform(-75, 0, (96, 128)).astype(np.float32)
    inputs = torch.from_numpy((level_db - level_db.max() + 75) / 25)[None]
    expected = model.judge(model.trunk(inputs), torch.ones(1, 12))["lead"].detach().numpy()
    summary = spectrogram_network.summarise(spectrogram_network.cell_features(weights, level_db))
    found = spectrogram_network.head(
        weights, "lead", spectrogram_network.embed(weights, summary[None])
    )
    np.testing.assert_allclose(found, expected, atol=5e-3)
