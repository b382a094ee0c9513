import numpy as np
import pytest
from signals import audio_of, noise, silence

from engine.analysis.unpitched import unpitched_note
from engine.model.file import load_model
from engine.model.queries import note_path


def test_white_noise_has_a_level_spectrum_that_holds_its_power():
    note = unpitched_note(audio_of(silence(0.5), noise(1, -20)))
    assert (note.span.onset_s, note.span.offset_s) == pytest.approx((0.5, 1.5), abs=0.01)
    assert np.ptp(note.harmonics.levels_db[3:-3].mean(axis=0)) < 3
    # A sinusoid of that RMS reads -17 dB, and a tenth of the noise lies above the top.
    assert np.median(note.harmonics.loudness_db) == pytest.approx(-17.4, abs=0.3)
    assert unpitched_note(audio_of(silence(0.5))) is None


def test_a_noise_that_brightens_travels_from_the_dull_one_to_the_bright_one():
    model, bright = load_model(), noise(0.4)
    dull = np.convolve(bright, 0.3 * 0.95 ** np.arange(200), "same")
    start, end, path = (
        note_path(model, unpitched_note(audio_of(*pieces)))
        for pieces in ([dull], [bright], [dull, bright])
    )
    start, end = start.mean(axis=0), end.mean(axis=0)
    shares = (path - start) @ (end - start) / np.square(end - start).sum()
    assert [shares[:30].mean(), shares[-30:].mean()] == pytest.approx([0, 1], abs=0.1)
