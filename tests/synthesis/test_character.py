"""Sources with known noise, vibrato, stiffness and decay are learnt, stored and played again."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from signals import analyse_single_note, audio_of, noise, tone

from engine.analysis.character.measure import measure_character
from engine.analysis.character.pooling import Measured, pool_registers
from engine.analysis.character.types import MODES, PITCH
from engine.analysis.harmonics import analyse_note
from engine.audio.types import RATE_HZ
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.labels.types import LabelledSound, LabelSet
from engine.model.character import PART
from engine.model.file import load_model, save_model
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import instrument_timbre, note_timbre
from engine.synthesis.voice import Voice
from engine.training.learners import LEARNERS
from engine.training.train import train_model

LEVELS_DB = np.array([-20, -34, -22, -41, -27, -30, -45, -33.0])
NOISE_DB, STIFFNESS = -58, 8e-4
BAR = {1: 12, 2.76: 25, 5.4: 45}  # ratio: decay in dB a second


def bowed(f0_hz, rate_hz=RATE_HZ):
    played = tone(
        f0_hz, 1.6, levels_db=LEVELS_DB, vibrato_cents=30, vibrato_hz=6.5, rate_hz=rate_hz
    )
    hiss = np.random.default_rng(round(f0_hz)).standard_normal(len(played))
    return played + 10 ** (NOISE_DB / 20) * np.sqrt(rate_hz / RATE_HZ) * hiss


def wire(f0_hz, rate_hz=RATE_HZ):
    return tone(
        f0_hz, 1.6, levels_db=LEVELS_DB, stiffness=STIFFNESS, attack_s=0.001, decay_db_per_s=15,
        rate_hz=rate_hz,
    )  # fmt: skip


def bar(f0_hz):
    return sum(
        tone(f0_hz * ratio, 1.6, levels_db=[-20 - ratio], attack_s=0.001, decay_db_per_s=rate)
        for ratio, rate in BAR.items()
    )


def measured(samples, f0_hz=220.0, *, decays=False):
    audio = audio_of(samples)
    note = analyse_note(audio, NoteSpan(0, audio.duration_s, f0_hz))
    return measure_character(audio, note, decays=decays)


def peak(samples, at_s, near_hz):
    """The frequency and level of the strongest sinusoid within 3 %, by a plain transform."""
    piece = samples[round(at_s * RATE_HZ) :][:4096] * np.hanning(4096)
    levels_db = 20 * np.log10(np.abs(np.fft.rfft(piece, RATE_HZ)) + 1e-12)
    low = round(0.97 * near_hz)
    hz = low + int(levels_db[low : round(1.03 * near_hz)].argmax())
    return hz, levels_db[hz]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Learnt from files at two rates and three gains, saved, and loaded again."""
    folder, sounds = tmp_path_factory.mktemp("sources"), []
    for make in (bowed, wire):
        for midi, gain, rate_hz in ((56, 1, 44_100), (57, 0.05, 48_000), (58, 2, 48_000)):
            path = folder / f"{make.__name__} {midi}.wav"
            soundfile.write(path, gain * make(midi_to_hz(midi), rate_hz), rate_hz, "FLOAT")
            sounds.append(LabelledSound(path, make.__name__, midi=midi))
    trained = train_model(LabelSet(tuple(sounds)), learners=[LEARNERS[PART]], workers=1).model
    save_model(trained, folder / "own.timbre")
    return load_model(folder / "own.timbre")


def test_a_held_source_keeps_its_harmonics_and_its_vibrato(model):
    timbre = instrument_timbre(model, "bowed")
    again = measured(render_note(timbre, midi=57, duration_s=2.5))
    for character in (timbre.character(57), again):
        levels_db = character.levels_db[-1, MODES : MODES + 8]
        assert not character.decays
        assert levels_db - levels_db[0] == pytest.approx(LEVELS_DB + 20, abs=0.5)
        assert character.vibrato_hz == pytest.approx(6.5, abs=0.2)
        assert character.waver[1, PITCH] * np.sqrt(2) == pytest.approx(30, abs=4)


def test_a_held_source_keeps_its_noise(model):
    def share_db(samples):
        power = np.abs(np.fft.rfft(samples[22050:66150] * np.hanning(RATE_HZ))) ** 2
        return 10 * np.log10(power[3000:12000].sum() / power[:3000].sum())

    played = render_note(instrument_timbre(model, "bowed"), midi=57, duration_s=2)
    assert share_db(played) == pytest.approx(share_db(bowed(220)), abs=1)


def test_a_string_keeps_its_stiffness_and_decays_on_past_the_recording(model):
    played = Voice(instrument_timbre(model, "wire"), 57).read(3 * RATE_HZ)
    eighth_hz = 8 * 220 * np.sqrt((1 + 64 * STIFFNESS) / (1 + STIFFNESS))
    assert peak(played, 0.2, eighth_hz)[0] == pytest.approx(eighth_hz, abs=2)
    assert peak(played, 0.2, 220)[1] - peak(played, 2.7, 220)[1] == pytest.approx(37.5, abs=2)


def test_a_bar_keeps_the_ratio_and_the_decay_of_each_mode():
    audio = audio_of(bar(440))
    timbre = note_timbre(audio, analyse_single_note(audio, midi=69))
    played = Voice(timbre, 71).read(RATE_HZ)
    for ratio, rate in BAR.items():
        wanted_hz = ratio * midi_to_hz(71)
        (hz, early_db), (_, late_db) = (peak(played, at_s, wanted_hz) for at_s in (0.2, 0.7))
        assert hz == pytest.approx(wanted_hz, abs=2)
        assert early_db - late_db == pytest.approx(rate / 2, abs=1.5)


def test_a_strike_and_a_scoop_stay_at_the_start():
    times_s = np.arange(RATE_HZ) / RATE_HZ
    phases = 2 * np.pi * 440 * np.cumsum(2 ** (-60 * np.exp(-times_s / 0.06) / 1200)) / RATE_HZ
    samples = 0.1 * (np.sin(phases) + np.sin(2 * phases)) + noise(1, -30) * (times_s < 0.03)
    character = measured(samples, 440)
    assert character.glide_cents[4:7] == pytest.approx([-31, -21, -11], abs=4)
    assert character.noisiness_db[:4] == pytest.approx(-11.5, abs=3)
    assert character.noisiness_db[6:].max() < -40


@pytest.mark.parametrize("make", [bowed, wire])
def test_the_gain_of_a_recording_changes_nothing(make):
    loud, soft = (measured(gain * make(220), decays=make is wire) for gain in (1, 2**-6))
    assert np.maximum(soft.levels_db, -60) == pytest.approx(
        np.maximum(loud.levels_db, -60), abs=0.05
    )
    assert soft.waver == pytest.approx(loud.waver, abs=0.05)


def test_a_register_sounds_like_the_typical_source_and_not_like_the_mean():
    tilts_db = {"dull": -9.0, "usual": -2.0, "bright": 0.0}
    notes = [
        Measured(measured(tone(220, 0.5, levels_db=-25 + tilt_db * np.arange(6))), source)
        for source, tilt_db in tilts_db.items()
    ]
    (register,) = pool_registers(notes)
    assert np.diff(register.levels_db[-1, MODES : MODES + 6]) == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("name", ["owner", "ratios", "levels_db", "release_s"])
def test_a_damaged_part_is_refused(model, name, tmp_path):
    part = model.parts[PART]
    for damaged in (part[name][:-1], part[name] - 1000):
        with pytest.raises(ModelError, match="character"):
            save_model(replace(model, parts={PART: {**part, name: damaged}}), tmp_path / "x.timbre")
