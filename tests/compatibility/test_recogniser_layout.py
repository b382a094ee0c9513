"""A stored recogniser holds weights only, so the code that feeds and runs it must not drift."""

import numpy as np
import pytest
from signals import audio_of, noise, tone

from engine.core.notes import NoteSpan
from engine.recognition.default.crops import crop_notes
from engine.recognition.default.recogniser import load_recogniser

INPUTS = {"layer0": 145, "layer1": 16, "layer2": 24, "layer3": 16, "layer4": 24, "layer5": 24}


def version_1_part():
    random = np.random.RandomState(0)  # the generator whose stream NumPy never changes
    part = {
        "instruments": np.array(["a", "b", "added"]),
        "network_instruments": np.array(["a", "b"]),
        "variants": np.array(["high", "low"]),
        "prior": np.zeros(2),
        "temperature": np.array([1.5]),
        "background": np.zeros((1, 32)),
        "gate_weights": random.normal(0, 0.2, (48, 1)),
        "gate_bias": np.array([-1.0]),
    }
    for name, inputs in {**INPUTS, "embed": 16, "output": 8}.items():
        outputs = 5 if name == "output" else 8
        part[f"{name}_weights"] = random.normal(0, 1.4 / np.sqrt(inputs), (2, inputs, outputs))
        part[f"{name}_bias"] = random.normal(0, 0.1, (2, outputs))
    return part


def test_version_1_weights_give_the_same_scores():
    audio = audio_of(tone(196, 0.7, vibrato_cents=20, decay_db_per_s=10) + noise(0.7, -50))
    recogniser = load_recogniser(version_1_part())
    (crop,) = crop_notes(audio, [NoteSpan(0, 0.7, 196)])
    scored = recogniser.score(recogniser.summarise([crop]))
    scores = [*scored.instruments[0], scored.pitched[0], *scored.variants[0]]
    assert scores == pytest.approx([-10.112, -2.99, -0.052, -0.052, -0.0, -13.202], abs=0.02)
