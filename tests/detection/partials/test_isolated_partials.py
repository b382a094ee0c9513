import numpy as np
import pytest
from mixture_signals import harmonic_note, mix

from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.detection.partials.features import (
    FEATURE_NAMES,
    divide_frames,
    note_features,
    partial_features,
)
from engine.detection.partials.isolation import (
    filter_partials,
    frame_spectrum,
    isolated_bands,
    locate_partials,
)
from engine.detection.partials.voting import PairRules, count_wins, fit_pair_rules, vote

TIMES_S = np.arange(2 * RATE_HZ) / RATE_HZ
EVERYONE = np.ones(3, bool)


def features_of(samples, f0_hz=1000.0):
    spectrum, bin_hz = frame_spectrum(samples.astype(np.float32))
    (bands,) = isolated_bands(np.abs(spectrum) ** 2, bin_hz, [f0_hz])
    rows = partial_features(filter_partials(spectrum, bin_hz, bands, 0, 2))
    assert rows.shape[1] == len(set(FEATURE_NAMES)) == 34
    return dict(zip(FEATURE_NAMES, rows[0], strict=True))


def test_partials_of_a_stiff_string_are_followed():
    spectrum, bin_hz = frame_spectrum(harmonic_note(200, [0] * 12, stiffness=4e-4))
    positions_hz, _ = locate_partials(np.abs(spectrum) ** 2, bin_hz, 200)
    numbers = np.arange(1, 13)
    assert positions_hz[:12] == pytest.approx(200 * numbers * (1 + 4e-4 * numbers**2) ** 0.5, abs=1)


def test_collided_and_weak_partials_are_left_out():
    fifth = harmonic_note(400, [0, -2, -4, -25, -6]) + harmonic_note(600, [0, -2, -4])
    spectrum, bin_hz = frame_spectrum(fifth)
    low, high = isolated_bands(np.abs(spectrum) ** 2, bin_hz, [400, 600])
    assert low.centres_hz == pytest.approx([400, 800, 2000], abs=1)
    assert high.centres_hz == pytest.approx([600, 1800], abs=1)
    assert high.lows_hz == pytest.approx([500, 1700], abs=1)
    assert high.highs_hz == pytest.approx([700, 1900], abs=1)


def test_the_filter_blocks_a_louder_neighbour():
    spectrum, bin_hz = frame_spectrum(harmonic_note(400, [-20]) + harmonic_note(470, [0]))
    bands = isolated_bands(np.abs(spectrum) ** 2, bin_hz, [400, 470])[0]
    partial = filter_partials(spectrum, bin_hz, bands, 0.2, 0.8)
    assert partial.rms[0].std() < 0.01 * partial.rms[0].mean()
    assert partial.freqs_hz[0] == pytest.approx(400, abs=0.5)


def test_a_steady_tone_has_the_moments_of_a_rectangle():
    found = features_of(np.sin(2 * np.pi * 1000 * TIMES_S))
    assert found["bandwidth_90_hz"] < 2
    assert found["crest_factor"] == pytest.approx(1, abs=0.03)
    assert found["time_centroid"] == pytest.approx(0.5, abs=0.01)
    assert found["time_spread"] == pytest.approx(1 / 12, abs=0.002)
    assert found["time_skewness"] == pytest.approx(0, abs=0.02)
    assert found["time_kurtosis"] == pytest.approx(1.8, abs=0.02)
    assert found["frequency_deviation_hz"] < 0.3


def test_tremolo_and_roughness_are_measured():
    swell = 1 + 0.3 * np.sin(2 * np.pi * 6 * TIMES_S) + 0.1 * np.sin(2 * np.pi * 25 * TIMES_S)
    found = features_of(swell * np.sin(2 * np.pi * 1000 * TIMES_S))
    assert found["amplitude_slow_hz"] == found["am_hz"] == pytest.approx(6, abs=0.3)
    assert found["amplitude_fast_hz"] == pytest.approx(25, abs=0.3)
    assert found["am_depth"] == pytest.approx(0.3, abs=0.02)
    assert found["roughness"] == pytest.approx(np.hypot(0.3, 0.1) / 2**0.5, abs=0.01)


