import numpy as np
import pytest
from mixture_signals import harmonic_note, mix

from engine.audio.types import Audio
from engine.core.notes import NoteSpan
from engine.detection import isolate
from engine.detection.isolate import isolate_player
from engine.detection.types import DetectedNote

LOW = mix((0.0, harmonic_note(220, [0, -6, -12, -18], 2.0)), duration_s=3)
HIGH = mix((1.0, harmonic_note(523, [0, -3, -6], 2.0, vibrato=0.01)), duration_s=3)
NOTES = [
    DetectedNote(NoteSpan(0.0, 2.0, 220), "cello", 1.0),
    DetectedNote(NoteSpan(1.0, 3.0, 523), "flute", 1.0),
]


@pytest.mark.parametrize(("instrument", "source"), [("cello", LOW), ("flute", HIGH)])
def test_a_source_comes_back_at_its_own_level_and_time(instrument, source):
    alone = isolate_player(Audio(LOW + HIGH), NOTES, instrument).samples
    assert 10 * np.log10(np.sum(source**2) / np.sum((alone - source) ** 2)) > 25


def test_an_absent_instrument_is_silence():
    assert not isolate_player(Audio(LOW + HIGH), NOTES, "tuba").samples.any()
    assert len(isolate_player(Audio(LOW[:0]), [], "tuba").samples) == 0


@pytest.mark.parametrize("block_samples", [5000, 30_001])
def test_block_size_changes_nothing(monkeypatch, block_samples):
    whole = isolate_player(Audio(LOW + HIGH), NOTES, "cello").samples
    monkeypatch.setattr(isolate, "_BLOCK_SAMPLES", block_samples)
    pieces = isolate_player(Audio(LOW + HIGH), NOTES, "cello").samples
    np.testing.assert_allclose(pieces, whole, atol=1e-6)
