"""From files to a model: labels, runs of notes, the cache, failures, and added instruments."""

from dataclasses import replace

import numpy as np
import pytest
from signals import noise, silence, tone
from studio import INSTRUMENTS, write_note, write_studio

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.writing import write_wav
from engine.core.errors import Cancelled, ModelError
from engine.core.tuning import midi_to_hz
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound, LabelSet
from engine.model.file import encode_model, load_model, save_model
from engine.recognition.mfcc_svm import MFCC_SVM
from engine.recognition.published import PUBLISHED, SST_KL
from engine.space.settings import DEFAULT, PAPERS, Settings
from engine.space.trajectories import trajectory_of
from engine.training import corpus
from engine.training.cache import AnalysisCache
from engine.training.extend import add_instrument
from engine.training.learners import LEARNERS
from engine.training.train import train_model

BASELINE = [LEARNERS["mfcc-svm"]]


@pytest.fixture(scope="module")
def labels(tmp_path_factory):
    return read_labels(write_studio(tmp_path_factory.mktemp("studio")))


@pytest.fixture
def reads(monkeypatch):
    """The files that training decodes."""
    paths = []
    monkeypatch.setattr(corpus, "read_audio", lambda path: paths.append(path) or read_audio(path))
    return paths


def train(labels, settings=DEFAULT, **options):
    return train_model(labels, settings, **{"learners": BASELINE, "workers": 1, **options})


def named(classifier, model, path):
    scores = classifier.score(model, analyse_sound(read_audio(path)), [0]).instruments
    assert np.exp(scores).sum() == pytest.approx(1)
    return model.names[scores.argmax()]


def same_arrays(one, other):
    first, second = encode_model(one)[1], encode_model(other)[1]
    return all(np.array_equal(array, second[name]) for name, array in first.items())


@pytest.mark.parametrize("representation", ["linear", "cubic", "partials", "mfcc"])
@pytest.mark.parametrize("preset", [DEFAULT, PAPERS], ids=["default", "papers"])
def test_every_representation_learns_and_survives_a_file(labels, tmp_path, preset, representation):
    settings = replace(preset, representation=representation, dimensions=4)
    save_model(train(labels, settings).model, tmp_path / "m.timbre")
    model = load_model(tmp_path / "m.timbre")
    assert (model.settings, model.names) == (settings, INSTRUMENTS)
    for name in INSTRUMENTS:
        path = write_note(tmp_path / "new.wav", name, 64, tilt_db=0.2)
        assert {named(each, model, path) for each in (*PUBLISHED, MFCC_SVM)} == {name}


def test_a_single_note_and_more_dimensions_than_bands_still_make_a_model(labels, tmp_path):
    model = train(LabelSet(labels.sounds[:1]), Settings(grid_points=8, dimensions=40)).model
    save_model(model, tmp_path / "m.timbre")
    assert model.space.dimensions == 7
    assert named(SST_KL, model, labels.sounds[-1].path) == "flute"


def test_runs_are_split_and_slurred_notes_count_as_trimmed(tmp_path):
    notes = [tone(midi_to_hz(midi), 0.4, attack_s=0.005, release_s=0.005) for midi in (60, 62, 64)]
    write_wav(tmp_path / "apart.wav", np.concatenate([x for n in notes for x in (n, silence(0.3))]))
    write_wav(tmp_path / "slurred.wav", np.concatenate(notes))
    sounds = [LabelledSound(tmp_path / name, "saw") for name in ("apart.wav", "slurred.wav")]
    found = [example.label for example in train(LabelSet(tuple(sounds))).examples]
    assert [label.midi for label in found] == [60, 62, 64] * 2
    assert [label.trimmed for label in found] == [False] * 3 + [True] * 3


def test_unusable_files_are_listed_with_reasons_and_the_rest_go_on(labels, tmp_path):
    write_wav(tmp_path / "silent.wav", silence(0.5))
    write_wav(tmp_path / "noise.wav", noise(0.5))
    (tmp_path / "text.wav").write_text("not sound")
    write_note(tmp_path / "high.wav", "flute", 90)
    names = ("silent", "noise", "text", "gone", "high")
    extra = [LabelledSound(tmp_path / f"{name}.wav", "flute") for name in names]
    extra[1] = replace(extra[1], midi=60)
    training = train(labels + LabelSet(tuple(extra)), PAPERS)
    assert {each.path.stem: (each.reason[:12], each.is_error) for each in training.skipped} == {
        "silent": ("silent", False),
        "noise": ("unpitched: n", False),
        "text": ("not an audio", True),
        "gone": ("no such file", True),
        "high": ("outside C4 t", False),
    }
    assert len(training.examples) == len(labels.sounds)
    with pytest.raises(ModelError, match=r"silent\.wav: silent"):
        train(LabelSet(tuple(extra[:4])))
    with pytest.raises(ModelError, match="no notes from C6 to C8"):
        train(labels, Settings(low_midi=84))


