import numpy as np
import pytest
from signals import audio_of, noise, silence, tone

import engine
from engine.analysis.hum import without_hum
from engine.analysis.sound import UNPITCHED, analyse_sound
from engine.audio.types import RATE_HZ
from engine.core.tuning import midi_to_hz

HUMS = {
    "transformer": {1: 1, 2: 0.4, 3: 0.7, 5: 0.3},
    "rectifier": {2: 1, 4: 0.4, 6: 0.2},
    "sine": {1: 1},
    "buzz": {number: 1 / number for number in range(1, 30)},
}
BOTH = pytest.mark.parametrize("find", [engine.classify, engine.detect], ids=["classify", "detect"])


def hum(count, mains_hz, kind, level_db):
    phase = 2 * np.pi * mains_hz * np.arange(count) / RATE_HZ
    samples = sum(size * np.cos(number * phase + number**2) for number, size in HUMS[kind].items())
    return samples / samples.std() * 10 ** (level_db / 20) + noise(count / RATE_HZ, -85)


def phrase(midis):
    notes = [np.r_[tone(midi_to_hz(midi), 0.5), silence(0.1)] for midi in midis]
    return np.concatenate([silence(1.5), *notes, silence(1.5)])


def pitches(result):
    return [note.span.midi for note in result.notes]


@BOTH
@pytest.mark.parametrize(
    ("mains_hz", "kind", "level_db"),
    [(50, "transformer", -50), (59.9, "rectifier", -40), (60, "sine", -35), (50.1, "buzz", -45)],
)
@pytest.mark.parametrize("midis", [[64, 67, 69, 72], [31, 35, 43, 34]], ids=["treble", "bass"])
def test_hum_adds_no_note_and_takes_none_away(find, midis, mains_hz, kind, level_db):
    samples = phrase(midis)
    samples = samples + hum(len(samples), mains_hz, kind, level_db)
    assert pitches(find(samples, rate_hz=RATE_HZ)) == midis


@BOTH
def test_hum_that_sounds_only_between_the_playing_is_no_note(find):
    samples = np.r_[tone(440), hum(3 * RATE_HZ, 50, "transformer", -45), tone(330)]
    assert pitches(find(samples, rate_hz=RATE_HZ)) == [69, 64]


@BOTH
def test_hum_alone_is_no_instrument(find):
    assert find(hum(3 * RATE_HZ, 60, "transformer", -30), rate_hz=RATE_HZ).reason == UNPITCHED


@pytest.mark.parametrize("f0_hz", [50, 60, 100, 120, 150])
def test_a_played_note_at_a_mains_frequency_is_left_alone(f0_hz):
    swell = tone(f0_hz, 2.5, attack_s=1.5)
    for audio in audio_of(swell), audio_of(tone(f0_hz, 2, decay_db_per_s=6)):
        assert without_hum(audio) is audio


@BOTH
@pytest.mark.parametrize(
    ("f0_hz", "midi"), [(30.9, 23), (41.2, 28), (60, 35), (100, 43), (147, 50)]
)
@pytest.mark.parametrize("decay_db_per_s", [0, 15])
def test_a_low_sine_is_one_note(find, f0_hz, midi, decay_db_per_s):
    sine = tone(f0_hz, 2, levels_db=[-10], release_s=0.01, decay_db_per_s=decay_db_per_s)
    (note,) = find(np.r_[silence(0.4), sine, silence(0.4)], rate_hz=RATE_HZ).notes
    assert note.span.midi == midi
    assert (note.span.onset_s, note.span.offset_s) == pytest.approx((0.4, 2.4), abs=0.05)


@BOTH
def test_a_line_of_low_sines_keeps_its_notes(find):
    midis = [28, 33, 33, 40]
    sines = [tone(midi_to_hz(midi), 0.7, levels_db=[-10], decay_db_per_s=10) for midi in midis]
    assert pitches(find(np.concatenate(sines), rate_hz=RATE_HZ)) == midis


@pytest.mark.parametrize("midi", [50, 67])
def test_repeated_notes_with_only_a_dip_between_them_are_separate(midi):
    note = tone(midi_to_hz(midi), 0.4, attack_s=0.02, release_s=0.03)
    spans = analyse_sound(audio_of(*[note] * 5)).spans
    assert [span.onset_s for span in spans] == pytest.approx(0.4 * np.arange(5), abs=0.04)


def test_a_vibrato_that_dips_and_beating_strings_are_one_note():
    times_s = np.arange(3 * RATE_HZ) / RATE_HZ
    wavering = tone(440, 3, vibrato_cents=30) * (1 + 0.45 * np.sin(2 * np.pi * 5.5 * times_s))
    strings = [tone(f0_hz, 3, attack_s=0.003, decay_db_per_s=8) for f0_hz in (262, 263.2)]
    for samples in wavering, strings[0] + 0.8 * strings[1]:
        assert len(analyse_sound(audio_of(samples)).spans) == 1
