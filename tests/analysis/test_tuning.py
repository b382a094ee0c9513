import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import tone

import engine
from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.core.tuning import estimate_tuning, midi_to_hz
from engine.core.wording import tuning_text
from engine.detection.detect import DETECTORS
from engine.export.reports import DETECTION_COLUMNS, detection_report, detection_rows
from engine.labels.names import parse_pitch
from engine.live.estimators import SoloEstimator, pitch_text
from engine.live.stream import LiveStream

SCALE = [60, 62, 64, 65, 67, 69]
INTONATION = np.array([0.18, -0.18, 0.1, -0.1, -0.18, 0.18]) * 0.9


def scale(a4_hz):
    """Some of its notes lie nearer to a neighbour when A is taken for 440 Hz."""
    f0s_hz = midi_to_hz(SCALE + INTONATION) * a4_hz / 440
    return np.concatenate([tone(f0_hz, 0.6) for f0_hz in np.tile(f0s_hz, 2)])


@given(a4_hz=st.floats(428, 452.5))
def test_the_estimate_is_the_a4_that_was_played(a4_hz):
    f0s_hz = midi_to_hz(np.array(SCALE)) * a4_hz / 440
    assert estimate_tuning(f0s_hz, [0.5] * 6) == pytest.approx(a4_hz)


@pytest.mark.parametrize("midis", [[], [69.4], [69.4] * 8, [60.3, 64.3], np.linspace(60, 64, 21)])
def test_too_little_evidence_leaves_standard_pitch(midis):
    assert estimate_tuning(midi_to_hz(np.array(midis)), [0.5] * len(midis)) == 440


@pytest.mark.parametrize("a4_hz", [430, 450])
@pytest.mark.parametrize("find", [engine.classify, engine.detect], ids=["classify", "detect"])
def test_notes_are_rounded_against_the_recordings_tuning(find, a4_hz):
    result = find(scale(a4_hz), rate_hz=RATE_HZ)
    assert [note.span.midi for note in result.notes] == 2 * SCALE
    assert result.tuning_hz == pytest.approx(a4_hz, abs=1)
    assert result.notes[5].span.f0_hz == pytest.approx(a4_hz * 2 ** (INTONATION[5] / 12), abs=1)


@pytest.mark.parametrize("method", ["templates", "cepstra", "partials"])
def test_the_published_detectors_report_the_tuning_too(method):
    assert method in DETECTORS
    detection = engine.detect(scale(450), rate_hz=RATE_HZ, method=method)
    report = detection_report("a.wav", detection)
    assert report["tuning_hz"] == pytest.approx(450, abs=1.5)
    assert {note["midi"] for note in report["notes"]} <= set(SCALE)
    row = dict(zip(DETECTION_COLUMNS, detection_rows(report)[0], strict=True))
    assert row["tuning_hz"] == report["tuning_hz"]


def test_live_input_learns_the_tuning_as_the_notes_come():
    readings = LiveStream(SoloEstimator(engine.load_model()), rate_hz=RATE_HZ).feed(scale(450))
    estimate = readings[-3].estimate
    assert estimate.tuning_hz == pytest.approx(450, abs=1.5)
    assert pitch_text(estimate.pitches_hz, estimate.tuning_hz).startswith("A4 +5")


def test_only_a_noticeable_tuning_is_mentioned():
    assert [tuning_text(a4_hz) for a4_hz in (432, 440, 442)] == ["A = 432 Hz", "", ""]


def test_the_last_keys_of_a_stretched_piano_keep_their_names():
    pitches = [20.3, 108.7, 109, 60.7]
    assert [NoteSpan(0, 1, midi_to_hz(pitch)).midi for pitch in pitches] == [21, 108, 109, 61]
    assert parse_pitch("4330 Hz") == 108