def test_an_unlabelled_folder_gives_a_space_in_which_like_sounds_lie_together(labels, tmp_path):
    training = train(LabelSet(tuple(replace(each, instrument="") for each in labels.sounds)))
    save_model(training.model, tmp_path / "m.timbre")
    model = load_model(tmp_path / "m.timbre")
    assert (model.names, model.parts, SST_KL.available(model)) == ((), {}, False)
    notes = [trajectory_of(model.space, each.sketch) for each in training.examples]
    points = np.array([note.sustain.mean[:2] for note in notes])
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1]
    truths = np.array([each.instrument for each in labels.sounds])
    assert np.array_equal(truths[nearest], truths)


def test_only_changed_files_are_analysed_again(tmp_path, reads):
    labels, cache = read_labels(write_studio(tmp_path)), tmp_path / "cache"
    cold = train(labels, cache=cache).model
    reads.clear()
    assert same_arrays(train(labels, cache=cache).model, cold)
    train(labels, Settings(representation="mfcc", dimensions=5), cache=cache)
    assert reads == []
    write_note(labels.sounds[0].path, "trumpet", 60)
    assert not same_arrays(train(labels, cache=cache).model, cold)
    assert reads == [labels.sounds[0].path]
    train(labels, cache=cache, learners=[replace(BASELINE[0], version=99)])
    assert len(reads) == 1 + len(labels.sounds)


def test_a_damaged_or_unwritable_cache_changes_nothing(labels, tmp_path):
    few = LabelSet(labels.sounds[::4])
    expected = train(few, cache=tmp_path).model
    entries = sorted(tmp_path.rglob("*.analysis"))
    for entry in entries[::3]:
        entry.write_bytes(entry.read_bytes()[:200])
    assert same_arrays(train(few, cache=tmp_path).model, expected)
    assert same_arrays(train(few, cache=entries[0]).model, expected)
    limit = sum(entry.stat().st_size for entry in entries) // 2
    AnalysisCache(tmp_path).prune(limit)
    assert 0 < sum(entry.stat().st_size for entry in entries if entry.exists()) <= limit


def test_cancelling_stops_at_once_and_keeps_what_was_analysed(labels, tmp_path, reads):
    def cancel(fraction, message):
        if len(reads) == 5:
            raise Cancelled

    with pytest.raises(Cancelled):
        train(labels, cache=tmp_path, progress=cancel)
    assert len(reads) == 5
    fractions = []
    train(labels, cache=tmp_path, progress=lambda fraction, _: fractions.append(fraction))
    assert len(reads) == len(labels.sounds)
    assert fractions == sorted(fractions)
    assert 0.85 < fractions[-1] <= 1


def test_all_cores_give_the_model_that_one_gives(labels, tmp_path):
    assert same_arrays(train(labels, workers=2, cache=tmp_path).model, train(labels).model)


def test_an_added_instrument_gets_a_tube_and_the_other_parts_stay_usable(tmp_path):
    model = load_model()
    paths = [
        write_note(tmp_path / "kazoo" / f"{midi}.wav", "kazoo", midi) for midi in range(60, 66)
    ]
    save_model(add_instrument(model, " kazoo ", [tmp_path / "kazoo"]).model, tmp_path / "m.timbre")
    added = load_model(tmp_path / "m.timbre")
    assert added.names == (*model.names, "kazoo")
    assert np.array_equal(added.space.basis, model.space.basis)
    assert added.prototypes["kazoo"].whole.note_count == 6
    new = write_note(tmp_path / "new.wav", "kazoo", 66)
    assert named(SST_KL, added, new) == "kazoo"
    assert named(MFCC_SVM, added, new) == named(MFCC_SVM, model, new)
    for name, files, cause in (
        (" ", paths, "name"),
        ("x", paths[:2], "3"),
    ):
        with pytest.raises(ModelError, match=cause):
            add_instrument(model, name, files)


def test_cross_validation_is_not_fooled_by_labels_that_mean_nothing(tmp_path):
    for number in range(20):
        write_note(
            tmp_path / ("left", "right")[number % 2] / f"take {chr(97 + number)}.wav",
            "flute",
            60 + number // 2,
        )
    training = train(read_labels(tmp_path), learners=[LEARNERS["recogniser"]])
    assert training.model.parts["recogniser"]["cross_validation"][0] < 0.7
    assert training.warnings == ()


def test_a_model_without_a_recogniser_cannot_adapt_to_a_known_name(labels):
    with pytest.raises(ModelError, match="already knows flute"):
        add_instrument(train(labels).model, "Flute", [sound.path for sound in labels.sounds[:3]])
