"""The one rule that tells rumble from a low note."""

import numpy as np
from signals import tone

from engine.audio.types import RATE_HZ
from engine.dsp.degrade import coloured_noise
from engine.dsp.rumble import EXCERPT_SAMPLES, is_rumble


def test_a_faint_pitch_is_rumble_only_if_it_is_very_low_or_low_and_vague():
    assert is_rumble(40, below_loudest_db=20, salience=0.5)
    assert is_rumble(120, below_loudest_db=20, salience=0.1)
    assert not is_rumble(40, below_loudest_db=10, salience=0.5)
    assert not is_rumble(120, below_loudest_db=20, salience=0.5)
    assert not is_rumble(440, below_loudest_db=20, salience=0.1)


def test_with_nothing_louder_deep_noise_is_rumble_and_a_deep_bass_is_not():
    room = coloured_noise(np.random.default_rng(0), EXCERPT_SAMPLES, RATE_HZ, slope=2, corner_hz=30)
    bass = tone(41.2, 1.0, levels_db=[-10, -30, -36])[RATE_HZ // 2 :][:EXCERPT_SAMPLES]
    assert is_rumble(41.2, below_loudest_db=0, samples=room)
    assert not is_rumble(41.2, below_loudest_db=0, samples=bass)
