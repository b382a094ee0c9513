"""Real recordings. The shipped network has heard these collections, so those tests guard
against breakage and are no measure of accuracy."""

import csv
from collections import Counter

import numpy as np
import pytest

import engine
from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.instruments import CATALOGUE
from engine.dsp.degrade import CONDITIONS, rms
from engine.labels.reading import read_labels
from engine.model.file import load_model
from engine.recognition.verdict import classify_sound


@pytest.fixture(scope="module")
def score():
    model = load_model()
    return lambda audio: classify_sound(analyse_sound(audio), model)


@pytest.fixture(scope="module")
def notes(shared):
    return read_labels(shared / "data/notes.csv").sounds


def test_the_built_in_model_knows_every_catalogued_instrument():
    assert set(load_model().names) == set(CATALOGUE)


@pytest.mark.parametrize(
    ("condition", "least"),
    [(None, 0.88), ("reverb", 0.74), ("noise", 0.8), ("phone", 0.72), ("mp3", 0.88)],
)
def test_notes_are_named_however_they_were_recorded(score, notes, condition, least):
    random = np.random.default_rng(0)
    right = []
    for note in notes[::25]:
        audio = read_audio(note.path)
        audio = CONDITIONS[condition](audio, random) if condition else audio
        right.append(score(audio).instrument == note.instrument)
    assert np.mean(right) >= least


def test_real_playing_is_named_and_split(score, shared):
    clips = read_labels(shared / "data/performances.csv").sounds[::4]
    verdicts = [score(read_audio(clip.path)) for clip in clips]
    right = [v.instrument == clip.instrument for v, clip in zip(verdicts, clips, strict=True)]
    assert np.mean(right) >= 0.9
    assert all(len(verdict.notes) > 15 for verdict in verdicts if verdict.duration_s > 20)


@pytest.mark.parametrize("variant", ["soprano", "alto", "tenor", "baritone"])
def test_saxophones_are_told_apart(score, notes, variant):
    chosen = [note for note in notes if (note.instrument, note.variant) == ("saxophone", variant)]
    heard = Counter(score(read_audio(note.path)).variant for note in chosen[::3])
    del heard[None]  # those not taken for a saxophone at all
    assert heard.most_common(1)[0][0] == variant


def test_an_empty_room_is_no_instrument(score, shared):
    audio = read_audio(shared / "data/performances/urmp/jerusalem-39_3_viola.ogg")
    assert score(type(audio)(audio.samples[: 3 * 44_100])).instrument is None


def negatives(shared, kind):
    with (shared / "data/more/negatives.csv").open(encoding="utf-8") as table:
        paths = [row["path"] for row in csv.DictReader(table) if row["kind"] == kind]
    return [read_audio(shared / "data/more" / path) for path in paths[:: len(paths) // 10]]


def stem(shared, instrument, seconds):
    sounds = read_labels(shared / "data/performances.csv").sounds
    path = next(s.path for s in sounds if (s.instrument, s.collection) == (instrument, "urmp"))
    return read_audio(path).samples[5 * RATE_HZ :][: seconds * RATE_HZ]


@pytest.mark.parametrize("kind", ["speech", "drums", "other"])
def test_sounds_that_are_no_instrument_mostly_get_their_kind(score, shared, kind):
    verdicts = [score(audio) for audio in negatives(shared, kind)]
    assert np.mean([verdict.instrument is None for verdict in verdicts]) >= 0.9
    assert np.mean([verdict.kind == kind for verdict in verdicts]) >= 0.8


def test_an_announcement_does_not_take_the_verdict(shared):
    speech = np.concatenate([audio.samples for audio in negatives(shared, "speech")[:4]])
    oboe = stem(shared, "oboe", 5)
    take = np.concatenate([speech / rms(speech), oboe / rms(oboe)]) / 20
    verdict = engine.classify(take, rate_hz=RATE_HZ)
    assert len(speech) > len(oboe)
    assert verdict.instrument == "oboe"
    assert verdict.warnings[0].startswith("speech between 0:00")
    assert np.mean([note.span.offset_s * RATE_HZ > len(speech) for note in verdict.notes]) > 0.75
    assert len(engine.locate(take, rate_hz=RATE_HZ)) == len(verdict.notes)


@pytest.mark.parametrize("instrument", ["violin", "flute", "trumpet"])
def test_a_soloist_is_named_and_the_piano_mentioned(score, shared, instrument):
    sounds = read_labels(shared / "data/performances.csv").sounds
    clips = [read_audio(each.path).samples for each in sounds if each.instrument == "piano"][:3]
    solo = stem(shared, instrument, 8)
    piano = np.concatenate([clip / rms(clip) for clip in clips])[: len(solo)]
    verdict = score(Audio(solo + piano * np.float32(10 ** (-4 / 20) * rms(solo))))
    assert (verdict.instrument, verdict.accompaniment) == (instrument, "piano")
    assert verdict.summary.endswith(", with piano")
    assert score(Audio(solo)).accompaniment is None
