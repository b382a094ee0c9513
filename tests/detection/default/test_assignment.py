"""The whole-piece reasoning, on made-up judgements."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.audio.types import Audio
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.default.assignment import FALSE_NOTE, assign_notes
from engine.detection.default.voices import NoteScores, Overlaps, PianoRoll
from engine.detection.lineup import NONE_ABOVE_THRESHOLD, is_ensemble, make_detection
from engine.detection.types import DetectedNote
from engine.transcription.notes import TranscribedNote

NAMES = ("flute", "oboe", "violin", "viola", "bassoon", "piano", "harp")
NO_AUDIO = Audio(np.zeros(0, np.float32))


def line(midi, odds, *, count=20, start_s=0.0, certainty=0.95):
    """Half-second notes around `midi`, each judged with the given odds."""
    return [
        (NoteSpan(onset_s, onset_s + 0.5, midi_to_hz(midi + step % 3)), certainty, odds)
        for step, onset_s in enumerate(start_s + 0.5 * np.arange(count))
    ]


def assigned(*lines):
    """The instrument of each note, line by line."""
    notes = [note for each in lines for note in each]
    order = np.argsort([span.onset_s for span, _, _ in notes], kind="stable")
    roll = PianoRoll.of([TranscribedNote(*notes[index][:2]) for index in order])
    odds = np.array([[notes[index][2].get(name, 0.005) for name in NAMES] for index in order])
    timbres = np.sqrt(odds / odds.sum(axis=1, keepdims=True))
    scored = NoteScores(np.arange(len(roll)), np.log(odds), timbres, np.ones(len(roll)))
    chosen = assign_notes(roll, scored, [CATALOGUE[name] for name in NAMES]).instrument
    names = iter(
        None if index == FALSE_NOTE else NAMES[index] for index in chosen[np.argsort(order)]
    )
    return [{next(names) for _ in each} for each in lines]


def test_a_stray_verdict_follows_its_voice():
    melody = line(76, {"flute": 0.7, "oboe": 0.2})
    melody[7] = (*melody[7][:2], {"oboe": 0.9, "flute": 0.03})
    assert assigned(melody, line(48, {"bassoon": 0.9})) == [{"flute"}, {"bassoon"}]


def test_a_second_voice_that_could_be_either_goes_to_the_free_instrument():
    first, second = line(79, {"violin": 0.9}), line(62, {"violin": 0.5, "viola": 0.42})
    assert assigned(first, second) == [{"violin"}, {"viola"}]


def test_two_of_one_instrument_stay_so():
    assert assigned(line(79, {"flute": 0.9}), line(72, {"flute": 0.9})) == [{"flute"}, {"flute"}]


def test_a_piano_keeps_both_hands():
    hands = line(72, {"piano": 0.9}), line(45, {"piano": 0.42, "harp": 0.5})
    assert assigned(*hands) == [{"piano"}, {"piano"}]


def test_a_doubtful_overtone_is_dismissed():
    overtone = line(84, {"oboe": 0.5, "flute": 0.4}, count=2, certainty=0.55)
    assert assigned(line(72, {"oboe": 0.9}), overtone) == [{"oboe"}, {None}]


def test_instruments_that_take_turns_in_a_long_piece_are_both_found():
    first = line(74, {"flute": 0.9}, count=500)
    second = line(74, {"violin": 0.9}, count=200, start_s=255)
    assert assigned(first, second) == [{"flute"}, {"violin"}]


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8)), min_size=1, max_size=12))
def test_overlaps_are_those_of_every_pair(times):
    spans = [NoteSpan(start, start + length, 440) for start, length in sorted(times)]
    covered = Overlaps.of(PianoRoll.of([TranscribedNote(span, 1.0) for span in spans]))
    expected = [
        sum(max(min(a.offset_s, b.offset_s) - max(a.onset_s, b.onset_s), 0) for b in spans)
        / a.duration_s
        - 1
        for a in spans
    ]
    assert covered.covered_by(np.ones((len(spans), 1)))[:, 0] == pytest.approx(expected)


def detection(*notes, threshold=0.05, confidence=0.6):
    found = [DetectedNote(NoteSpan(a, b, 440), name, confidence) for name, a, b in notes]
    return make_detection("test", NO_AUDIO, found, threshold=threshold)


def test_shares_are_of_the_sounding_time_and_the_threshold_drops_players():
    notes = [("oboe", 0, 6), ("oboe", 4, 8), ("flute", 20, 22), ("viola", 0, 0.4)]
    shares = [(player.instrument, player.share) for player in detection(*notes).players]
    assert shares == [("oboe", pytest.approx(0.8)), ("flute", pytest.approx(0.2))]
    assert len(detection(*notes).notes) == 3
    assert len(detection(*notes, threshold=0).players) == 3
    assert detection(*notes, threshold=0.9).reason == NONE_ABOVE_THRESHOLD


@pytest.mark.parametrize(
    ("notes", "confidence", "expected"),
    [
        ([], 0.9, False),
        ([("piano", 0, 4)] * 4, 0.9, False),
        ([("piano", 0, 4), ("harp", 0, 4)], 0.5, False),
        ([("violin", 0, 4), ("violin", 0, 3)], 0.9, False),
        ([("violin", 0, 4), ("viola", 4, 8)], 0.9, False),
        ([("oboe", 0, 4), ("trumpet", 4, 8)], 0.4, False),
        ([("oboe", 0, 4), ("trumpet", 4, 8)], 0.9, True),
        ([("flute", 0, 4), ("flute", 0, 4)], 0.9, True),
        ([("flute", 0, 4), ("piano", 1, 5)], 0.4, True),
    ],
)
def test_solo_or_ensemble(notes, confidence, expected):
    assert is_ensemble(detection(*notes, confidence=confidence)) is expected
