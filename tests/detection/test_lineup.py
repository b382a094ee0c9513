"""From labelled notes to a line-up."""

from dataclasses import replace

import numpy as np
import pytest

from engine.audio.types import Audio
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.detection.lineup import (
    NONE_ABOVE_THRESHOLD,
    TOO_DENSE,
    is_ensemble,
    make_detection,
    playing_times,
)
from engine.detection.types import DetectedNote, DetectionOptions

NO_AUDIO = Audio(np.zeros(0, np.float32))


def detection(*notes, confidence=0.6, **options):
    found = [DetectedNote(NoteSpan(a, b, 440), name, confidence) for name, a, b in notes]
    return make_detection("test", NO_AUDIO, found, options=DetectionOptions(**options))


def test_shares_are_of_the_sounding_time_and_the_threshold_drops_players():
    notes = [("oboe", 0, 6), ("oboe", 4, 8), ("flute", 20, 22), ("viola", 0, 0.4)]
    shares = [(player.instrument, player.share) for player in detection(*notes).players]
    assert shares == [("oboe", pytest.approx(0.8)), ("flute", pytest.approx(0.2))]
    assert len(detection(*notes).notes) == 3
    assert len(detection(*notes, threshold=0).players) == 3
    assert detection(*notes, threshold=0.9).reason == NONE_ABOVE_THRESHOLD


def test_a_short_entry_in_a_long_recording_stays_if_it_is_sure():
    notes = [("oboe", 0, 300), ("flute", 100, 104), ("viola", 10, 12), ("viola", 200, 202)]

    def listed(**options):
        return [player.instrument for player in detection(*notes, **options).players]

    assert listed(confidence=0.9) == ["oboe", "flute"]
    assert listed(confidence=0.6) == listed(confidence=0.9, threshold=0.1) == ["oboe"]


def test_music_too_dense_to_follow_is_no_solo():
    organ = detection(("organ", 0, 4))
    assert not is_ensemble(organ) and is_ensemble(replace(organ, warnings=(TOO_DENSE,)))


def test_playing_times_are_parted_by_long_rests_only():
    spans = [NoteSpan(a, b, 440) for a, b in ((0, 9), (1, 2), (11, 12), (40, 41))]
    assert playing_times(spans) == [(0, 12), (40, 41)]


def test_a_given_line_up_is_listed_whole_however_little_each_plays():
    found = detection(("oboe", 0, 9), ("viola", 0, 0.1), line_up=("oboe", "viola", "oboe"))
    assert [(each.name, each.share > 0) for each in found.players] == [
        ("oboe", True), ("viola", True), ("oboe 2", False)
    ]  # fmt: skip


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
        ([(name, 4 * i, 4 * i + 4) for i, name in enumerate(list(CATALOGUE)[:12])], 0.9, True),
        ([("flute", 0, 4), ("flute", 0, 4)], 0.9, True),
        ([("flute", 0, 4), ("piano", 1, 5)], 0.4, True),
    ],
)
def test_solo_or_ensemble(notes, confidence, expected):
    assert is_ensemble(detection(*notes, confidence=confidence)) is expected