def test_vibrato_is_measured_and_is_regular():
    found = features_of(harmonic_note(1000, [0], 2, vibrato=0.01))
    assert found["frequency_slow_hz"] == pytest.approx(6, abs=0.3)
    assert found["frequency_deviation_hz"] == pytest.approx(10 / 2**0.5, rel=0.05)
    assert found["peak_spacing_25_s"] < 0.01
    assert 20 < found["bandwidth_99_hz"] < 45


def test_attack_and_decay_are_measured():
    decaying = features_of(harmonic_note(1000, [0], 2, decay_db_per_s=20))
    assert decaying["decay_db_per_s"] == pytest.approx(-20, abs=0.3)
    assert decaying["decay_error_db2"] < 0.05
    # A ramp's RMS is 1/√3 of its peak, which it takes 2 s to reach.
    ramp = features_of(TIMES_S * np.sin(2 * np.pi * 1000 * TIMES_S))
    assert ramp["onset_s"] == pytest.approx(2 * (10**-0.15 - 10**-0.5) / 3**0.5, abs=0.01)


def test_features_ignore_level():
    note = harmonic_note(1000, [0], 2, vibrato=0.01, decay_db_per_s=5)
    assert features_of(note / 256) == pytest.approx(features_of(note))


def test_frames_run_from_onset_to_onset():
    spans = [
        NoteSpan(0, 3, 200),
        NoteSpan(0.03, 1, 300),
        NoteSpan(0.5, 2, 500),
        NoteSpan(4, 4.2, 90),
    ]
    assert divide_frames(spans) == [(0, 0.5), (0.5, 1.25), (4, 4.2)]
    assert divide_frames([]) == []


def test_a_unison_and_silence_have_no_isolated_partial():
    samples = mix((0, harmonic_note(300, [0, -3])), duration_s=3)
    spans = [NoteSpan(0, 1, 300), NoteSpan(0, 1, 301), NoteSpan(2, 3, 300)]
    assert [len(rows) for rows in note_features(samples, spans)] == [0, 0, 0]


def test_pairs_choose_informative_features_and_shun_copies():
    rng = np.random.default_rng(0)
    labels = np.repeat([0, 1], 1000)
    features = rng.normal(size=(2000, 34)).astype(np.float32)
    features[:, 10:19] += 1.5 * labels[:, None]
    features[:, 20] = features[:, 10]
    rules = fit_pair_rules(features, labels, np.full(2000, 60), np.ones(2000))
    assert sorted(rules.features[0]) == list(range(10, 19))
    assert rules.thresholds[0] == pytest.approx(0.75, abs=0.35)
    assert not rules.first_is_above.any()


def counting_rules():
    """Pair p is decided by features 9p to 9p + 8, a positive one voting for the pair's first."""
    pairs = np.array([[0, 1], [0, 2], [1, 2]])
    return PairRules(pairs, np.arange(27).reshape(3, 9), np.zeros((3, 9)), np.ones((3, 9), bool))


def partials(*votes_for_first):
    return (np.arange(9) < np.array(votes_for_first)[..., None]).reshape(-1, 27) * 2.0 - 1


def test_the_range_rule_overrides_the_features():
    features = partials((9, 9, 9))
    pair_wins, _ = count_wins(counting_rules(), features, np.array([False, False, True]), EVERYONE)
    assert pair_wins.tolist() == [[0, 0, 2]]
    assert vote(counting_rules(), features, ~EVERYONE, EVERYONE) is None
    assert vote(counting_rules(), features, EVERYONE, np.array([False, True, True])).winner == 1


@pytest.mark.parametrize(
    ("votes", "winner"),
    [
        ([(5, 5, 9)], 0),  # Two narrow pair wins beat one clear one.
        ([(5, 4, 9)], 1),  # One pair each: most features.
        ([(5, 5, 9), (5, 5, 9), (0, 0, 9)], 0),  # Most partials.
        ([(9, 9, 5), (4, 4, 5)], 1),  # One partial each: most pairs.
        ([(5, 5, 9), (0, 5, 9)], 1),  # Partials and pairs level: most features.
    ],
)
def test_majorities_and_their_tie_breaks(votes, winner):
    assert vote(counting_rules(), partials(*votes), EVERYONE, EVERYONE).winner == winner
