import pytest

from engine.analysis.descriptors.table import DESCRIPTORS
from engine.analysis.descriptors.words import differences

NOTHING = dict.fromkeys(DESCRIPTORS)
REFERENCE = NOTHING | {
    "attack_s": 0.04, "temporal_centroid_s": 0.5, "decay_db_per_s": 0.5, "noisiness": 0.002,
    "spectral_centroid_hz": 1200.0, "inharmonicity": 0.001, "odd_even_ratio": 1.5,
    "tristimulus_1": 0.3, "vibrato_rate_hz": 5.5, "vibrato_depth_cents": 30.0,
}  # fmt: skip


@pytest.mark.parametrize(
    ("changes", "said", "said_in_reverse"),
    [
        ({"spectral_centroid_hz": 1603.0}, "brighter by 400 Hz", "darker by 400 Hz"),
        ({"attack_s": 0.12}, "slower attack (120 against 40 ms)",
         "faster attack (40 against 120 ms)"),
        ({"vibrato_depth_cents": 16.0}, "half the vibrato", "twice the vibrato"),
        ({"vibrato_depth_cents": 21.0}, "narrower vibrato", "wider vibrato"),
        ({"vibrato_depth_cents": 0.0, "vibrato_rate_hz": None}, "no vibrato",
         "vibrato of ±30 cents"),
        ({"decay_db_per_s": 20.0, "temporal_centroid_s": 0.2}, "faster decay", "more sustained"),
        ({"temporal_centroid_s": 1.0}, "longer", "shorter"),
        ({"noisiness": 0.05}, "noisier", "less noisy"),
        ({"noisiness": 0.8, "tristimulus_1": 0.9}, "noisier", "less noisy"),
        ({"inharmonicity": 0.1}, "more inharmonic", "more harmonic"),
        ({"odd_even_ratio": 20.0}, "more hollow", "less hollow"),
        ({"tristimulus_1": 0.8}, "stronger fundamental", "weaker fundamental"),
    ],
)  # fmt: skip
def test_a_clear_difference_is_put_in_words(changes, said, said_in_reverse):
    assert differences(REFERENCE | changes, REFERENCE) == [said]
    assert differences(REFERENCE, REFERENCE | changes) == [said_in_reverse]


def test_slight_differences_and_missing_values_say_nothing():
    slightly = {key: value and 1.05 * value for key, value in REFERENCE.items()}
    assert differences(slightly, REFERENCE) == []
    assert differences(NOTHING, REFERENCE) == differences(REFERENCE, NOTHING) == []
    assert differences(NOTHING | {"attack_s": 0.002}, NOTHING | {"attack_s": 0.008}) == []
