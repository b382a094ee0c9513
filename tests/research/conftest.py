import numpy as np
import pytest
from signals import noise, tone

from engine.audio.types import RATE_HZ
from engine.core.tuning import midi_to_hz
from scripts.research.sampler.bank import Bank, Clip, Source, make_sample


@pytest.fixture(scope="session")
def bank():
    """Tones under four instruments' names, from two collections, and noises as negatives."""

    def source(name, collection, decay_db_per_s):
        notes = [
            (tone(midi_to_hz(m), 2, decay_db_per_s=decay_db_per_s), m) for m in range(40, 88, 4)
        ]
        samples = tuple(make_sample(each.astype(np.float32), RATE_HZ, midi) for each, midi in notes)
        return Source(name, "", collection, decay_db_per_s > 0, False, samples)

    sources = source("oboe", "east", 0), source("cello", "west", 0), source("piano", "east", 12)
    basses = source("electric bass", "east", 12), source("contrabass", "east", 0)
    pcm = (30_000 * noise(0.3) * np.geomspace(1, 0.01, len(noise(0.3)))).astype(np.int16)
    clips = tuple(Clip(kind, "east", kind, pcm) for kind in ("speech", "drums", "other"))
    return Bank(sources + basses, clips)
