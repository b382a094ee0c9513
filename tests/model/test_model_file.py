"""Model files: what is saved comes back, and anything else is refused in one line."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, tone

from engine.analysis.sound import analyse_sound
from engine.core.errors import ModelError
from engine.model.file import FORMAT_VERSION, decode_model, encode_model, load_model, save_model
from engine.model.queries import note_path
from engine.recognition.mfcc_svm import MFCC_SVM
from engine.recognition.published import PUBLISHED
from engine.recognition.svm import fit_svm
from engine.storage.archive import write_archive

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=3,
)
DAMAGE = {
    "flat": np.ravel,
    "scalar": lambda array: np.array(1.0),
    "shorter": lambda array: np.atleast_1d(array)[1:],
    "narrower": lambda array: np.atleast_1d(array)[..., :0],
    "text": lambda array: np.full(array.shape, "x"),
    "complex": lambda array: np.ones(array.shape, complex),
    "half": lambda array: np.ones(array.shape, np.float16),
    "whole": lambda array: np.ones(array.shape, int),
    "zero": np.zeros_like,
    "negative": lambda array: np.full(array.shape, -1).astype(array.dtype),
    "huge": lambda array: np.full(array.shape, 1e300),
    "nan": lambda array: np.full(array.shape, np.nan),
}


@cache
def small_model():
    model = load_model()
    kept = tuple(each for each in model.instruments if each.name in ("oboe", "piano"))
    svm = fit_svm(np.random.default_rng(0).standard_normal((8, 60)), ["oboe", "piano"] * 4)
    return replace(model, instruments=kept, parts={"mfcc-svm": svm})


@cache
def sound():
    return analyse_sound(audio_of(tone(330, 0.3)))


def scores(model):
    usable = [each for each in (*PUBLISHED, MFCC_SVM) if model.names and each.available(model)]
    return np.array([classifier.score(model, sound(), [0]).instruments for classifier in usable])


def assert_refused_or_usable(meta, arrays):
    with suppress(ModelError):
        model = decode_model(meta, arrays)
        assert np.isfinite(scores(model)).all()
        assert np.isfinite(note_path(model, sound().note(0))).all()


def test_a_saved_model_gives_the_same_scores_and_the_same_bytes(tmp_path):
    save_model(small_model(), tmp_path / "a.timbre")
    loaded = load_model(tmp_path / "a.timbre")
    assert (loaded.instruments, loaded.info) == (small_model().instruments, small_model().info)
    assert np.array_equal(scores(loaded), scores(small_model()))
    save_model(loaded, tmp_path / "b.timbre")
    assert (tmp_path / "a.timbre").read_bytes() == (tmp_path / "b.timbre").read_bytes()


def test_missing_foreign_newer_and_damaged_files_are_refused_by_name(tmp_path):
    meta, arrays = encode_model(small_model())
    write_archive(tmp_path / "newer", "model", FORMAT_VERSION + 1, meta, arrays)
    write_archive(tmp_path / "session", "session", 1, {}, {})
    write_archive(tmp_path / "hollow", "model", 1, meta, {})
    save_model(small_model(), tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:-900])
    (tmp_path / "text").write_text("oboe")
    causes = {
        "newer": "newer Timbre Explorer",
        "session": "not a model",
        "hollow": "damaged",
        "cut": "damaged",
        "text": "not a Timbre Explorer model",
        "absent": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(ModelError, match=f"{name}: .*{cause}"):
            load_model(tmp_path / name)


def test_a_model_that_could_not_be_loaded_does_not_replace_the_old_file(tmp_path):
    path, model = tmp_path / "m.timbre", small_model()
    save_model(model, path)
    before = path.read_bytes()
    broken = replace(model, space=replace(model.space, mean_db=model.space.mean_db * np.nan))
    with pytest.raises(ModelError, match="cannot save"):
        save_model(broken, path)
    assert path.read_bytes() == before
    with pytest.raises(ModelError, match="folder does not exist"):
        save_model(model, tmp_path / "nowhere" / "m.timbre")


def test_every_array_is_needed_and_checked():
    meta, arrays = encode_model(small_model())
    for name, array in arrays.items():
        without = {key: value for key, value in arrays.items() if key != name}
        with pytest.raises(ModelError):
            scores(decode_model(meta, without))
        for damage in DAMAGE.values():
            assert_refused_or_usable(meta, {**arrays, name: damage(array)})


@settings(max_examples=200)
@given(st.data(), JSON)
def test_any_change_to_the_header_is_refused_or_harmless(data, value):
    meta, arrays = encode_model(small_model())
    records = [meta, meta["settings"], meta["instruments"][0], meta["info"]]
    record = records[data.draw(st.integers(0, len(records) - 1))]
    key = data.draw(st.sampled_from(sorted(record)))
    if value is None:
        del record[key]
    else:
        record[key] = value
    assert_refused_or_usable(meta, arrays)


@settings(max_examples=40)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_changes_nothing(tmp_path, position, bits):
    path = tmp_path / "m.timbre"
    save_model(small_model(), path)
    data = bytearray(path.read_bytes())
    data[int(position * len(data))] ^= bits
    path.write_bytes(data)
    with suppress(ModelError):
        assert np.array_equal(scores(load_model(path)), scores(small_model()))
