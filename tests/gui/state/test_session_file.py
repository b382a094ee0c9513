"""The session file, also from the last release, damaged or tampered with."""

import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import audio_of, tone
from window_tools import open_sounds

from engine.core.errors import StorageError
from engine.core.notes import NoteSpan
from engine.detection.corrections import Corrections, EditedNote
from engine.detection.types import DetectedNote
from engine.space.traces import Trace
from engine.storage.archive import read_archive, write_archive
from timbre_gui.state.camera import Camera
from timbre_gui.state.contents import Methods, SpaceSettings
from timbre_gui.state.session_file import Snapshot, read_session, write_session
from timbre_gui.state.sounds import Region, SoundEntry

TRACE = Trace("=<b>mine</b>", ((0.0, 0.0), (1.0, 0.5)))
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.text(max_size=4)
    | st.sampled_from(["\0", "\ud800", "C:\\a.wav", "/" + "x" * 5000])
    | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)  # fmt: skip


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("session") / "good.timbre-session"
    span = NoteSpan(0.1, 0.5, 440.0, level_db=-20.0)
    corrections = Corrections((span,), (EditedNote(DetectedNote(span, "oboe", 1.0, 2), span),))
    sounds = (
        SoundEntry("a", path, region=Region(1.0, 2.0), line_up=("oboe",), corrections=corrections),
        SoundEntry("b", audio=audio_of(tone(440, 0.01))),
    )
    contents = Snapshot(shown=("oboe",), traces=(TRACE,), sounds=sounds, selected=1)
    write_session(path, replace(contents, library=(path.parent,)))
    return path


def slots(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@settings(max_examples=300)
@given(st.data())
def test_any_change_to_a_session_is_refused_or_can_be_saved_again(stored, data):
    archive, path = read_archive(stored, "session", 1), stored.with_name("fuzzed")
    meta = copy.deepcopy(archive.meta)
    places = list(slots(meta))
    node, key = places[data.draw(st.integers(0, len(places) - 1))]
    node[key] = data.draw(JSON)
    samples = data.draw(st.sampled_from([np.zeros(9, np.float32)] * 6 + [
        np.zeros((2, 2), np.float32), np.array(["a"]), np.full(3, np.nan, np.float32)
    ]))  # fmt: skip
    write_archive(path, "session", 1, meta, {"audio/1": samples}, durable=False)
    try:
        snapshot = read_session(path)
    except StorageError as error:
        assert str(path) in str(error) and "\n" not in str(error)
    else:
        assert np.isfinite(snapshot.camera.axes()).all()
        assert all(e.path or np.isfinite(e.audio.samples).all() for e in snapshot.sounds)
        write_session(path, snapshot)


@given(st.integers(0, 10**6), st.integers(1, 255), st.booleans())
def test_damaged_bytes_are_refused_or_harmless(stored, place, flip, cut):
    content, path = bytearray(stored.read_bytes()), stored.with_name("damaged")
    place %= len(content)
    content[place] ^= flip
    path.write_bytes(content[:place] if cut else content)
    try:
        assert read_session(path).traces == (TRACE,)
    except StorageError as error:
        assert str(path) in str(error)


def test_a_session_saved_by_release_1_opens_whole(window, qtbot):
    path, session = Path(__file__).with_name("version-1.timbre-session"), window.session
    take, duet = open_sounds(qtbot, window, path)
    assert (take.name, take.origin, take.texture) == ("Take 1", "recorded", "solo")
    assert take.audio.samples == pytest.approx(0.25 * np.sin(np.arange(441) / 10), abs=1e-7)
    assert (duet.path.name, duet.texture, duet.possible) == (
        "duet.wav",
        "ensemble",
        ("oboe", "tuba"),
    )
    assert (session.selected, session.shown) == (duet, ("oboe", "tuba"))
    assert session.traces == (Trace("mine", ((0.0, 0.0), (1.0, 0.5))),)
    assert session.space == SpaceSettings((3, 0, 1), "gp", 2.0, "spectrum") and not session.on_map
    assert session.camera == Camera(10, -20, 2, (0.1, 0.2, 0.3))
    assert session.methods == Methods("gp-euclidean", None, 0.1)
    assert session.model_is_built_in and not session.dirty
