import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as np_st

from engine.core.errors import StorageError
from engine.storage import archive
from engine.storage.archive import read_archive, write_archive

META = {"name": "flûte", "nested": [1, 2.5, None]}
ARRAYS = {"a/b": np.arange(12.0).reshape(3, 4).T, "names": np.array(["é", "oboe"])}
HEADER = json.dumps({"kind": "model", "version": 1, "arrays": 1, "meta": {}})
EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 255)), max_size=4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.timbre"


def npy_bytes(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def write_zip(path, header, member):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("header.json", header)
        file.writestr("a.npy", member)


def edited(data, edits):
    data = bytearray(data)
    for position, value in edits:
        data[position % len(data)] = value
    return bytes(data)


def read_or_none(path):
    try:
        return read_archive(path, "model", 1)
    except StorageError as error:
        assert str(error).startswith(f"{path}: ") and len(str(error).splitlines()) == 1
        return None


@given(
    np_st.arrays(
        st.sampled_from(["?", "i2", "u8", "f2", "f4", "c8", "U3"]),
        np_st.array_shapes(min_dims=0, min_side=0),
    )
)
def test_what_is_saved_is_loaded(path, array):
    write_archive(path, "model", 2, META, {"x": array}, durable=False)
    loaded = read_archive(path, "model", 3)
    assert (loaded.version, loaded.meta) == (2, META)
    np.testing.assert_array_equal(loaded.arrays["x"], array, strict=True)


def test_other_kinds_newer_versions_and_foreign_files_are_told_apart(path):
    with pytest.raises(StorageError, match=r"no such file|cannot find"):
        read_archive(path, "model", 1)
    write_archive(path, "session", 2, {}, {})
    with pytest.raises(StorageError, match="a session file, not a model file"):
        read_archive(path, "model", 2)
    with pytest.raises(StorageError, match="saved by a newer"):
        read_archive(path, "session", 1)
    path.write_text("hello")
    with pytest.raises(StorageError, match="not a Timbre Explorer model"):
        read_archive(path, "model", 1)


def test_the_size_limit_holds_for_saving_and_loading(path, monkeypatch):
    write_archive(path, "model", 1, {}, {"zeros": np.zeros(1 << 18)})
    monkeypatch.setattr(archive, "MOST_BYTES", 1 << 20)
    with pytest.raises(StorageError, match="limit of 1 MB"):
        read_archive(path, "model", 1)
    with pytest.raises(StorageError, match="limit of 1 MB"):
        write_archive(path, "model", 1, {}, {"zeros": np.zeros(1 << 18)})


@pytest.mark.parametrize(
    ("header", "member"),
    [
        (HEADER, npy_bytes(np.array([{}], object))),
        (HEADER, npy_bytes(np.zeros(1)).replace(b"(1,), }" + b" " * 8, b"(999999999,), }")),
        (HEADER.replace("{}", '{"x": NaN}'), npy_bytes(np.zeros(1))),
        ("[" * 100_000, npy_bytes(np.zeros(1))),
    ],
    ids=["pickle", "shape without data", "not a number", "endless nesting"],
)
def test_malformed_members_are_refused(path, header, member):
    write_zip(path, HEADER, npy_bytes(np.zeros(1)))
    assert read_or_none(path)
    write_zip(path, header, member)
    assert read_or_none(path) is None


@settings(max_examples=300)
@given(edits=EDITS, kept=st.none() | st.integers(0, 700), compress=st.booleans())
def test_a_damaged_file_is_refused_or_read_right(path, edits, kept, compress):
    write_archive(path, "model", 1, META, ARRAYS, compress=compress, durable=False)
    path.write_bytes(edited(path.read_bytes(), edits)[:kept])
    if loaded := read_or_none(path):
        assert loaded.meta == META
        np.testing.assert_equal(loaded.arrays, ARRAYS)


@settings(max_examples=300)
@given(header_edits=st.just([]) | EDITS, member_edits=EDITS, name=st.sampled_from(list(ARRAYS)))
def test_damage_behind_valid_checksums_never_crashes(path, header_edits, member_edits, name):
    member = edited(npy_bytes(ARRAYS[name]), member_edits)
    write_zip(path, edited(HEADER.encode(), header_edits), member)
    if loaded := read_or_none(path):
        assert loaded.arrays["a"].nbytes == ARRAYS[name].nbytes
        assert len(loaded.arrays["a"].tolist()) == len(loaded.arrays["a"])
