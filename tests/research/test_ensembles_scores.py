import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.audio.types import RATE_HZ, Audio
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.types import DetectedNote
from scripts.research.ensembles.material import Performance, sum_stems
from scripts.research.ensembles.scores import (
    Agreement,
    frame_agreement,
    line_up_agreement,
    onset_agreement,
)


def note(onset_s, offset_s, midi, instrument="oboe"):
    return DetectedNote(NoteSpan(onset_s, offset_s, midi_to_hz(midi)), instrument, 1.0)


def test_frames_count_with_and_without_the_instrument():
    true = [note(0, 1, 60), note(0, 1, 67, "flute")]
    found = [note(0.5, 1, 60), note(0, 1, 67), note(0, 0.2, 72)]
    assert frame_agreement(found, true) == Agreement(150, 170, 200)
    assert frame_agreement(found, true, by_instrument=True) == Agreement(50, 170, 200)
    assert line_up_agreement(found, true).f_measure == pytest.approx(2 / 3)


NOTES = st.lists(st.tuples(st.integers(0, 30), st.integers(60, 62)), min_size=1, max_size=12)


@given(found=NOTES, true=NOTES)
def test_onset_f_is_that_of_mir_eval(found, true):
    transcription = pytest.importorskip("mir_eval.transcription")
    found, true = ([note(step / 100, 1, midi) for step, midi in each] for each in (found, true))
    arrays = [
        np.array(column)
        for notes in (true, found)
        for column in ([(n.span.onset_s, 1) for n in notes], [n.span.f0_hz for n in notes])
    ]
    expected = transcription.precision_recall_f1_overlap(*arrays, offset_ratio=None)[2]
    assert onset_agreement(found, true).f_measure == pytest.approx(expected)


def test_an_excerpt_of_summed_stems_keeps_its_notes_in_step():
    ramp = Audio(np.arange(3 * RATE_HZ, dtype=np.float32))
    stems = [
        Performance("", ramp, (note(0, 0.5, 60), note(0.5, 2.5, midi)), (("oboe", ramp.samples),))
        for midi in (62, 69)
    ]
    mixture = sum_stems(stems, 1, 5)
    assert (mixture.audio.samples[0], mixture.audio.duration_s) == (2 * RATE_HZ, 2)
    assert mixture.notes == (note(0, 1.5, 62), note(0, 1.5, 69))
