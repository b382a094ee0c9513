import numpy as np
import pytest
from signals import tone

from engine.audio.types import Audio
from engine.core.notes import NoteSpan
from engine.detection.default.note_scoring import Unmixer
from engine.detection.default.voices import PianoRoll
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.transcription.notes import TranscribedNote


def drawn(pitches_hz, index, **options):
    audio = Audio(sum(tone(f0_hz, 1.0) for f0_hz in pitches_hz))
    roll = PianoRoll.of([TranscribedNote(NoteSpan(0, 1, f0_hz), 1.0) for f0_hz in pitches_hz])
    return Unmixer(audio, roll, -0.2, 1.2).note(index, -0.15, 1.15, **options)


def levels_db(excerpt, freqs_hz):
    """Levels in the middle of the note, against the first of `freqs_hz`."""
    middle = excerpt.samples[6000:14000] * np.hanning(8000)
    spectrum = np.abs(np.fft.rfft(middle, NARROW_RATE_HZ))[freqs_hz]
    return 20 * np.log10(spectrum / spectrum[0])


def test_the_other_note_is_masked_and_the_own_partials_stay():
    excerpt = drawn([300, 430], 0)
    assert levels_db(excerpt, [300, 600]) == pytest.approx([0, -6], abs=1)
    assert levels_db(excerpt, [300, 430])[1] < -25
    assert levels_db(drawn([300, 430], 0, masked=False), [300, 430]) == pytest.approx(
        [0, 0], abs=0.1
    )


def test_a_lone_note_comes_back_pure_and_on_time():
    excerpt = drawn([440], 0)
    loud_s = excerpt.start_s + np.flatnonzero(np.abs(excerpt.samples) > 0.2) / NARROW_RATE_HZ
    assert loud_s[[0, -1]] == pytest.approx([0, 1], abs=0.015)
    assert excerpt.purity == pytest.approx(1, abs=0.01)


def test_an_octave_doubling_is_less_pure_than_a_tritone():
    assert drawn([220, 440], 1).purity < drawn([311, 440], 1).purity - 0.1
