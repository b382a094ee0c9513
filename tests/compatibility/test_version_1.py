"""What users of version 1.0 have saved or scripted goes on working. Add to this file; never
rewrite the stored model or take anything away.

version-1.timbre was trained on half of `studio.write_studio`'s synthetic notes, with 3 dimensions
and every learner but the recogniser. version-1-recogniser.timbre has the recogniser alone, with
one member of release 1.0's network, and was then taught an "erhu". The expected values are what
release 1.0 gave.
"""

import argparse
import importlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from signals import audio_of, noise, tone
from studio import LEVELS_DB

from engine.analysis.sound import analyse_sound
from engine.audio.writing import write_wav
from engine.cli.main import run_command
from engine.core.tuning import midi_to_hz
from engine.detection.detect import DETECTORS, detect_audio
from engine.detection.partials.detector import label_notes
from engine.detection.partials.features import note_features
from engine.model.file import load_model, save_model
from engine.model.identity import instrument_places, why_no_map
from engine.recognition.identity.placing import classify_and_place
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.verdict import classify_sound
from engine.training.extend import add_instrument

MODEL = Path(__file__).with_name("version-1.timbre")
WITH_RECOGNISER = MODEL.with_name("version-1-recogniser.timbre")
# Of flute, clarinet and trumpet, for a note that lies between them.
PROBABILITIES = {
    "gp-euclidean": [0.025, 0.085, 0.891],
    "gp-likelihood": [0.170, 0.232, 0.597],
    "sst-likelihood": [0.256, 0.289, 0.454],
    "sst-kl": [0.184, 0.260, 0.556],
    "mfcc-svm": [0.054, 0.458, 0.488],
}
# Four steady notes an instrument are too few for the partials' rules: version 1.0 calls all three
# a trumpet, with these shares of the partials.
PARTIALS_SUPPORT = {"flute": 0.667, "clarinet": 0.833, "trumpet": 1.0}
SETTINGS = (
    "--preset --representation --grid --grid-points --dimensions --level --pooling "
    "--low-midi --high-midi"
)
BATCH = "--json --csv --model --method -j --jobs -q --quiet"
FLAGS = {
    "classify": BATCH,
    "detect": f"{BATCH} --instruments --threshold --export -o --output",
    "train": f"-o --output --root --dry-run --add --model -j --jobs -q --quiet {SETTINGS}",
    "evaluate": f"{BATCH} --root --study --split --folds --leave-out --most --instruments --seed "
    f"--networks --degrade --confusion {SETTINGS}",
    "listen": "--list-devices --device --ensemble --instruments --seconds --save --json --method "
    "--model",
}
KEYS = {
    "classify": "file duration instrument confidence family variant summary ranking notes method",
    "detect": "file duration instruments notes method",
}


def note(**shares):
    levels_db = sum(share * LEVELS_DB[name] for name, share in shares.items())
    return audio_of(tone(330, 0.35, levels_db=levels_db) + noise(0.35, -70))


def probabilities(method):
    sound = analyse_sound(note(clarinet=0.3, trumpet=0.7))
    ranking = dict(classify_sound(sound, load_model(MODEL), method=method).ranking)
    return [ranking[name] for name in ("flute", "clarinet", "trumpet")]


@pytest.mark.parametrize("method", PROBABILITIES)
def test_a_stored_model_gives_the_same_probabilities(method):
    assert probabilities(method) == pytest.approx(PROBABILITIES[method], abs=0.02)


def tune_scores(model):
    levels_db = [-24, -28, -27, -32, -36, -38]
    notes = [
        tone(midi_to_hz(midi), 0.35, levels_db=levels_db, vibrato_cents=20) + noise(0.35, -70)
        for midi in (64, 66, 68, 69, 71)
    ]
    ranking = dict(classify_sound(analyse_sound(audio_of(*notes)), model).ranking)
    return np.log([ranking[name] for name in ("flute", "clarinet", "trumpet", "erhu")])


def test_a_stored_recogniser_gives_the_same_verdict_also_once_saved_again(tmp_path):
    save_model(load_model(WITH_RECOGNISER), tmp_path / "again.timbre")
    for path in (WITH_RECOGNISER, tmp_path / "again.timbre"):
        assert tune_scores(load_model(path)) == pytest.approx(
            [-5.76, -9.94, -4.14, -0.02], abs=0.05
        )


