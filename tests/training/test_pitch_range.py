from dataclasses import replace

import pytest
from signals import tone

from engine.audio.writing import write_wav
from engine.core.tuning import midi_to_hz
from engine.labels.types import LabelledSound
from engine.space.settings import DEFAULT
from engine.training.corpus import load_corpus
from engine.training.fitting import in_range


@pytest.mark.parametrize(
    ("pitch", "stated", "low", "high", "kept"),
    [
        (108.65, None, 21, 108, [108]),
        (20.35, None, 21, 108, [21]),
        (72.6, None, 60, 72, [72]),
        (59.4, None, 60, 72, [60]),
        (73, None, 60, 72, []),
        (72.6, 73, 60, 72, []),
    ],
)
def test_a_mistuned_note_at_the_edge_is_within_the_range(tmp_path, pitch, stated, low, high, kept):
    write_wav(tmp_path / "note.wav", tone(midi_to_hz(pitch)))
    sound = LabelledSound(tmp_path / "note.wav", "piano", midi=stated)
    examples = load_corpus([sound], workers=1, cache=tmp_path).examples
    notes = in_range(examples, replace(DEFAULT, low_midi=low, high_midi=high))
    assert [note.sketch.midi for note in notes] == kept
