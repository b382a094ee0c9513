import numpy as np
import pytest
from signals import noise

from engine.analysis.pitch import track_pitch
from engine.audio.convert import to_audio
from engine.core.tuning import hz_to_midi
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.transcription.network import note_logits, shipped_weights
from engine.transcription.spectrogram import BINS
from scripts.research.transcriber.bank import synthetic_sources
from scripts.research.transcriber.rendering import play_part
from scripts.research.transcriber.scenes import Studio, make_example
from scripts.research.transcriber.scores import Part, ScoreNote, compose


@pytest.fixture(scope="module")
def sources():
    return list(synthetic_sources(np.random.default_rng(0), 3, NARROW_RATE_HZ))


@pytest.mark.parametrize("seed", range(5))
def test_a_line_plays_one_note_at_a_time_within_its_range(sources, seed):
    for part in compose(np.random.default_rng(seed), 10, sources[:2]):
        low, high = part.source.range_midi
        assert len(part.notes) > 2
        assert all(low <= note.midi <= high for note in part.notes)
        for earlier, later in zip(part.notes, part.notes[1:], strict=False):
            assert earlier.offset_s <= later.onset_s + 0.04


def test_a_rendered_note_sounds_when_and_where_its_label_says(sources):
    part = Part(sources[0], (ScoreNote(0.3, 1.0, 62),))
    samples, (note,) = play_part(
        np.random.default_rng(1), part, rate_hz=NARROW_RATE_HZ, duration_s=1.5, tuning=0.3
    )
    track = track_pitch(to_audio(samples, NARROW_RATE_HZ))
    assert note.midi == pytest.approx(62.3, abs=0.25)
    assert hz_to_midi(np.median(track.f0_hz[40:90])) == pytest.approx(note.midi, abs=0.15)
    assert np.flatnonzero(samples)[[0, -1]] / NARROW_RATE_HZ == pytest.approx([0.3, 1.05], abs=0.07)


def test_the_shipped_weights_agree_with_the_targets_of_new_scenes(sources):
    """Fails if the features or the labels change and the weights are not rebuilt."""
    random = np.random.default_rng(2)
    studio = Studio(random, sources, [noise(0.02)])
    examples = [make_example(random, studio.scene()) for _ in range(5)]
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
