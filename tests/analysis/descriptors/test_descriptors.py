import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.analysis.descriptors.curves import descriptor_curves
from engine.analysis.descriptors.describe import describe_note, describe_sound, region_of
from engine.analysis.descriptors.table import CURVES, DESCRIPTORS
from engine.analysis.sound import Sound, analyse_sound
from engine.audio.convert import to_audio
from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan


def described(*pieces):
    return describe_sound(analyse_sound(audio_of(*pieces)))


def times(duration_s):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ


@pytest.mark.parametrize(("f0_hz", "attack_s"), [(880, 0.01), (220, 0.04), (65, 0.15), (330, 0.6)])
def test_a_ramp_reads_its_length(f0_hz, attack_s):
    values = described(silence(0.21), tone(f0_hz, attack_s=attack_s))
    assert values["attack_s"] == pytest.approx(attack_s, rel=0.1)


def test_a_later_swell_is_no_part_of_the_attack():
    swell = np.interp(times(1.2), [0.6, 1.1], [0.3, 1])
    assert described(tone(220, 1.2, attack_s=0.04) * swell)["attack_s"] == pytest.approx(0.04, 0.15)


def test_a_held_note_has_its_centroid_halfway_and_no_decay():
    values = described(silence(0.3), tone(220, 0.8, attack_s=0.05))
    assert values["temporal_centroid_s"] == pytest.approx(0.4, abs=0.01)
    assert values["decay_db_per_s"] == pytest.approx(0, abs=0.1)
    assert (values["vibrato_rate_hz"], values["vibrato_depth_cents"]) == (None, 0)


def test_an_exponential_decay_reads_its_slope_and_its_centroid():
    values = described(tone(440, 1, attack_s=0.002, decay_db_per_s=40))
    time_constant_s = 20 / np.log(10) / 40
    # The centroid of exp(-t) while it is above 0.15.
    expected_s = time_constant_s * (1 + 0.15 * np.log(0.15) / 0.85)
    assert values["decay_db_per_s"] == pytest.approx(40, rel=0.02)
    assert values["temporal_centroid_s"] == pytest.approx(expected_s, rel=0.04)


def test_known_partials_give_their_centroid_spread_balance_and_tristimulus():
    amplitudes = np.array([1, 0.5, 0.6, 0.2, 0.3, 0.1])
    values = described(tone(300, levels_db=20 * np.log10(amplitudes / 5)))
    freqs_hz, shares = 300 * np.arange(1, 7), amplitudes / amplitudes.sum()
    centroid_hz = shares @ freqs_hz
    expected = {
        "spectral_centroid_hz": centroid_hz,
        "spectral_spread_hz": np.sqrt(shares @ (freqs_hz - centroid_hz) ** 2),
        "odd_even_ratio": (amplitudes[::2] ** 2).sum() / (amplitudes[1::2] ** 2).sum(),
        "tristimulus_1": shares[0],
        "tristimulus_2": shares[1:4].sum(),
        "tristimulus_3": shares[4:].sum(),
    }
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=0.02)
    for key in ("spectral_flux", "spectral_flatness", "noisiness", "inharmonicity"):
        assert values[key] < 0.001


def test_odd_partials_alone_give_the_greatest_ratio():
    assert described(tone(220, levels_db=[-20, -200, -26, -200, -30]))["odd_even_ratio"] == 1000


@pytest.mark.parametrize("stiffness", [1e-4, 1e-3])
def test_a_stiff_string_reads_the_deviation_of_its_partials(stiffness):
    numbers = np.arange(1, 21)
    ratios = numbers * np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    expected = 2 * np.average(np.minimum(ratios - numbers, 0.5), weights=1 / numbers**2)
    values = described(tone(220, stiffness=stiffness, decay_db_per_s=10))
    assert values["inharmonicity"] == pytest.approx(expected, rel=0.05)
    assert values["noisiness"] < 0.001


@pytest.mark.parametrize(("f0_hz", "share"), [(110, 0.003), (440, 0.05), (880, 0.3)])
def test_noise_reads_its_share_of_the_energy(f0_hz, share):
    played = tone(f0_hz, vibrato_cents=25, rate_hz=32_000)
    hiss = np.random.default_rng(0).normal(0, played.std() * (share / (1 - share)) ** 0.5, 25_600)
    values = describe_sound(analyse_sound(to_audio(played + hiss, 32_000)))
    assert values["noisiness"] == pytest.approx(share, rel=0.15)


@pytest.mark.parametrize(
    ("f0_hz", "rate_hz", "cents"), [(110, 4, 10), (440, 5.5, 30), (880, 8, 90)]
)
def test_vibrato_reads_its_rate_and_depth_and_is_no_noise(f0_hz, rate_hz, cents):
    values = described(tone(f0_hz, 1, vibrato_hz=rate_hz, vibrato_cents=cents))
    assert values["vibrato_rate_hz"] == pytest.approx(rate_hz, abs=0.1)
    assert values["vibrato_depth_cents"] == pytest.approx(cents, rel=0.05)
    assert values["noisiness"] < 0.005 and values["inharmonicity"] < 0.005


