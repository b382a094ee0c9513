"""The three published methods, trained on two synthetic instruments."""

from dataclasses import replace

import numpy as np
import pytest
from mixture_signals import mix, play, write_reeds_and_plucks

from engine.audio.types import Audio
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.cepstra import detector as cepstra_detector
from engine.detection.detect import DETECTORS, detect_audio
from engine.detection.partials import detector as partials_detector
from engine.labels.types import LabelSet
from engine.model.file import load_model, save_model
from engine.training.extend import add_instrument
from engine.training.learners import LEARNERS
from engine.training.train import train_model

PUBLISHED = [name for name in DETECTORS if name.startswith(("templates", "cepstra", "partials"))]
SPANS = [NoteSpan(0.2, 1.4, midi_to_hz(62)), NoteSpan(0.6, 1.8, midi_to_hz(68))]


DUET = Audio(mix((0.2, play("reed", 62)), (0.6, play("pluck", 68)), duration_s=2))


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    return write_reeds_and_plucks(tmp_path_factory.mktemp("notes"))


@pytest.fixture(scope="module")
def model(sounds, tmp_path_factory):
    learners = [LEARNERS["cepstra"], LEARNERS["partials"]]
    path = tmp_path_factory.mktemp("model") / "two.timbre"
    trained = train_model(LabelSet(tuple(sounds)), learners=learners, workers=1).model
    save_model(trained, path)
    return load_model(path)


@pytest.fixture
def given_notes(monkeypatch):
    spans = list(SPANS)
    for module in (cepstra_detector, partials_detector):
        monkeypatch.setattr(module, "transcribe", lambda audio, progress: spans)
    return spans


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("instrument", ["reed", "pluck"])
def test_each_method_names_a_note_on_its_own(model, given_notes, method, instrument):
    del given_notes[1]
    found = detect_audio(Audio(mix((0.2, play(instrument, 62)))), model, method=method)
    assert [player.instrument for player in found.players] == [instrument]


# The least-squares cepstra (DC, RDC) bend to any foreign peak, as they do in their paper.
@pytest.mark.parametrize("method", sorted(set(PUBLISHED) - {"cepstra-dc", "cepstra-rdc"}))
def test_each_method_names_both_notes_of_a_duet(model, given_notes, method):
    found = detect_audio(DUET, model, method=method)
    assert [(n.instrument, n.span.midi) for n in found.notes] == [("reed", 62), ("pluck", 68)]


@pytest.mark.parametrize("method", PUBLISHED)
def test_each_method_keeps_to_the_possible_instruments(model, given_notes, method):
    found = detect_audio(DUET, model, method=method, instruments=["pluck"])
    assert [note.instrument for note in found.notes] == ["pluck", "pluck"]


@pytest.mark.parametrize("method", ["templates", "cepstra", "partials"])
def test_the_presence_threshold_is_adjustable(model, given_notes, method):
    found = detect_audio(DUET, model, method=method, threshold=0.95)
    assert not found.players
    assert "threshold" in found.reason


@pytest.mark.parametrize("method", ["templates", "cepstra", "partials"])
@pytest.mark.parametrize("length", [0, 20_000])
def test_silence_has_a_reason(model, method, length):
    found = detect_audio(Audio(np.zeros(length, np.float32)), model, method=method)
    assert not found.notes
    assert found.reason


@pytest.mark.parametrize("method", ["cepstra", "partials"])
def test_notes_are_found_from_the_audio_alone(model, method):
    found = detect_audio(DUET, model, method=method)
    assert {("reed", 62), ("pluck", 68)} <= {(n.instrument, n.span.midi) for n in found.notes}


def test_an_instrument_that_a_method_has_not_learnt_is_pointed_out(model, sounds, given_notes):
    grown = add_instrument(model, "erhu", [sound.path for sound in sounds[:3]], workers=1).model
    assert not detect_audio(DUET, grown, method="templates").warnings
    for method in ("cepstra", "partials"):
        assert "not learnt erhu" in detect_audio(DUET, grown, method=method).warnings[0]
        assert not detect_audio(DUET, grown, method=method, instruments=["reed"]).warnings
        with pytest.raises(ModelError, match="added instruments need the default"):
            detect_audio(DUET, grown, method=method, instruments=["erhu"])


@pytest.mark.parametrize("slope", [0, 0.5, 1], ids=["white", "pink", "brown"])
def test_templates_match_no_noise(model, slope):
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(200_000))
    noise = np.fft.irfft(spectrum / (100 + np.arange(len(spectrum))) ** slope)
    audio = Audio((0.1 * noise / noise.std()).astype(np.float32))
    assert not detect_audio(audio, model, method="templates").notes


def test_notes_without_an_isolated_partial_are_counted(model, given_notes):
    given_notes.append(SPANS[1])
    assert "2 of 3 notes" in detect_audio(DUET, model, method="partials").warnings[0]


@pytest.mark.parametrize(("method", "key"), [("cepstra", "mudc.weights"), ("partials", "pairs")])
def test_a_missing_or_damaged_part_is_refused(model, method, key):
    damaged = {**model.parts[method], key: np.full((1, 2), 99, np.int16)}
    for parts in ({}, {method: damaged}):
        with pytest.raises(ModelError, match="trained without"):
            detect_audio(DUET, replace(model, parts=parts), method=method)
