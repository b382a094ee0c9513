import numpy as np
import pytest

from engine.transcription.network import note_logits, shipped_weights
from engine.transcription.spectrogram import BINS
from scripts.research.transcriber.examples import make_example, transcriber_sampler


def test_the_shipped_weights_agree_with_the_targets_of_new_scenes(bank):
    """Fails if the features or the labels change and the weights are not rebuilt."""
    sampler = transcriber_sampler(bank, 2)
    examples = [make_example(sampler) for _ in range(5)]
    found = np.array([note_logits(planes, shipped_weights())[..., 0] > 0 for planes, _ in examples])
    wanted = np.array([targets[..., 0] == 100 for _, targets in examples])
    assert 2 * np.sum(found & wanted) / (found.sum() + wanted.sum()) > 0.7


def test_numpy_and_pytorch_compute_the_same_network():
    pytest.importorskip("torch")
    from scripts.research.transcriber.torch_network import TorchNetwork

    planes = np.random.default_rng(0).integers(256, size=(2, BINS, 48), dtype=np.uint8)
    network = TorchNetwork()
    expected = network(planes[:, :, None]).detach().numpy()[:, 0]
    np.testing.assert_allclose(note_logits(planes, network.arrays()), expected, atol=1e-4)
