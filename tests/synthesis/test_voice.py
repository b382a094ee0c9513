"""Voices, timbres, lists of notes and Play As, with the built-in model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import audio_of, silence, tone

from engine.analysis.pitch import track_pitch
from engine.analysis.sound import analyse_sound
from engine.audio.types import RATE_HZ, Audio
from engine.core.errors import AudioError
from engine.model.file import load_model
from engine.model.queries import instrument_points, instrument_trace
from engine.space.traces import Trace
from engine.synthesis.phrases import fitting_octaves, play_as
from engine.synthesis.rendering import PlayedNote, render_note, render_notes
from engine.synthesis.timbre import (
    instrument_timbre,
    morph_timbre,
    point_timbre,
    sound_timbre,
    trace_timbre,
)
from engine.synthesis.voice import HOP, Voice


@pytest.fixture(scope="module")
def model():
    return load_model()


def level_db(samples, start_s=0.0, stop_s=9.0):
    return 20 * np.log10(samples[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)].std() + 1e-12)


def spectrum(samples):
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)), RATE_HZ))


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=6), st.sampled_from(["violin", "piano"]))
def test_the_sizes_of_the_blocks_change_nothing(model, sizes, name):
    whole, pieces = (Voice(instrument_timbre(model, name), 60, seed=3) for _ in range(2))
    for _ in ("held", "released"):
        samples = np.concatenate([pieces.read(size) for size in sizes])
        assert samples == pytest.approx(whole.read(sum(sizes)), abs=1e-6)
        whole.release()
        pieces.release()


def test_another_seed_gives_another_note(model):
    first, second = (
        Voice(instrument_timbre(model, "flute"), 72, seed=s).read(9000) for s in (0, 1)
    )
    assert np.abs(first - second).max() > 0.01


def test_every_instrument_is_held_or_decays_as_its_kind_does(model):
    for instrument in model.instruments:
        timbre = instrument_timbre(model, instrument.name)
        for midi in (21, *timbre.range_midi, 108):
            assert timbre.character(midi).decays == instrument.decays
            assert 0.02 < np.abs(Voice(timbre, midi).read(6000)).max() < 0.8


def test_a_held_note_lasts_until_it_is_released_and_a_struck_one_ends_by_itself(model):
    oboe, marimba = (Voice(instrument_timbre(model, name), 84) for name in ("oboe", "marimba"))
    held = oboe.read(8 * RATE_HZ)
    marimba.read(8 * RATE_HZ)
    assert level_db(held, 6, 8) == pytest.approx(level_db(held, 1, 3), abs=1.5)
    assert (oboe.finished, marimba.finished) == (False, True)
    assert len(oboe.ring_out()) < 1.2 * RATE_HZ
    assert not oboe.read(100).any()


def test_a_bend_moves_the_pitch_and_velocity_the_level_and_brightness(model):
    timbre = instrument_timbre(model, "trumpet").steady()
    voice = Voice(timbre, 57)
    voice.read(HOP)
    voice.bend = 2
    assert spectrum(voice.read(RATE_HZ))[:350].argmax() == 247
    soft, loud = (spectrum(Voice(timbre, 57, velocity).read(9000)) for velocity in (0.3, 1))
    assert loud[1760] / soft[1760] > 2 * loud[220] / soft[220] > 8


def test_a_steady_timbre_is_periodic(model):
    midi = 69 + 12 * np.log2(441 / 440)
    samples = Voice(instrument_timbre(model, "glockenspiel").steady(), midi).read(20_000)
    assert samples[1000:2000] == pytest.approx(samples[18_000:19_000], abs=1e-3)
    assert samples.std() > 0.02


def test_jumps_in_position_and_pitch_do_not_click():
    sounds = (
        audio_of(tone(220, levels_db=levels_db)) for levels_db in ([-20, -50], [-35, -20, -20])
    )
    timbre = morph_timbre(*(sound_timbre(analyse_sound(each)) for each in sounds)).steady()
    random, voice, blocks = np.random.default_rng(0), Voice(timbre, 57), []
    for _ in range(40):
        voice.position, voice.bend = random.random(), random.uniform(-2, 2)
        blocks.append(voice.read(random.integers(1, 1500)))
    # No sum of sinusoids below 1 kHz bends more sharply than this; any jump would.
    samples = np.concatenate(blocks)[HOP:]
    sharpest = np.abs(samples).max() * (2 * np.pi * 1000 / RATE_HZ) ** 2
    assert np.abs(np.diff(samples, 2)).max() < sharpest


def test_a_trace_blends_harmonics_noise_and_vibrato(model):
    timbre = trace_timbre(model, instrument_trace(model, "clarinet", "viola"))
    characters = [timbre.character(57, position) for position in (0, 0.5, 1)]
    hollowness_db = [-np.diff(timbre.harmonics_db(57, position)[:2])[0] for position in (0, 0.5, 1)]
    assert hollowness_db[0] > hollowness_db[2] + 10
    assert hollowness_db[1] == pytest.approx(np.mean(hollowness_db[::2]), abs=0.1)
    assert np.all(np.diff([each.waver[1, 0] for each in characters]) > 2)
    assert np.all(np.diff([each.noisiness_db[-1] for each in characters]) > 1)


@pytest.mark.parametrize("name", ["clarinet", "marimba"])
def test_an_instruments_point_sounds_as_the_instrument(model, name):
    point = point_timbre(model, instrument_points(model, [name])[0])
    assert Voice(point, 60).read(9000) == pytest.approx(
        Voice(instrument_timbre(model, name), 60).read(9000), abs=1e-3
    )


def test_a_far_point_keeps_its_own_envelope_and_does_not_decay(model):
    point = np.pad([0, 0, 0, 4.0, -4], (0, model.space.dimensions - 5))
    alive, bare = (point_timbre(model, point, traits=traits) for traits in (True, False))
    assert np.ptp((alive.harmonics_db(48) - bare.harmonics_db(48))[:20]) < 1.5
    samples = render_note(alive, midi=48, duration_s=3)
    assert level_db(samples, 1.5, 2.3) == pytest.approx(level_db(samples, 0.3, 1.1), abs=3)


def test_a_drawn_trace_through_struck_instruments_is_heard_to_its_end(model):
    trace = Trace.through("", instrument_points(model, ["marimba", "piano", "oboe"]))
    samples = render_note(trace_timbre(model, trace), midi=60, duration_s=2)
    assert np.ptp([level_db(samples, start, start + 0.2) for start in np.arange(0.1, 1.7, 0.2)]) < 9


def test_a_list_of_notes_is_played_at_its_times_and_pitches(model):
    notes = [PlayedNote(0.7, 0.4, 67), PlayedNote(0.1, 0.4, 62)]
    spans = analyse_sound(Audio(render_notes(instrument_timbre(model, "oboe"), notes))).spans
    assert [span.midi for span in spans] == [62, 67]
    assert [span.onset_s for span in spans] == pytest.approx([0.1, 0.7], abs=0.03)


@pytest.fixture(scope="module")
def hummed():
    """A note with vibrato, a rest, and a softer one that swells by 6 dB."""
    swelling = tone(147, 0.8, levels_db=[-38, -53, -68], decay_db_per_s=-12)
    first = tone(110, 0.8, levels_db=[-20, -35, -50], vibrato_cents=40)
    return analyse_sound(audio_of(silence(0.1), first, silence(0.3), swelling, silence(0.1)))


def test_play_as_keeps_pitch_vibrato_rests_and_dynamics(model, hummed):
    played, original = play_as(hummed, instrument_timbre(model, "cello")), hummed.audio.samples
    assert len(played) == len(original)
    cents = 1200 * np.log2(track_pitch(Audio(played)).f0_hz / track_pitch(hummed.audio).f0_hz)
    assert np.abs(cents[np.r_[25:80, 135:190]]).mean() < 8
    gains_db = [
        level_db(played, start, start + 0.2) - level_db(original, start, start + 0.2)
        for start in (0.25, 0.6, 1.3, 1.7)
    ]
    assert np.ptp(gains_db) < 1
    assert level_db(played, 1.0, 1.15) < -80


def test_play_as_strikes_a_decaying_timbre_as_hard_as_the_note_was_loud(model, hummed):
    played = play_as(hummed, instrument_timbre(model, "guitar"))
    assert level_db(played, 0.1, 0.2) - level_db(played, 1.2, 1.3) == pytest.approx(9, abs=3)
    assert level_db(played, 1.2, 1.3) > level_db(played, 1.8, 1.9)


def test_play_as_can_move_a_phrase_into_the_instruments_range(model, hummed):
    oboe = instrument_timbre(model, "oboe")
    assert [fitting_octaves(hummed, t) for t in (instrument_timbre(model, "cello"), oboe)] == [0, 2]
    spans = analyse_sound(Audio(play_as(hummed, oboe, octaves=None))).spans
    assert [span.midi for span in spans] == [69, 74]


def test_silence_has_no_timbre_and_no_phrase(model):
    sound = analyse_sound(audio_of(silence(1)))
    with pytest.raises(AudioError, match="silent"):
        sound_timbre(sound)
    with pytest.raises(AudioError, match="silent"):
        play_as(sound, instrument_timbre(model, "oboe"))
