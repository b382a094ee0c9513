import numpy as np
import pytest
from signals import audio_of, noise, tone

from engine.dsp.degrade import CONDITIONS, rms, room_response


def test_a_room_has_the_asked_balance_of_direct_sound():
    response = room_response(np.random.default_rng(0), 16_000, decay_s=1.0, direct_db=6)
    assert 10 * np.log10(response[0] ** 2 / np.sum(response[1:] ** 2)) == pytest.approx(6, abs=0.2)


def test_the_test_conditions_are_what_the_docs_say():
    random = np.random.default_rng(0)
    audio = audio_of(noise(2))
    added = CONDITIONS["noise"](audio, random).samples - audio.samples
    assert rms(added) / rms(audio.samples) == pytest.approx(0.1, rel=0.01)
    for f0_hz, passes in ((100, False), (1000, True), (6000, False)):
        sine = audio_of(tone(f0_hz, levels_db=[-6]))
        gain = rms(CONDITIONS["phone"](sine, random).samples) / rms(sine.samples)
        assert gain > 0.95 if passes else gain < 0.05
