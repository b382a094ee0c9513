"""How a real note was recorded or stored must not change what it is called."""

import numpy as np
import pytest
import soundfile
import soxr

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.instruments import FIRST_LAUNCH
from engine.labels.reading import read_labels
from engine.model.file import load_model
from engine.recognition.verdict import classify_sound

SILENCE = np.zeros(2 * RATE_HZ, np.float32)

# Each gives (samples, rate).
CHANGES = {
    "22 kHz": lambda x: (soxr.resample(x, RATE_HZ, 22_050), 22_050),
    "96 kHz": lambda x: (soxr.resample(x, RATE_HZ, 96_000), 96_000),
    "40 dB down": lambda x: (x / 100, RATE_HZ),
    "offset": lambda x: (x / 2 + 0.3, RATE_HZ),
    "silence around": lambda x: (np.concatenate([SILENCE, x, SILENCE]), RATE_HZ),
    "offset and silence": lambda x: (np.concatenate([SILENCE, x / 2 + 0.2, SILENCE]), RATE_HZ),
    "right channel only": lambda x: (np.stack([0 * x, x], axis=1), RATE_HZ),
    "opposite polarity": lambda x: (np.stack([x, -x], axis=1), RATE_HZ),
    "A = 415": lambda x: (x, round(RATE_HZ * 415 / 440)),
    "A = 446": lambda x: (x, round(RATE_HZ * 446 / 440)),
}


@pytest.fixture(scope="module")
def name_of():
    model = load_model()
    return lambda path: classify_sound(analyse_sound(read_audio(path)), model).instrument


@pytest.fixture(scope="module")
def notes(shared, name_of):
    """The first G4 of each of five instruments, and its verdict as it is."""
    sounds = read_labels(shared / "data/notes.csv").sounds
    paths = [
        next(s.path for s in sounds if (s.instrument, s.midi) == (name, 67))
        for name in FIRST_LAUNCH
    ]
    verdicts = {path: name_of(path) for path in paths}
    assert len(set(verdicts.values())) > 2
    return verdicts


@pytest.mark.parametrize("change", CHANGES)
def test_the_verdict_stays(change, notes, name_of, tmp_path):
    changed = {}
    for path in notes:
        samples, rate_hz = CHANGES[change](0.9 * read_audio(path).samples)
        soundfile.write(tmp_path / "changed.wav", samples, rate_hz, "PCM_16")
        changed[path] = name_of(tmp_path / "changed.wav")
    assert changed == notes
