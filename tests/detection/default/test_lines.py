"""One note at a time."""

import pytest

from engine.core.notes import NoteSpan
from engine.detection.default.lines import as_lines
from engine.detection.types import DetectedNote


@pytest.mark.parametrize(
    ("first", "second", "expected_s"),
    [
        (("oboe", 0, 1.2), ("oboe", 1, 2), 1),
        (("oboe", 0, 0.95), ("oboe", 1, 2), 1),
        (("oboe", 0, 0.5), ("oboe", 1, 2), 0.5),
        (("oboe", 0, 1.8), ("oboe", 1, 2), 1.8),
        (("oboe", 0, 1.2), ("flute", 1, 2), 1.2),
        (("piano", 0, 1.2), ("piano", 1, 2), 1.2),
        (("violin", 0, 0.25), ("violin", 0.02, 0.3), 0.25),
    ],
    ids=["rings", "legato", "rest", "two oboes", "another player", "chords", "double stop"],
)
def test_where_a_note_ends(first, second, expected_s):
    notes = [DetectedNote(NoteSpan(a, b, 440), name, 1) for name, a, b in (first, second)]
    assert [note.span.offset_s for note in as_lines(notes)] == [expected_s, second[2]]
