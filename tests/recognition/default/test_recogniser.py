"""The default recogniser's machinery, on signals made here."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.analysis.sound import analyse_sound
from engine.core.errors import ModelError
from engine.core.tuning import midi_to_hz
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.model.file import load_model
from engine.recognition.default import harmonic_features as m
from engine.recognition.default.recogniser import PART, load_recogniser
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import classify_sound, summarise_ranking

LEVELS_DB = np.array([-20, -32, -23, -41, -29, -47])


@pytest.fixture(scope="module")
def model():
    return load_model()


def verdict_on(model, *pieces, method=None):
    return classify_sound(analyse_sound(audio_of(*pieces)), model, method=method)


def test_measurements_read_a_known_note():
    samples = tone(220, 0.5, levels_db=LEVELS_DB, rate_hz=NARROW_RATE_HZ)
    rows = m.measure(samples, 0, 0.5, 224).astype(float)
    assert rows.shape == (48, 107), "stored networks depend on this layout"
    assert rows[:, m.PRESENT].sum() == 47
    steady = rows[8:32]
    assert np.abs(steady[:, m.PEAKS][:, :6] - (LEVELS_DB + 20)).max() < 0.5
    assert steady[:, m.VALLEYS].max() < -45
    assert np.abs(steady[:, m.MISTUNING][:, :6]).max() < 3
    assert np.abs(steady[:, m.MIDI] - 57).max() < 0.05


def test_measurements_keep_to_their_own_note_in_a_mixture():
    note = tone(220, 0.5, levels_db=LEVELS_DB, rate_hz=NARROW_RATE_HZ)
    other = tone(311, 0.5, levels_db=[-20], rate_hz=NARROW_RATE_HZ)
    rows = m.measure(note + other, 0, 0.5, 220).astype(float)
    assert np.abs(rows[8:32, m.PEAKS][:, :6] - (LEVELS_DB + 20)).max() < 1


@settings(max_examples=8)
@given(gain_db=st.floats(-60, 6), midi=st.integers(48, 84))
def test_level_changes_no_probability(model, gain_db, midi):
    note = tone(midi_to_hz(midi), vibrato_cents=15) + noise(0.8, -65)
    loud, quiet = (verdict_on(model, note * gain) for gain in (1, 10 ** (gain_db / 20)))
    assert dict(quiet.ranking) == pytest.approx(dict(loud.ranking), abs=0.01)


@pytest.mark.parametrize("method", CLASSIFIERS)
def test_every_method_ranks_every_instrument_and_judges_each_note(model, method):
    notes = [tone(f0_hz, 0.5, vibrato_cents=15) + noise(0.5, -60) for f0_hz in (262, 330)]
    verdict = verdict_on(model, *notes, method=method)
    assert sorted(name for name, _ in verdict.ranking) == sorted(model.names)
    assert sum(chance for _, chance in verdict.ranking) == pytest.approx(1, abs=1e-4)
    assert [note.span.midi for note in verdict.notes] == [60, 64]


def test_a_chord_is_split_into_its_notes():
    chord = [48, 55, 64, 70]
    keys = [tone(midi_to_hz(key), 1.2, attack_s=0.004, decay_db_per_s=12) for key in chord]
    sound = analyse_sound(audio_of(silence(0.2), sum(keys) / 2))
    assert {span.midi for span in sound.spans} == set(chord)


def drum_beat():
    times = np.arange(17_000) / 44_100
    kick = np.sin(2 * np.pi * np.cumsum(50 + 90 * np.exp(-25 * times)) / 44_100)
    snare = 0.5 * np.sin(2 * np.pi * 190 * times) + noise(1, -8)[: len(times)]
    return np.concatenate([kick * np.exp(-14 * times), snare * np.exp(-22 * times)] * 3) / 2


def mains_hum():
    return tone(50, 3, levels_db=[-40, -52, -46, -65, -55]) + noise(3, -70)


@pytest.mark.parametrize(
    ("make", "kind"), [(drum_beat, "drums"), (mains_hum, "other"), (lambda: noise(2), "other")]
)
def test_drums_hum_and_noise_get_a_kind_and_no_instrument(model, make, kind):
    verdict = verdict_on(model, make())
    assert (verdict.instrument, verdict.kind) == (None, kind)
    assert verdict.reason.startswith("unpitched")


def test_silence_is_a_kind_of_its_own(model):
    assert verdict_on(model, silence(1)).kind == "silence"


@pytest.mark.parametrize("f0_hz", [110, 440, 1000, 2500])
def test_a_plain_sine_is_a_synthesizer(model, f0_hz):
    assert verdict_on(model, tone(f0_hz, 2, levels_db=[-12])).instrument == "synthesizer"


def test_beeps_are_a_synthesizer(model):
    beep = np.concatenate([tone(1000, 0.1, levels_db=[-12], attack_s=0.005), silence(0.4)])
    assert verdict_on(model, *[beep] * 6).instrument == "synthesizer"


def test_a_sound_far_from_every_remembered_example_is_said_to_be_unlike_them(model):
    part = model.parts[PART]
    recogniser = load_recogniser(part)
    names = part["instruments"][recogniser.score(part["background"].astype("f4")).lead.argmax(1)]
    only_timpani = {**part, "background": part["background"][names == "timpani"]}
    note = tone(880, vibrato_cents=15) + noise(0.8, -60)
    assert verdict_on(model, note).instrument is not None
    verdict = verdict_on(replace(model, parts={PART: only_timpani}), note)
    assert (verdict.instrument, verdict.kind) == (None, "other")
    assert verdict.reason.startswith("unlike any instrument")


@pytest.mark.parametrize(
    ("ranking", "summary"),
    [
        ((("horn", 0.7), ("trombone", 0.2), ("cello", 0.1)), "horn"),
        ((("horn", 0.45), ("cello", 0.3), ("trombone", 0.25)), "brass: horn or trombone"),
        ((("horn", 0.5), ("cello", 0.45), ("trombone", 0.05)), "perhaps horn or cello"),
    ],
)
def test_doubt_is_spelt_out(model, ranking, summary):
    assert summarise_ranking(model, ranking) == summary


@pytest.mark.parametrize(
    "name",
    [
        "layer2_weights",
        "output_bias",
        "instruments",
        "background",
        "embedding_mean",
        "spectrogram_time1_weights",
        "spectrogram_lead_bias",
    ],
)
def test_a_damaged_network_is_refused_clearly(model, name):
    part = {**model.parts[PART], name: model.parts[PART][name][..., :-1]}
    with pytest.raises(ModelError, match="damaged"):
        verdict_on(replace(model, parts={PART: part}), tone(440))
    with pytest.raises(ModelError, match="damaged"):
        load_recogniser({key: value for key, value in model.parts[PART].items() if key != name})
