"""The mixture papers' experiments, on two synthetic instruments."""

import numpy as np
import pytest
from mixture_signals import write_reeds_and_plucks

from engine.audio.types import RATE_HZ
from engine.detection.partials import features
from engine.detection.partials.features import LONGEST_FRAME_S
from engine.detection.partials.isolation import frame_spectrum
from engine.evaluation.mixture_material import prepare_material, split_for_mixtures
from engine.evaluation.mixtures import draw_notes, mix_notes
from scripts.research.papers import isolated_partials
from scripts.research.papers import mixtures as paper_mixtures


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    return write_reeds_and_plucks(tmp_path_factory.mktemp("notes"))


@pytest.fixture(scope="module")
def material(sounds):
    return prepare_material(*split_for_mixtures(sounds, left_out="a"))


def test_the_papers_protocols_run_on_any_material(material):
    assert paper_mixtures.template_accuracy(material, mixtures=2).series["Onsets found"][0] == 100
    assert paper_mixtures.cepstra_by_polyphony(material, mixtures=4).series["UDC"][0] == 100
    assert isolated_partials.accuracy_by_partial_count(material, mixtures=2).series["Ours"][0] > 70
    line_up = isolated_partials.partials_line_up(material, mixtures=2)
    assert line_up.series["Precision, notes given"][0] == 100


def test_a_voice_of_a_sequence_keeps_its_instrument_and_plays_one_note_at_a_time(material):
    notes = draw_notes(material, 2, np.random.default_rng(0), rounds=3)
    mixture = mix_notes(notes, stagger_s=0.35, longest_s=0.7)
    assert mixture.instruments == mixture.instruments[:2] * 3
    for span, following in zip(mixture.spans, mixture.spans[2:], strict=False):
        assert span.offset_s == pytest.approx(following.onset_s, abs=1e-3)
    assert paper_mixtures.sequence_accuracy(material, mixtures=2).series["Euclidean"][0] > 70


def test_the_error_experiments_give_the_errors_that_they_state(material, monkeypatch):
    true_hz = np.array([n.example.span.f0_hz for notes in material.held.values() for n in notes])

    def fussy(mixture, _):
        """Right unless the pitch is no held note's, or the onset is over 0.2 s early."""
        return [
            name if span.f0_hz in true_hz and not 0.11 < span.onset_s < 0.275 else None
            for span, name in zip(mixture.spans, mixture.instruments, strict=True)
        ]

    monkeypatch.setattr(isolated_partials, "ask_partials", fussy)
    assert isolated_partials.accuracy_in_noise(material, mixtures=2).series["Ours"] == [100] * 4
    assert isolated_partials.accuracy_by_pitch_error(material, mixtures=2).series["Ours"] == [0] * 7
    early = isolated_partials.accuracy_by_onset_error(material, mixtures=4).series
    assert early["all in common"][:4] == [100, 100, 0, 0]
    assert np.isnan(early["1/3 in common"]).all()  # No two of these notes lie a fifth apart.


def test_each_instrument_of_a_duet_is_counted_apart(material, monkeypatch):
    def always_reed(duet, templates, names):
        return {"likelihood": ["reed", "reed"], "euclidean": list(duet.instruments)}

    monkeypatch.setattr(paper_mixtures, "ask_templates", always_reed)
    curves = paper_mixtures.templates_by_instrument(material, mixtures=3)
    assert curves.x == ("pluck", "reed")
    assert curves.series["Onsets found"] == curves.series["Euclidean"] == [3, 3]
    assert curves.series["Likelihood"] == [0, 3]


def test_whole_notes_lengthen_the_frames_of_training_and_test(material, monkeypatch):
    frames_s = []

    def recorded(samples):
        frames_s.append(len(samples) / RATE_HZ)
        return frame_spectrum(samples)

    material.model  # noqa: B018 (fitted before the frames are recorded)
    monkeypatch.setattr(features, "frame_spectrum", recorded)
    isolated_partials.accuracy_by_partial_count(material, mixtures=1)
    assert max(frames_s) == pytest.approx(LONGEST_FRAME_S, abs=1e-3)
    frames_s.clear()
    isolated_partials.accuracy_by_partial_count(material, mixtures=1, whole_notes=True)
    training = len(material.training)
    assert min(max(frames_s[:training]), max(frames_s[training:])) > 1