def test_vibrato_makes_a_tone_no_brighter():
    plain, shaken = (described(tone(440, vibrato_cents=cents)) for cents in (0, 50))
    assert shaken["spectral_centroid_hz"] == pytest.approx(plain["spectral_centroid_hz"], rel=0.02)


def test_a_glide_is_no_vibrato():
    glide = tone(440, 1, vibrato_hz=0.25, vibrato_cents=60)
    assert described(glide)["vibrato_depth_cents"] == 0


def test_white_noise_is_flat_and_has_no_harmonic_descriptors():
    values = described(silence(0.2), noise(0.8) * np.minimum(times(0.8) / 0.2, 1))
    assert values["spectral_flatness"] > 0.97 and values["noisiness"] == 1
    assert values["spectral_centroid_hz"] == pytest.approx(RATE_HZ / 4, rel=0.02)
    # Independent Rayleigh magnitudes correlate by a quarter of pi.
    assert values["spectral_flux"] == pytest.approx(1 - np.pi / 4, rel=0.1)
    assert values["attack_s"] == pytest.approx(0.2, rel=0.15)
    assert all(values[key] is None for key in list(DESCRIPTORS)[8:])


def test_silence_has_no_descriptors():
    assert described(silence(0.5)) == dict.fromkeys(DESCRIPTORS)


@pytest.fixture(scope="module")
def phrase():
    dull = tone(220, 1, levels_db=[-20, -40], attack_s=0.2)
    bright = tone(330, 1, vibrato_cents=40)
    return analyse_sound(audio_of(dull, silence(0.3), bright, tone(440, 0.4)))


def test_notes_regions_and_curves_tell_a_phrase_apart(phrase):
    dull, bright = (describe_note(phrase, index) for index in (0, 1))
    assert [dull["attack_s"], bright["attack_s"]] == pytest.approx([0.2, 0.02], rel=0.15)
    region = region_of(phrase, 1.15, 2.3)
    assert [span.midi for span in region.spans] == [64]
    assert describe_sound(region) == pytest.approx(bright, rel=0.05, abs=0.01)

    curves = descriptor_curves(phrase)
    assert list(curves.values) == list(CURVES)
    first, rest, second = np.searchsorted(curves.times_s, [0.6, 1.15, 1.8])
    for key in ("spectral_centroid_hz", "tristimulus_1", "vibrato_depth_cents"):
        assert curves.values[key][[first, second]] == pytest.approx([dull[key], bright[key]], 0.05)
        assert np.isnan(curves.values[key][rest])
    assert curves.values["level_db"][first] == pytest.approx(-20, abs=0.1)


def test_a_slurred_note_has_no_attack():
    first, second = (tone(f0_hz, 0.5, attack_s=1e-6, release_s=1e-6) for f0_hz in (220, 294))
    assert describe_note(analyse_sound(audio_of(first, second)), 1)["attack_s"] is None


@settings(max_examples=5, phases=[Phase.generate])
@given(
    st.sampled_from([16_000, 22_050, 48_000, 96_000]), st.floats(-60, 10), st.floats(0, 0.5),
    st.floats(-0.02, 0.02),
)  # fmt: skip
def test_rate_gain_leading_silence_and_offset_do_not_matter(rate_hz, gain_db, silence_s, offset):
    options = {"attack_s": 0.06, "vibrato_cents": 20, "decay_db_per_s": 8}
    played = np.r_[np.zeros(round(silence_s * rate_hz)), tone(262, rate_hz=rate_hz, **options)]
    audio = to_audio((played + offset) * 10 ** (gain_db / 20), rate_hz)
    found, expected = describe_sound(analyse_sound(audio)), described(tone(262, **options))
    # Flatness is that of the band which the file has.
    assert found.pop("spectral_flatness") == pytest.approx(
        expected.pop("spectral_flatness"), abs=0.02
    )
    assert found == pytest.approx(expected, rel=0.05, abs=0.002)


@given(st.integers(1, 12_000), st.floats(0, 1), st.floats(28, 4200), st.integers(0, 99))
@example(4, 0.0, 440.0, 0)
@pytest.mark.filterwarnings("error")
def test_any_scrap_gives_finite_values_whatever_note_is_claimed(count, sparsity, f0_hz, seed):
    random = np.random.default_rng(seed)
    audio = audio_of(random.normal(0, 0.1, count) * (random.random(count) > sparsity**0.01))
    claimed = Sound.from_spans(audio, [NoteSpan(0, audio.duration_s, f0_hz)])
    for sound in (Sound(audio), claimed):
        values = describe_sound(sound)
        assert all(value is None or np.isfinite(value) for value in values.values())
        assert not any(np.isinf(curve).any() for curve in descriptor_curves(sound).values.values())
