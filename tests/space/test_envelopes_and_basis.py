"""Envelopes and the space, on spectra whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dct
from signals import analyse_single_note, audio_of, tone
from sklearn.decomposition import PCA

from engine.analysis.harmonics import analyse_note
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.dsp.mel import MEL_CENTRES_HZ, dct_basis
from engine.model.file import load_model
from engine.model.queries import note_path
from engine.space.basis import fit_space
from engine.space.envelopes import envelopes, interpolate, make_grid
from engine.space.settings import DEFAULT, OPTIONS, PAPERS, Settings
from engine.space.spectra import Spectra, sketch_note, spectra_of

GRID_HZ = make_grid(DEFAULT, np.array([60]))


def spectra(f0_hz, shape, bandwidth_hz=20_000):
    ratios = np.arange(1, bandwidth_hz // f0_hz + 1)
    levels_db = shape(f0_hz * ratios)[None]
    return Spectra(np.zeros(1), np.array([f0_hz]), ratios, levels_db, np.zeros(1), bandwidth_hz)


def formant(freqs_hz):
    return -40 + 30 * np.exp(-np.square((freqs_hz - 3000) / 1200))


def smooth_envelopes(count=300):
    random = np.random.default_rng(0)
    weights = random.standard_normal((count, 6)) * [50, 40, 25, 15, 9, 5]
    return -40 + weights @ dct_basis(40)[:6] + 0.3 * random.standard_normal((count, 40))


def space_of(frames_db, settings):
    notes = list(frames_db[:, None])
    return fit_space(notes, np.ones(len(notes)), settings=settings, grid_hz=GRID_HZ)


def test_the_papers_grid_steps_by_494_hz_and_the_default_one_resolves_a_tuba():
    assert np.diff(make_grid(PAPERS, np.array([60, 83]))) == pytest.approx(494, abs=0.2)
    assert np.count_nonzero(GRID_HZ < 500) >= 7


@pytest.mark.parametrize("representation", ["linear", "cubic"])
def test_interpolation_keeps_a_formant_in_place_at_any_pitch(representation):
    settings = Settings(representation=representation)
    for f0_hz in (55.0, 220.0, 440.0):
        found = envelopes(spectra(f0_hz, formant), settings, GRID_HZ)[0]
        assert found == pytest.approx(formant(GRID_HZ), abs=1.1)


def test_partial_indexing_moves_a_formant_with_the_pitch():
    settings = Settings(representation="partials")
    grid_hz = make_grid(settings, np.array([60]))
    peaks = [envelopes(spectra(f0, formant), settings, grid_hz).argmax() + 1 for f0 in (250, 500)]
    assert peaks == [12, 6]


def test_the_cubic_is_exact_on_a_parabola_and_the_ends_are_held():
    values, positions = np.square(np.arange(8.0))[None], np.array([-3, 1.5, 4.25, 20])
    assert interpolate(values, positions, cubic=True)[0] == pytest.approx([0, 2.25, 18.0625, 49])
    assert interpolate(values, positions)[0] == pytest.approx([0, 2.5, 18.25, 49])


def test_mfccs_are_the_cosine_transform_of_mel_bands_with_or_without_the_audio():
    settings = Settings(representation="mfcc", level="note", dimensions=13)
    frames_db = smooth_envelopes()
    space = space_of(frames_db, settings)
    expected = dct(frames_db - frames_db.mean(axis=0), norm="ortho")[:, :13]
    assert space.project(frames_db) == pytest.approx(expected / expected.std(axis=0), abs=1e-3)

    audio = audio_of(tone(200, levels_db=formant(200 * np.arange(1, 56))))
    harmonics = analyse_note(audio, NoteSpan(0, 0.8, 200)).harmonics
    heard, inferred = (
        envelopes(spectra_of(harmonics, audio=source), settings, MEL_CENTRES_HZ)[40]
        for source in (audio, None)
    )
    assert MEL_CENTRES_HZ[heard.argmax()] == pytest.approx(3000, abs=200)
    assert inferred[2:36] == pytest.approx(heard[2:36], abs=1)


def test_the_space_is_scikit_learns_whitened_pca():
    frames_db = smooth_envelopes()
    space = space_of(frames_db, Settings(level="note", dimensions=5))
    reference = PCA(5, whiten=True).fit(frames_db)
    points, expected = space.project(frames_db), reference.transform(frames_db)
    assert np.abs(points) == pytest.approx(np.abs(expected), abs=0.01)
    assert space.explained_variance == pytest.approx(reference.explained_variance_ratio_, abs=1e-5)
    rebuilt = reference.inverse_transform(expected)
    assert space.back_project(points) == pytest.approx(rebuilt, abs=0.01)


@given(st.lists(st.floats(-3, 3), min_size=16, max_size=16), st.floats(-60, 60))
def test_a_point_survives_back_projection_and_any_gain(point, gain_db):
    space = load_model().space
    found, found_db = space.decompose(space.back_project(np.array(point)) + gain_db)
    assert found == pytest.approx(point, abs=1e-3)
    assert found_db == pytest.approx(gain_db, abs=1e-3)


def test_bands_above_the_bandwidth_are_missing_data_not_silence():
    assert np.array_equal(
        np.isnan(envelopes(spectra(220.0, formant, 4000), DEFAULT, GRID_HZ)[0]), GRID_HZ > 4000
    )
    frames_db = smooth_envelopes()
    space = space_of(frames_db, Settings(dimensions=5))

    def error(top_db):
        moved = space.project(np.where(GRID_HZ > 7400, top_db, frames_db))
        return np.abs(moved - space.project(frames_db))[:, :3].mean()

    assert error(np.nan) < 0.1 < 0.5 < error(-100)


def test_narrow_recordings_do_not_bend_the_axes():
    frames_db = smooth_envelopes()
    cut_db = frames_db.copy()
    cut_db[::3, GRID_HZ > 7400] = np.nan
    whole, cut = (space_of(each, Settings(dimensions=5)) for each in (frames_db, cut_db))
    assert np.abs(np.sum(whole.basis * cut.basis, axis=1)).min() > 0.99


@given(st.floats(-60, 6))
def test_the_level_of_a_recording_does_not_move_its_path(gain_db):
    model, samples = load_model(), tone(196, 0.3)
    loud = analyse_single_note(audio_of(samples))
    quiet = analyse_single_note(audio_of(samples * 10 ** (gain_db / 20)))
    assert note_path(model, quiet) == pytest.approx(note_path(model, loud), abs=0.02)


def test_a_sketch_is_short_and_keeps_the_segments_times():
    note = analyse_single_note(audio_of(tone(220, 4, attack_s=0.1, release_s=0.4)))
    sketch = sketch_note(note)
    assert len(sketch.spectra.times_s) < 100 < len(note.harmonics.times_s)
    for kept in (sketch, sketch.within(10)):
        found = kept.spectra.times_s[[kept.attack_end, kept.release_start]]
        bounds = [note.segments.attack_end, note.segments.release_start]
        assert found == pytest.approx(note.harmonics.times_s[bounds])


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_every_setting_refuses_what_it_does_not_declare(option):
    assert getattr(DEFAULT, option.name) == option.default
    beyond = (option.limits[0] - 1, option.limits[1] + 1, 30.0) if option.limits else ("other",)
    for value in (*beyond, None, True, []):
        with pytest.raises(ModelError, match=option.name):
            replace(DEFAULT, **{option.name: value})
