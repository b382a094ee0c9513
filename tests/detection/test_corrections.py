"""Corrections by hand: each edit, their invariants, and what another detection makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.corrections import ALL_DELETED, Corrected, Corrections, line_up_between
from engine.detection.likeness import notes_like
from engine.detection.lineup import line_up
from engine.detection.types import DetectedNote, Detection, Player
from engine.transcription.notes import transcribe_with_certainty

ROWS = [(0, 1, 48, "cello"), (0, 1, 72, "viola"), (1, 2, 50, "cello"), (1, 3, 74, "viola")]
DRUMS = Player("drums", 0.5, 0.9, has_notes=False)


def detection(rows, *others):
    notes = [DetectedNote(NoteSpan(a, b, midi_to_hz(m)), name, 0.5) for a, b, m, name in rows]
    notes.sort(key=lambda note: (note.span.onset_s, note.span.f0_hz))
    return Detection("test", 20.0, (*line_up(notes), *others), tuple(notes))


def rows_of(found, corrections):
    notes = Corrected(found, corrections).detection.notes
    return [(n.span.onset_s, n.span.offset_s, n.span.midi, n.player) for n in notes]


FOUND = detection(ROWS, DRUMS)
FRESH = Corrected(FOUND, Corrections())


def test_each_edit():
    assert rows_of(FOUND, FRESH.reassign([1], "violin", 2))[1] == (0, 1, 72, "violin 2")
    assert rows_of(FOUND, FRESH.delete([0, 3])) == ROWS[1:3]
    assert rows_of(FOUND, FRESH.transpose([3], -1))[3] == (1, 3, 73, "viola")
    halves = [(1, 2.5, 74, "viola"), (2.5, 3, 74, "viola")]
    assert rows_of(FOUND, FRESH.split([0, 3], 2.5)) == ROWS[:3] + halves
    assert rows_of(FOUND, FRESH.merge([1, 3])) == [ROWS[0], (0, 3, 74, "viola"), ROWS[2]]
    assert not any([FRESH.transpose([3], 40), FRESH.split([0], 0.999), FRESH.merge([0])])


def test_the_line_up_follows():
    players = Corrected(FOUND, FRESH.reassign([1, 3], "violin")).detection.players
    assert players == (Player("violin", 1.0, 1.0), Player("cello", 2 / 3, 0.5), DRUMS)
    assert Corrected(detection(ROWS), FRESH.delete(range(4))).detection.reason == ALL_DELETED
    assert line_up_between(FOUND, 2.0, 2.5) == (Player("viola", 1.0, 0.5), DRUMS)


def test_another_detection_keeps_the_corrections():
    corrections = Corrected(FOUND, FRESH.reassign([3], "violin")).transpose([0], 12)
    corrections = Corrected(FOUND, corrections).delete([2])
    # Other names and times, and the last note in two pieces.
    other = [(0.03, 1.1, 48, "tuba"), (0, 0.9, 72, "oboe"), (1.1, 2.1, 50, "tuba")]
    other += [(1, 1.8, 74, "oboe"), (1.8, 3.1, 74, "oboe")]
    wanted = [(0, 1, 60, "tuba"), other[1], (1, 3, 74, "violin")]
    assert rows_of(detection(other), corrections) == wanted
    already_right = [(0.03, 1.1, 60, "tuba"), *other[1:]]
    assert rows_of(detection(already_right), corrections) == wanted


def test_a_longer_note_loses_only_the_corrected_stretch():
    longer = detection([(0, 2.5, 72, "oboe")])
    wanted = [(0, 1, 72, "flute"), (1, 2.5, 72, "oboe")]
    assert rows_of(longer, FRESH.reassign([1], "flute")) == wanted


def test_an_excerpt_has_its_corrections_in_its_own_time():
    corrections = FRESH.reassign([1, 3], "violin").between(2.0, 4.0)
    assert rows_of(detection([(0, 1, 74, "viola")]), corrections) == [(0, 1, 74, "violin")]


NOTES = st.lists(
    st.tuples(st.integers(0, 5), st.integers(58, 62), st.sampled_from(["oboe", "horn"])),
    min_size=1, max_size=10, unique_by=lambda row: row[:2],
)  # fmt: skip
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["reassign", "delete", "transpose", "split", "merge"]),
        st.sets(st.integers(0, 30), min_size=1, max_size=3),
    ),
    max_size=5,
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(NOTES, EDITS, st.floats(-0.05, 0.05))
def test_edits_touch_only_their_notes_and_outlast_small_differences(notes, edits, shift_s):
    rows = [(1 + beat, 2 + beat, midi, name) for beat, midi, name in notes]
    found, corrections = detection(rows), Corrections()
    for kind, picks in edits:
        before = Corrected(found, corrections)
        old = before.detection.notes
        indices = {pick % len(old) for pick in picks} if old else set()
        extra = {"reassign": ("flute", 2), "transpose": (1,)}.get(kind, ())
        corrections = getattr(before, kind)(indices, *extra)
        after = Corrected(found, corrections).detection
        count = len(indices)
        grown = {"delete": -count, "split": count, "merge": min(1 - count, 0)}.get(kind, 0)
        assert len(after.notes) == len(old) + grown
        assert {note for i, note in enumerate(old) if i not in indices} <= set(after.notes)
        assert {player.name for player in after.players} == {note.player for note in after.notes}
        assert list(after.notes) == sorted(after.notes, key=lambda note: note.span.onset_s)
    shifted = detection([(a + shift_s, b + shift_s, m + 0.2, name) for a, b, m, name in rows])
    here, there = (
        sorted((round(a), m, name) for a, _, m, name in rows_of(each, corrections))
        for each in (found, shifted)
    )
    assert here == there


def test_one_note_finds_its_players_others_in_a_real_duet(shared):
    folder, stretch = shared / "data/performances/urmp", slice(2 * RATE_HZ, 12 * RATE_HZ)
    names = ("miserere-40_3_oboe", "miserere-40_5_bassoon")
    parts = [read_audio(folder / f"{name}.ogg").samples[stretch] for name in names]
    spans = [
        (note.span, player)
        for player, part in enumerate(parts)
        for note in transcribe_with_certainty(Audio(part))
        if note.span.duration_s > 0.2
    ]
    spans.sort(key=lambda pair: pair[0].onset_s)
    is_oboe = np.array([player == 0 for _, player in spans])
    notes = [DetectedNote(span, "viola", 0.5) for span, _ in spans]
    example = max(np.flatnonzero(is_oboe).tolist(), key=lambda i: notes[i].span.duration_s)
    notes[example] = replace(notes[example], instrument="oboe")
    alike = list(notes_like(Audio(sum(parts)), notes, [example], range(len(notes))))
    assert is_oboe[alike].mean() == pytest.approx(1, abs=0.15)
    assert len(alike) >= 0.6 * (is_oboe.sum() - 1)
