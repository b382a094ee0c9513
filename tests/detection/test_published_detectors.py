"""The three published methods and their experiments, trained on two synthetic instruments."""

from dataclasses import replace

import numpy as np
import pytest
from mixture_signals import harmonic_note, mix

from engine.audio.types import Audio
from engine.audio.writing import write_wav
from engine.core.errors import ModelError, TableError
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.cepstra import detector as cepstra_detector
from engine.detection.detect import DETECTORS, detect_audio
from engine.detection.partials import detector as partials_detector
from engine.evaluation import mixtures
from engine.evaluation.mixture_material import prepare_material, split_for_mixtures
from engine.evaluation.mixtures import draw_notes, mix_notes
from engine.labels.types import LabelledSound, LabelSet
from engine.model.file import load_model, save_model
from engine.training.extend import add_instrument
from engine.training.learners import LEARNERS
from engine.training.train import train_model
from scripts.research.papers import isolated_partials
from scripts.research.papers import mixtures as paper_mixtures

PUBLISHED = [name for name in DETECTORS if name.startswith(("templates", "cepstra", "partials"))]
SPANS = [NoteSpan(0.2, 1.4, midi_to_hz(62)), NoteSpan(0.6, 1.8, midi_to_hz(68))]


def play(instrument, midi, duration_s=1.2):
    """A bright, steady "reed" with vibrato, or a dull, decaying "pluck"."""
    numbers = np.arange(16)
    if instrument == "reed":
        return harmonic_note(midi_to_hz(midi), -1.5 * numbers, duration_s, vibrato=0.003) / 2
    return harmonic_note(midi_to_hz(midi), -7.0 * numbers, duration_s, decay_db_per_s=20) * 3


DUET = Audio(mix((0.2, play("reed", 62)), (0.6, play("pluck", 68)), duration_s=2))


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    folder, labelled = tmp_path_factory.mktemp("notes"), []
    for instrument in ("pluck", "reed"):
        for index, midi in enumerate(range(57, 75, 2)):
            path = folder / f"{instrument}{midi}.wav"
            # Lengths and attacks vary, or the thresholds would hinge on a few milliseconds.
            note = play(instrument, midi, (0.4, 1.2, 0.8, 1.4)[index % 4])
            attack = np.minimum(np.arange(len(note)) / (400 * index + 1), 1)
            write_wav(path, mix((0.1, note * attack)))
            collection = "a" if index % 3 == 1 else "b"
            labelled.append(LabelledSound(path, instrument, midi=midi, collection=collection))
    return labelled


@pytest.fixture(scope="module")
def model(sounds, tmp_path_factory):
    learners = [LEARNERS["cepstra"], LEARNERS["partials"]]
    path = tmp_path_factory.mktemp("model") / "two.timbre"
    trained = train_model(LabelSet(tuple(sounds)), learners=learners, workers=1).model
    save_model(trained, path)
    return load_model(path)


@pytest.fixture(scope="module")
def material(sounds):
    return prepare_material(*split_for_mixtures(sounds, left_out="a"))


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


def test_the_test_collection_stays_out_of_training(material, sounds):
    assert {note.label.collection for note in material.training} == {"b"}
    assert material.protocol.endswith("of 2; a left out.")
    train, test = split_for_mixtures([replace(sound, collection="") for sound in sounds])
    assert (len(train), len(test)) == (12, 6)
    assert not set(train) & set(test)
    assert prepare_material(train, test).protocol.endswith("within-collection.")


def test_one_instrument_makes_no_mixtures(sounds):
    with pytest.raises(TableError, match="two instruments"):
        prepare_material(sounds[:2], sounds[2:4])


def test_noise_is_added_at_the_stated_level(material):
    notes = material.held["reed"][:1]
    clean, noisy = (mix_notes(notes, snr_db=snr_db).audio.samples for snr_db in (None, 20))
    assert (noisy - clean).std() == pytest.approx(notes[0].samples.std() / 10, rel=0.02)


def test_two_distinct_instruments_come_close_to_the_highest_fisher_score(material):
    scores = mixtures.fisher_by_dimension(material).series
    assert len(scores) == 7
    assert scores["MUDC"] == pytest.approx([1] * len(mixtures.ORDERS), abs=0.05)


def test_every_method_is_measured_against_polyphony_and_noise(material):
    by_voices = mixtures.accuracy_by_polyphony(material, mixtures=2)
    by_noise = mixtures.accuracy_by_noise(material, mixtures=2)
    assert len(by_voices.series) == len(by_noise.series) == len(PUBLISHED)
    for method in ("Templates, likelihood", "MUDC", "Isolated partials"):
        assert by_voices.series[method][0] == 100
    assert by_noise.series["MUDC"][-1] > by_noise.series["MUDC"][0]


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
