"""From notes to a recording, on evidence made up here."""

from dataclasses import replace

import numpy as np
import pytest

from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.recognition.default.fusion import Fusion, Outputs, fuse
from engine.recognition.pooling import (
    accompaniment,
    announcement,
    note_weights,
    pool_notes,
    tune_prior,
)
from engine.recognition.types import Evidence

INSTRUMENTS = [CATALOGUE[name] for name in ("oboe", "voice", "piano")]
# Chances of oboe, voice and piano, of an instrument at all, and of speech.
NOTES = {
    "o": (0.98, 0.01, 0.01, 0.99, 0),
    "v": (0.01, 0.98, 0.01, 0.95, 0.04),
    "s": (0.01, 0.98, 0.01, 0.1, 0.88),
}


def spoken_in(pattern):
    """Half a second for each letter: the oboe, a singing voice, or a syllable."""
    rows = np.array([NOTES[letter] for letter in pattern])
    evidence = replace(Evidence.of_solo(np.log(rows[:, :3])), pitched=rows[:, 3], spoken=rows[:, 4])
    spans = [NoteSpan(n / 2, n / 2 + 0.45, 220) for n in range(len(pattern))]
    return "".join("x" if each else "." for each in announcement(INSTRUMENTS, evidence, spans))


def test_prominent_notes_outweigh_faint_ones_and_noises_count_for_nothing():
    scores = np.log([[0.9, 0.1], [0.1, 0.9], [1e-7, 1]])
    evidence = replace(Evidence.of_solo(scores), pitched=np.array([1, 1, 0.01]))
    assert pool_notes(scores, note_weights(evidence, [9, 1, 1])).argmax() == 0
    assert pool_notes(scores, note_weights(evidence, [1, 9, 1])).argmax() == 1
    assert pool_notes(scores[:1], np.ones(1)) == pytest.approx([0.9, 0.1])
    assert not note_weights(evidence, [1, 1, 100]).any()


def test_a_tune_speaks_for_the_instrument_that_usually_plays_there_but_one_note_does_not():
    def scores(pitches):
        spans = [NoteSpan(0, 1, midi_to_hz(midi)) for midi in pitches]
        return tune_prior([CATALOGUE["violin"], CATALOGUE["cello"]], spans)

    assert scores(range(66, 78)) @ [1, -1] > 2
    assert scores(range(48, 60)) @ [1, -1] < -2
    assert not scores([72] * 10).any()


@pytest.mark.parametrize(
    ("pattern", "spoken"),
    [
        ("ssssssoooo", "xxxxxx...."),
        ("ooooossss", ".....xxxx"),
        ("ssssvvvvvvvvvvvv", "xxxx............"),
        ("oooooo", "......"),
    ],
)
def test_speech_beside_playing_or_singing_is_set_aside(pattern, spoken):
    assert spoken_in(pattern) == spoken


@pytest.mark.parametrize("pattern", ["ssssssss", "ssssvvvsssss", "s" * 200 + "ooo"])
def test_talk_with_little_else_is_no_announcement(pattern):
    assert "x" not in spoken_in(pattern)


def test_an_accompanists_note_does_not_take_the_lead_from_the_soloist():
    # The harmonic network hears a piano note; the other an oboe over a piano, or an oboe alone.
    harmonic, lead = np.log([[1e-4, 1e-4, 1, 1e-4]] * 2), np.log([[0.8, 0.01, 0.19, 1e-3]] * 2)
    outputs = Outputs(harmonic, lead, np.array([[4, -6, 4], [4, -6, -6]]))
    own, leading, behind = fuse(outputs, Fusion(), np.array([False, False, True]))
    assert own.argmax(axis=1).tolist() == [2, 2]
    assert leading[0, 0] - leading[1, 0] > 2
    assert leading[1] == pytest.approx(own[1])
    evidence = replace(Evidence.of_solo(own), accompanying=behind)
    assert accompaniment(INSTRUMENTS, evidence, np.array([1.0, 0]), 0) == "piano"
    assert accompaniment(INSTRUMENTS, evidence, np.array([0, 1.0]), 0) is None