def test_a_stored_network_without_a_users_head_gives_the_same_verdict():
    model = load_model(WITH_RECOGNISER)
    part = {k: v for k, v in model.parts["recogniser"].items() if not k.startswith("head_")}
    part["instruments"] = np.append(part["network_instruments"], "erhu")
    scores = tune_scores(replace(model, parts={"recogniser": part}))
    assert scores == pytest.approx([-7.1, -10.85, -6.71, 0], abs=0.05)


def test_a_stored_recogniser_can_be_taught_more_and_still_detects(tmp_path):
    hollow = [-20, -70, -22, -70, -24, -70, -26]
    for midi in (48, 51, 54, 57, 60):
        write_wav(
            tmp_path / f"{midi}.wav",
            tone(midi_to_hz(midi), 0.5, levels_db=hollow, decay_db_per_s=30),
        )
    model = add_instrument(load_model(WITH_RECOGNISER), "kora", [tmp_path], workers=1).model
    plucked = audio_of(tone(midi_to_hz(55), 0.5, levels_db=hollow, decay_db_per_s=30))
    assert classify_sound(analyse_sound(plucked), model).instrument == "kora"
    assert detect_audio(plucked, model).players[0].instrument == "kora"
    assert tune_scores(model).argmax() == 3


@pytest.mark.parametrize("method", ["templates", "cepstra", "cepstra-mfcc"])
def test_a_stored_model_still_detects(method):
    found = detect_audio(note(trumpet=1), load_model(MODEL), method=method)
    assert found.players[0].instrument == "trumpet"


@pytest.mark.parametrize(("played", "support"), PARTIALS_SUPPORT.items())
def test_a_stored_model_gives_the_same_vote_on_partials(played, support):
    audio, model = note(**{played: 1}), load_model(MODEL)
    (found,) = detect_audio(audio, model, method="partials").notes
    assert (found.span.midi, found.instrument) == (64, "trumpet")
    # The vote turns on a single frame, so it is taken on the note as release 1.0 transcribed it.
    spans = [replace(found.span, onset_s=0.0, offset_s=0.33)]
    features = note_features(audio.samples, spans)
    (voted,) = label_notes(model.parts["partials"], model.instruments, spans, features)
    assert (voted.instrument, voted.confidence) == ("trumpet", pytest.approx(support, abs=0.01))


@pytest.mark.parametrize("path", [MODEL, WITH_RECOGNISER], ids=["plain", "recogniser"])
def test_a_stored_model_has_no_map_and_says_so(path):
    model, sound = load_model(path), analyse_sound(note(trumpet=1))
    assert classify_and_place(sound, model) == (classify_sound(sound, model), None)
    assert instrument_places(model) == {}
    assert "train it again" in why_no_map(model)


@pytest.mark.parametrize("command", FLAGS)
def test_no_option_has_gone(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"engine.cli.{command}").add_arguments(parser)
    assert set(FLAGS[command].split()) <= set(parser.format_help().replace(",", " ").split())


def test_no_method_has_gone():
    assert {"default", *PROBABILITIES} <= set(CLASSIFIERS)
    cepstra = [f"cepstra-{name}" for name in ("udc", "mfcc", "oc", "rdc", "dc", "hs")]
    others = ["default", "templates", "templates-euclidean", "cepstra", "partials"]
    assert {*cepstra, *others} <= set(DETECTORS)


@pytest.mark.parametrize(("command", "method"), [("classify", "sst-kl"), ("detect", "templates")])
def test_no_json_key_has_gone(command, method, tmp_path, capsys):
    write_wav(tmp_path / "a.wav", note(trumpet=1).samples)
    run_command(
        command, [str(tmp_path / "a.wav"), "--json", f"--model={MODEL}", f"--method={method}"]
    )
    report = json.loads(capsys.readouterr().out)
    assert set(KEYS[command].split()) <= set(report)
    assert {"onset", "offset", "midi", "f0_hz", "instrument", "confidence"} <= {*report["notes"][0]}
