import numpy as np
import pytest
from mixture_signals import harmonic_note

from engine.audio.types import RATE_HZ
from engine.detection.cepstra.features import (
    FEATURES,
    SourceFrames,
    cosine_basis,
    cut_frames,
    fisher_score,
    frame_spectra,
)
from engine.dsp.masks import soft_masks

LEVELS_DB = np.array([0.0, -10, -4, -20, -15, -30])
NOTE = harmonic_note(700, LEVELS_DB)


def source(samples, f0_hz=700.0, rivals_hz=()):
    spectra = frame_spectra(cut_frames(samples, np.array([0.5])))
    return SourceFrames(spectra, np.array([f0_hz]), [np.array(rivals_hz)] if rivals_hz else ())


def full_source():
    """A note whose harmonics span the spectrum, so that none is made of side lobes."""
    levels_db = -25 + 15 * np.cos(2 * np.pi * 2 * np.arange(1, 32) * 700 / RATE_HZ)
    return source(harmonic_note(700, levels_db)), levels_db - levels_db.max() + 60


def test_harmonic_structure_is_the_partials_level_above_the_floor():
    assert source(NOTE).feature("hs", 6)[0] == pytest.approx(LEVELS_DB + 60, abs=0.3)


@pytest.mark.parametrize("name", ["udc", "mudc"])
def test_uniform_cepstra_follow_equation_one(name):
    frames, levels_db = full_source()
    freqs_hz = 700.0 * np.arange(1, 32)
    scaled = freqs_hz / RATE_HZ
    if name == "mudc":
        scaled = 0.5 * np.log(1 + freqs_hz / 700) / np.log(1 + RATE_HZ / 2 / 700)
    expected = [levels_db @ np.cos(2 * np.pi * i * scaled) * (2**0.5 if i else 1) for i in range(8)]
    assert frames.feature(name, 8)[0] == pytest.approx(expected, abs=8)


def test_discrete_cepstrum_recovers_the_envelope_and_regularising_smooths_it():
    frames, levels_db = full_source()
    basis = cosine_basis(700.0 * np.arange(1, 32) / RATE_HZ, 5)
    exact, smoothed = frames.feature("dc", 5)[0], frames.feature("rdc", 5)[0]
    assert basis @ exact == pytest.approx(levels_db, abs=0.5)
    assert exact[2] == pytest.approx(15 / 2**0.5, abs=0.2)
    assert 0.9 * exact[2] < smoothed[2] < exact[2]


def test_ordinary_cepstrum_recovers_a_cosine_spectrum():
    level_db = 20 * np.cos(2 * np.pi * 3 * np.linspace(0, 0.5, 4097))
    frames = SourceFrames(10 ** (level_db[None] / 20), np.array([700.0]))
    assert frames.feature("oc", 5)[0] == pytest.approx([60, 0, 0, 20 / 2**0.5, 0], abs=0.05)


@pytest.mark.parametrize("name", FEATURES)
def test_features_ignore_level_and_survive_silence(name):
    loud, quiet = (source(NOTE * np.float32(gain)).feature(name, 20) for gain in (1, 2**-8))
    assert loud.shape == (1, 20)
    np.testing.assert_allclose(quiet, loud, rtol=1e-3, atol=0.01)
    assert np.isfinite(source(NOTE * 0).feature(name, 20)).all()


def test_soft_masks_share_collisions_by_harmonic_number():
    masks = soft_masks(np.array([200.0, 400.0]), np.array([200.0, 300.0, 400.0]), 20)
    np.testing.assert_allclose(masks, [[1, 0.5, 0.2], [0, 0.5, 0.8]], atol=1e-6)


def test_separation_brings_mfccs_closer_to_those_of_the_source_alone():
    mixture = NOTE + harmonic_note(260, [0, -3, -30, -6])
    alone = source(NOTE).feature("mfcc", 20)
    raw, masked = (source(mixture, rivals_hz=r).feature("mfcc", 20) for r in ((), (260.0,)))
    assert np.linalg.norm(masked - alone) < 0.7 * np.linalg.norm(raw - alone)


def test_fisher_score_is_the_share_of_scatter_between_classes():
    labels = np.array([0, 0, 1, 1])
    assert fisher_score(np.array([[-3.0], [-1], [1], [3]]), labels) == pytest.approx(16 / 20)
    assert fisher_score(np.array([[-1.0], [1], [-1], [1]]), labels) == pytest.approx(0)
