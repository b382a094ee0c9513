"""What is synthesised from the space, analysed again, must be what it was made from."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from signals import audio_of, tone

from engine.analysis.sound import analyse_sound
from engine.audio.types import RATE_HZ, Audio
from engine.core.instruments import FIRST_LAUNCH
from engine.model.file import load_model
from engine.model.queries import instrument_points, instrument_trace, note_path
from engine.recognition.verdict import classify_sound
from engine.space.envelopes import DEPTH_DB
from engine.synthesis.examples import example_sounds
from engine.synthesis.notes import synthesise_note
from engine.synthesis.points import synthesise_point, synthesise_trace
from engine.synthesis.prototypes import synthesise_prototype


@pytest.fixture(scope="module")
def model():
    return load_model()


def analysed(samples):
    sound = analyse_sound(Audio(samples))
    return sound.note(sound.main_index)


def partials_db(note):
    levels_db = note.harmonics.levels_db
    return levels_db[len(levels_db) // 2] - levels_db[len(levels_db) // 2].max()


def hollowness_db(note):
    """How far harmonics 1 and 3 lie above harmonic 2."""
    levels_db = partials_db(note)
    return levels_db[[0, 2]].mean() - levels_db[1]


@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3))
def test_a_point_lands_where_it_started(model, coordinates):
    point = np.pad(coordinates, (0, model.space.dimensions - 3))
    # Analysis floors what lies deeper than this, so no sound at all could land on such a point.
    assume(np.ptp(model.space.back_project(point)) < DEPTH_DB - 10)
    note = analysed(synthesise_point(model, point, midi=45, duration_s=0.4))
    assert note.span.midi == 45
    error = np.median(note_path(model, note), axis=0) - point
    assert np.linalg.norm(error[:3]) < 0.1
    assert np.linalg.norm(error) < 0.3


@pytest.mark.parametrize("representation", ["cubic", "partials", "mfcc"])
def test_spaces_of_other_representations_can_be_heard(model, representation):
    space = model.space
    grid_hz = 262.0 * np.arange(1, 41) if representation == "partials" else space.grid_hz
    settings = replace(space.settings, representation=representation)
    other = replace(model, space=replace(space, settings=settings, grid_hz=grid_hz))
    oboe_db = space.back_project(instrument_points(model, ["oboe"])[0])
    trace = instrument_trace(other, "oboe", "oboe")
    note = analysed(synthesise_trace(other, trace, midi=57, duration_s=0.4, traits=False))
    freqs_hz = (262 if representation == "partials" else 220) * np.arange(1, 13)
    expected_db = np.interp(freqs_hz, grid_hz, oboe_db)
    assert np.ptp(partials_db(note)[:12] - expected_db) < 1
    assert analysed(synthesise_prototype(other, "violin", midi=69, duration_s=0.5)).span.midi == 69


def test_a_trace_is_travelled_from_its_start_to_its_end(model):
    trace = instrument_trace(model, "piano", "oboe")
    samples = synthesise_trace(model, trace, midi=45, duration_s=2, traits=False)
    note = analysed(samples)
    heard = note_path(model, note)[np.searchsorted(note.harmonics.times_s, [0.12, 1.0, 1.87])]
    assert np.linalg.norm(heard - trace.sample(3), axis=1).max() < 0.3
    assert np.ptp(20 * np.log10(samples[4410:83790].reshape(18, -1).std(axis=1))) < 6


@pytest.mark.parametrize("name", FIRST_LAUNCH)
def test_the_sst_classifier_knows_a_synthesised_prototype(model, name):
    midi = model.prototypes[name].whole.typical_midi
    samples = synthesise_prototype(model, name, midi=midi, duration_s=2)
    assert len(samples) == pytest.approx(2 * RATE_HZ, abs=64)
    sound = analyse_sound(Audio(samples))
    assert [span.midi for span in sound.spans] == [midi]
    assert sound.note(0).segments.sustained == (name != "piano")
    assert classify_sound(sound, model, method="sst-kl").instrument == name


def test_the_clarinet_keeps_its_weak_even_harmonics_and_a_morph_fills_them_in(model):
    def hollowness_at(share):
        shares = {"clarinet": 1 - share, "trumpet": share}
        return hollowness_db(analysed(synthesise_prototype(model, shares, midi=57, duration_s=1)))

    clarinet, half_way, trumpet = map(hollowness_at, (0, 0.5, 1))
    assert clarinet > 12
    assert trumpet < 3
    assert half_way == pytest.approx((clarinet + trumpet) / 2, abs=1)


def test_a_point_takes_the_traits_of_the_instrument_it_lies_on(model):
    point = instrument_points(model, ["clarinet"])[0]
    plain, kept = (
        analysed(synthesise_point(model, point, midi=57, duration_s=0.5, traits=traits))
        for traits in (False, True)
    )
    prototype = analysed(synthesise_prototype(model, "clarinet", midi=57, duration_s=2))
    assert partials_db(kept)[:8] == pytest.approx(partials_db(prototype)[:8], abs=0.5)
    assert hollowness_db(kept) > hollowness_db(plain) + 8


def test_a_note_is_rebuilt_with_its_partials_and_its_stiffness():
    levels_db = [-20, -38, -24, -44, -30, -50, -36, -56]
    note = analysed(tone(220, levels_db=levels_db, stiffness=4e-4))
    again = analysed(synthesise_note(note))
    assert partials_db(again)[:8] == pytest.approx(np.array(levels_db) + 20, abs=0.5)
    eighth_hz = [np.median(each.harmonics.freqs_hz[:, 7]) for each in (note, again)]
    assert eighth_hz[1] == pytest.approx(eighth_hz[0], abs=1)
    assert eighth_hz[1] > 8 * 220 + 15


def test_a_transposed_and_stretched_note_keeps_its_formant_hollowness_and_attack():
    numbers = np.arange(1, 41)
    levels_db = -20 - np.abs(numbers * 110 - 1540) / 60 - 14 * (numbers % 2 == 0)
    note = analysed(audio_of(tone(110, levels_db=levels_db, attack_s=0.08)).samples)
    samples = synthesise_note(note, midi=57, duration_s=3)
    moved = analysed(samples)
    assert (moved.span.midi, round(moved.span.duration_s, 1)) == (57, 3)
    assert partials_db(moved).argmax() + 1 == 1540 / 220
    assert hollowness_db(moved) == pytest.approx(14, abs=2)
    assert samples[4410:6615].std() == pytest.approx(samples[44100:66150].std(), rel=0.1)


@given(st.integers(21, 108), st.floats(0.2, 1.5), st.sampled_from([55, 440, 3520]))
def test_any_pitch_and_length_of_a_note_can_be_asked_for(midi, duration_s, f0_hz):
    note = analysed(tone(f0_hz, 0.4, decay_db_per_s=40))
    samples = synthesise_note(note, midi=midi, duration_s=duration_s)
    assert len(samples) == pytest.approx(duration_s * RATE_HZ, abs=64)
    assert 0.02 < np.abs(samples).max() <= 0.5001


def test_the_examples_are_labelled_and_a_phrase_is_heard_note_for_note(model):
    sounds = dict(example_sounds(model))
    assert all(name.startswith("Synthesised ") for name in sounds)
    assert len(sounds) == 4
    sound = analyse_sound(sounds["Synthesised oboe phrase"])
    assert [span.midi for span in sound.spans][:7] == [69, 72, 74, 76, 77, 76, 74]
    assert classify_sound(sound, model).instrument == "oboe"
