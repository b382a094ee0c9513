"""The ensemble network's examples and its trainable twin."""

import numpy as np
import pytest

from engine.core.arrays import log_softmax
from engine.detection.default import network
from engine.detection.default.note_features import NoteFeatures
from engine.detection.default.roll import PianoRoll, relations
from scripts.research.ensembles.examples import INSTRUMENTS, UNITS, ensemble_sampler, make_shard
from scripts.research.sampler.part_writing import compose_parts
from scripts.research.sampler.scores import compose_harmony


def test_parts_that_move_together_seldom_cross(bank):
    random, above = np.random.default_rng(0), []
    for _ in range(10):
        upper, lower = compose_parts(random, compose_harmony(random, 0, 8), bank.sources[:2], 0)
        above += [a.midi > b.midi for a in upper for b in lower if abs(a.onset_s - b.onset_s) < 0.1]
    assert np.mean(above) > 0.9


def test_numpy_and_pytorch_compute_the_same_ensemble_network(bank):
    torch = pytest.importorskip("torch", reason="PyTorch is needed only to rebuild the networks")
    from scripts.research.ensembles.torch_network import TorchNetwork

    shard = make_shard(ensemble_sampler(bank, 0), 1)
    course, summary = (shard[name].astype(np.float32) / UNITS for name in ("course", "summary"))
    roll = PianoRoll(*shard["roll"].T)
    torch.manual_seed(0)
    twin = TorchNetwork(course.shape[2], summary.shape[1], len(INSTRUMENTS)).eval()
    related = torch.from_numpy(relations(roll)).permute(1, 2, 0)[None]
    is_far = torch.from_numpy(roll.shared_s() < -network.REACH_S)[None]
    with torch.no_grad():
        expected = twin(twin.summarise(*map(torch.from_numpy, (course, summary))), related, is_far)
    weights = twin.arrays()
    vectors = network.summarise(weights, NoteFeatures(course, summary, summary))
    hearing = network.hear(weights, vectors, roll)
    assert hearing.scores == pytest.approx(log_softmax(expected["in_context"].numpy()), abs=1e-3)
    assert hearing.same_player == pytest.approx(expected["same"][0].numpy(), abs=1e-3)
