import numpy as np
import pytest
import soundfile
from signals import audio_of, noise, tone

from engine.audio.types import RATE_HZ
from engine.core.tuning import midi_to_hz
from engine.dsp.degrade import CONDITIONS, rms, room_response
from engine.evaluation.metrics import Predictions
from engine.labels.types import LabelledSound
from engine.recognition.default import harmonic_features as m
from engine.recognition.default.recogniser import Recogniser
from scripts.research.recogniser_v1.bank import load_sources
from scripts.research.recogniser_v1.batches import Batches
from scripts.research.recogniser_v1.calibration import fit_temperature, tempered
from scripts.research.recogniser_v1.examples import read_examples, write_examples

SHAPES = {"clarinet": [-20, -60, -24, -60, -28], "oboe": [-32, -20, -22, -30, -34]}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    sounds = []
    for collection, names in {"one": SHAPES, "two": ["oboe"]}.items():
        for name in names:
            for midi in (60, 63, 66):
                path = folder / f"{collection}-{name}-{midi}.wav"
                soundfile.write(path, tone(midi_to_hz(midi), levels_db=SHAPES[name]), RATE_HZ)
                sounds.append(LabelledSound(path, name, midi=midi, collection=collection))
    write_examples(folder / "examples.npz", load_sources(sounds), per_worth=120, seed=0)
    return read_examples([folder / "examples.npz"])


def test_staged_notes_are_measured_at_their_own_pitch(examples):
    midi = np.concatenate([rows[:, 0, m.MIDI] for rows in examples.measured])
    assert len(midi) > 100
    assert np.mean((midi > 57) & (midi < 69)) > 0.93


def test_a_left_out_collection_is_never_drawn(examples):
    batches = Batches(examples, left_out=["one"], size=16, seed=0)
    assert (batches.instruments, batches.collections) == (["oboe"], ["two"])
    allowed = {
        rows.tobytes()
        for measured, sources in zip(examples.measured, examples.source_of, strict=True)
        for rows in measured[examples.collection[sources] == "two"]
    }
    assert {rows.tobytes() for rows in batches.sample(200)} <= allowed


def test_a_network_trained_in_pytorch_runs_in_numpy(examples):
    pytest.importorskip("torch", reason="PyTorch is needed only to rebuild the networks")
    from scripts.research.recogniser_v1.learning import Recipe, train_network

    recogniser = Recogniser(
        train_network(examples, Recipe(members=2, steps=120, batch_size=32, width=32))
    )
    for measured, sources in zip(examples.measured[:3], examples.source_of, strict=False):
        guesses = recogniser.score(recogniser.summarise(list(measured))).instruments.argmax(axis=1)
        assert np.mean(np.array(list(SHAPES))[guesses] == examples.instrument[sources]) > 0.85


def test_overconfidence_is_cooled_until_it_is_honest():
    random = np.random.default_rng(0)
    chance = random.uniform(0.5, 1, 4000)
    truths = np.where(random.random(4000) < chance, "a", "b")
    honest = Predictions.of(("a", "b"), truths.tolist(), np.column_stack([chance, 1 - chance]))
    boastful = tempered(honest, 0.5)
    assert boastful.calibration().confident_accuracy < 0.86
    assert tempered(boastful, fit_temperature([boastful])).calibration().confident_accuracy >= 0.9


def test_a_room_has_the_asked_balance_of_direct_sound():
    response = room_response(np.random.default_rng(0), 16_000, decay_s=1.0, direct_db=6)
    assert 10 * np.log10(response[0] ** 2 / np.sum(response[1:] ** 2)) == pytest.approx(6, abs=0.2)


def test_the_test_conditions_are_what_the_docs_say():
    random = np.random.default_rng(0)
    audio = audio_of(noise(2))
    added = CONDITIONS["noise"](audio, random).samples - audio.samples
    assert rms(added) / rms(audio.samples) == pytest.approx(0.1, rel=0.01)
    for f0_hz, passes in ((100, False), (1000, True), (6000, False)):
        sine = audio_of(tone(f0_hz, levels_db=[-6]))
        gain = rms(CONDITIONS["phone"](sine, random).samples) / rms(sine.samples)
        assert gain > 0.95 if passes else gain < 0.05
