"""Traces, planes and the words for axes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import TimbreError
from engine.model.file import load_model
from engine.model.queries import describe_hidden, instrument_points, instrument_trace
from engine.space.axes import describe_axis
from engine.space.traces import Plane, Trace, axis_trace, diagonal_trace

JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def model():
    return load_model()


def test_samples_are_evenly_spaced_round_a_corner():
    trace = Trace("L", ((0, 0), (3, 0), (3, 0), (3, 1)))
    assert trace.sample(5).tolist() == [[0, 0], [1, 0], [2, 0], [3, 0], [3, 1]]


def test_a_trace_fits_a_space_of_other_dimensions():
    trace = Trace("t", ((1, 2), (3, 4)))
    assert trace.sample(2, 3).tolist() == [[1, 2, 0], [3, 4, 0]]
    assert trace.sample(2, 1).tolist() == [[1], [3]]


def test_a_trace_survives_json(model):
    trace = replace(instrument_trace(model, "oboe", "piano"), name="=<b>é</b>")
    assert Trace.from_json(json.loads(json.dumps(trace.to_json()))) == trace


@pytest.mark.parametrize(
    "points", [[[0, 0]], [[0], [1, 2]], [[float("nan")], [0]], [[10**400], [0]], "ab", None]
)
def test_damaged_points_are_refused(points):
    with pytest.raises(TimbreError, match="damaged"):
        Trace.from_json({"name": "t", "points": points})


@given(st.sampled_from(["name", "points", "between"]), JSON)
def test_any_stored_value_gives_a_usable_trace_or_a_refusal(key, value):
    try:
        trace = Trace.from_json({"name": "t", "points": [[0, 1], [2, 3]], key: value})
    except TimbreError:
        return
    assert np.isfinite(trace.sample(4, 3)).all()


def test_a_plane_holds_the_hidden_components():
    plane = Plane((2, 0), np.array([9.0, 5, 9, 7]))
    assert plane.lift(np.array([1.0, 2])).tolist() == [2, 5, 1, 7]
    assert axis_trace(plane, 1).vertices().tolist() == [[9, -2, 9, 7], [9, 2, 9, 7]]
    (x0, y0), (x1, y1) = plane.flatten(diagonal_trace(plane, rising=False).vertices())
    assert x1 - x0 == y0 - y1 > 0


def test_a_following_plane_passes_through_the_instruments(model):
    centres = instrument_points(model, ("oboe", "piano", "violin"))
    plane = Plane((0, 1), np.zeros(model.space.dimensions), centres)
    assert plane.lift(plane.flatten(centres)) == pytest.approx(centres, abs=1e-6)
    assert plane.hidden(plane.lift(np.array([30.0, 30]))) == pytest.approx(0, abs=1e-3)


def test_the_hidden_components_are_described(model):
    average = Plane((0, 1), np.zeros(model.space.dimensions))
    oboe = Plane((0, 1), instrument_points(model, ["oboe"])[0])
    for trace, words in (
        (axis_trace(average, 0), "as in the average"),
        (axis_trace(oboe, 1), "as in oboe"),
        (axis_trace(average, 4), "changes along"),
        (instrument_trace(model, "oboe", "piano"), "from oboe to piano"),
    ):
        assert words in describe_hidden(model, average, trace)


def test_the_words_follow_the_basis_vector(model):
    grid_hz = np.arange(1, 41) * 250.0

    def words(change_db):
        space = replace(model.space, grid_hz=grid_hz, basis=change_db[None], spread_db=np.ones(1))
        described = describe_axis(space, 0)
        return described.low, described.high, described.effect

    tilt_db = np.linspace(-6, 6, 40)
    assert words(tilt_db) == ("darker", "brighter", "−6 dB at 250 Hz–3 kHz, +6 dB at 7.2–10 kHz")
    assert words(-tilt_db)[:2] == ("brighter", "darker")
    bump_db = 5.0 * ((grid_hz >= 1000) & (grid_hz <= 1500))
    assert words(bump_db) == ("less nasal", "more nasal", "+5 dB at 1–1.5 kHz")
    assert words(bump_db - 5.0 * (grid_hz == 3000))[:2] == ("edgy", "nasal")
    scoop_db = np.interp(np.arange(40), [3, 12, 33], [1, -8, 7])
    assert words(scoop_db)[:2] == ("edgy", "airy")
