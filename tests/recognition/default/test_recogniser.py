"""The default recogniser's machinery, on signals made here."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, noise, silence, tone

from engine.analysis.sound import analyse_sound
from engine.core.errors import ModelError
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.model.file import load_model
from engine.recognition.default import harmonic_features as m
from engine.recognition.default.recogniser import PART, Recogniser
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import (
    classify_sound,
    pool_notes,
    summarise_ranking,
    tune_prior,
)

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


@pytest.mark.parametrize("make", [drum_beat, mains_hum])
def test_drums_and_hum_get_a_reason_and_no_instrument(model, make):
    verdict = verdict_on(model, make())
    assert verdict.instrument is None
    assert verdict.reason.startswith("unpitched")


def test_prominent_notes_outweigh_faint_ones_and_noises_count_for_nothing():
    scores = np.log([[0.9, 0.1], [0.1, 0.9], [1e-9, 0.01]])
    assert pool_notes(scores, [9, 1, 1]).argmax() == 0
    assert pool_notes(scores, [1, 9, 1]).argmax() == 1
    assert pool_notes(scores[:1], [1]) == pytest.approx([0.9, 0.1])
    assert not pool_notes(scores, [1, 1, 100]).any()


def test_a_tune_speaks_for_the_instrument_that_usually_plays_there_but_one_note_does_not():
    def scores(pitches):
        spans = [NoteSpan(0, 1, midi_to_hz(midi)) for midi in pitches]
        return tune_prior([CATALOGUE["violin"], CATALOGUE["cello"]], spans)

    assert scores(range(66, 78)) @ [1, -1] > 2
    assert scores(range(48, 60)) @ [1, -1] < -2
    assert not scores([72] * 10).any()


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


@pytest.mark.parametrize("name", ["layer2_weights", "output_bias", "instruments", "background"])
def test_a_damaged_network_is_refused_clearly(model, name):
    part = {**model.parts[PART], name: model.parts[PART][name][..., :-1]}
    with pytest.raises(ModelError, match="damaged"):
        verdict_on(replace(model, parts={PART: part}), tone(440))
    with pytest.raises(ModelError, match="damaged"):
        Recogniser({key: value for key, value in model.parts[PART].items() if key != name})
