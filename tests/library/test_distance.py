import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.audio.convert import to_audio
from engine.audio.types import RATE_HZ
from engine.dsp.spectrum import resample
from engine.library.distance import distance_matrix, timbre_profile
from engine.library.scales import SCALES
from scripts.research.distance import study

SNARE = noise(0.3) * np.geomspace(1, 0.01, 13_230, dtype=np.float32)


def distances(*audios):
    return distance_matrix(np.array([timbre_profile(each) for each in audios]))


def test_it_is_a_metric_that_ignores_the_other_sounds():
    sounds = tone(220), tone(220, decay_db_per_s=50), SNARE, [0, 0.5, -0.5, 0], noise(9)
    audios = [audio_of(each) for each in sounds]
    matrix = distances(*audios)
    assert (matrix == matrix.T).all() and ((matrix > 0) == ~np.eye(5, dtype=bool)).all()
    assert (matrix[:, None] <= matrix[:, :, None] + matrix + 1e-6).all()
    assert distances(audios[2], audios[0])[0, 1] == pytest.approx(matrix[0, 2])


@pytest.mark.parametrize(
    "variants",
    [
        [{"attack_s": attack_s} for attack_s in (0.005, 0.05, 0.4)],
        [{"decay_db_per_s": slope} for slope in (0, 15, 60)],
        [{"levels_db": -20 - slope * np.log2(np.arange(1, 21))} for slope in (3, 6, 15)],
    ],
)
def test_a_greater_change_lies_further_away(variants):
    matrix = distances(*(audio_of(tone(311, **each)) for each in variants))
    assert matrix[0, 2] > max(matrix[0, 1], matrix[1, 2])


@settings(max_examples=10, phases=[Phase.generate])
@given(
    st.booleans(), st.sampled_from([22_050, 44_100, 48_000, 96_000]), st.floats(-60, 10),
    st.floats(0, 2),
)  # fmt: skip
def test_rate_gain_and_silence_hardly_count(is_pitched, rate_hz, gain_db, silence_s):
    played = np.r_[silence(0.01), tone(262, vibrato_cents=20) if is_pitched else SNARE]
    padded = np.r_[silence(silence_s), played, silence(silence_s)] * 10 ** (gain_db / 20)
    changed = to_audio(resample(padded.astype(np.float32), RATE_HZ, rate_hz), rate_hz)
    assert distances(audio_of(played), changed)[0, 1] < 0.1


def test_the_stored_scales_are_those_of_the_built_in_network_and_listeners_agree(shared):
    tables = sorted((shared / "data" / "ratings").glob("*/dissimilarity.csv"))
    studies = [study.read_study(table.parent) for table in tables]
    assert study.mean_distances(studies) == pytest.approx(SCALES, rel=0.02)
    assert np.mean([study.held_out_agreement(each, studies) for each in studies]) > 0.55
