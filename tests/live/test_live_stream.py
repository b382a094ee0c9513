"""Recognition of a stream, without any device."""

import itertools
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import noise, silence, tone

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.detection.detect import detect_audio
from engine.detection.types import Detection, Player
from engine.dsp.spectrum import resample
from engine.labels.reading import read_labels
from engine.live.estimators import (
    EnsembleEstimator,
    SoloEstimator,
    pitch_text,
    steady_line_up,
    steady_verdict,
)
from engine.live.playback import Clip, Mixer
from engine.live.stream import LiveStream, Ring
from engine.model.file import load_model
from engine.recognition.types import Verdict
from engine.recognition.verdict import classify_sound
from engine.synthesis.points import synthesise_point


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def real_note(shared):
    sounds = read_labels(shared / "data" / "notes.csv").sounds
    return lambda name, midi: read_audio(
        next(s.path for s in sounds if (s.instrument, s.midi, s.trimmed) == (name, midi, False))
    ).samples[: 2 * RATE_HZ]


def stream_of(estimator, frames, sizes=(1024,), rate_hz=RATE_HZ):
    channels = frames.size // len(frames)
    stream, readings = LiveStream(estimator, rate_hz=rate_hz, channels=channels, take_s=8), []
    cuts = itertools.accumulate(itertools.cycle(sizes))
    for block in np.split(frames, list(itertools.takewhile(lambda cut: cut < len(frames), cuts))):
        readings += stream.feed(block)
    return stream, readings


def story(readings):
    return [(r.time_s, r.level_db, r.estimate.pitches_hz, r.estimate.result) for r in readings]


@given(st.lists(st.integers(0, 25), max_size=12), st.integers(0, 30))
def test_a_ring_gives_the_end_of_the_stream(sizes, count):
    ring, stream = Ring(10, 1), np.arange(sum(sizes), dtype=np.float32)[:, None]
    for block in np.split(stream, np.cumsum(sizes, dtype=int)):
        ring.append(block)
    assert np.array_equal(ring.latest(count), stream[max(len(stream) - min(count, 10), 0) :])


@settings(max_examples=4)
@given(st.lists(st.integers(7, 30_000), min_size=1, max_size=4))
def test_block_sizes_change_no_reading(model, sizes):
    samples = np.concatenate([silence(0.1), tone(330, 0.4), tone(440, 0.4)])
    _, whole = stream_of(SoloEstimator(model), samples, (len(samples),))
    assert whole[-1].estimate.pitches_hz == pytest.approx((440,), rel=0.01)
    assert story(stream_of(SoloEstimator(model), samples, sizes)[1]) == story(whole)


@pytest.mark.parametrize(("name", "size"), [("oboe", 64), ("trumpet", 441), ("piano", 50_000)])
def test_a_streamed_recording_gets_the_verdict_of_its_file(model, real_note, tmp_path, name, size):
    mono = resample(np.pad(0.5 * real_note(name, 69), (RATE_HZ // 4, 52_000)), RATE_HZ, 48_000)
    frames = np.column_stack([mono, -mono])
    soundfile.write(tmp_path / "take.wav", frames, 48_000, "FLOAT")
    of_file = classify_sound(analyse_sound(read_audio(tmp_path / "take.wav")), model)
    stream, readings = stream_of(estimator := SoloEstimator(model), frames, (size,), 48_000)
    assert estimator.conclude(stream.take()) == of_file
    assert readings[-1].estimate.result.instrument == of_file.instrument is not None
    # This counts the sound needed, not time on the clock; a device adds some 60 ms.
    assert 0.25 < next(r.time_s for r in readings if r.estimate.result) < 0.25 + 0.34


def test_after_a_pause_the_next_player_is_named_at_once(model, real_note):
    samples = np.concatenate([real_note("oboe", 69), silence(1.2), real_note("trumpet", 60)])
    second_s = (len(real_note("oboe", 69)) / RATE_HZ) + 1.2
    _, readings = stream_of(SoloEstimator(model), samples)
    paused = next(r for r in readings if r.time_s > second_s - 0.3).estimate
    assert (paused.result.instrument, paused.pitches_hz, paused.points) == ("oboe", (), None)
    assert next(r for r in readings if r.time_s > second_s + 0.4).estimate.result != paused.result
    assert readings[-1].estimate.result.instrument == "trumpet"


def test_the_comet_is_at_the_point_that_sounds(model):
    point = np.pad([0.8, -0.5, 0.3], (0, model.space.dimensions - 3))
    samples = synthesise_point(model, point, midi=45, duration_s=1)[:-4410]
    estimate = stream_of(SoloEstimator(model), samples)[1][-1].estimate
    assert np.abs(estimate.points - point).max() < 0.15
    assert pitch_text(estimate.pitches_hz) in ("A2 +0¢", "A2 +1¢", "A2 -1¢")


def test_noise_and_faint_hum_name_nothing(model):
    for samples in (noise(1.0), 1e-3 * tone(100, 1.0)):
        assert not any(r.estimate.result for r in stream_of(SoloEstimator(model), samples)[1])


def test_the_rumble_before_a_player_starts_is_no_note_but_a_low_note_is(model, shared):
    stem = next((shared / "data").rglob("jerusalem-39_3_viola.ogg"))
    room = read_audio(stem).samples[: 3 * RATE_HZ]
    _, readings = stream_of(SoloEstimator(model), np.concatenate([room, tone(32.7, 0.8)]))
    assert not any(r.estimate.result or r.estimate.pitches_hz for r in readings if r.time_s < 3)
    assert pitch_text(readings[-2].estimate.pitches_hz).startswith("C1 ")


def test_exact_zeros_are_told_from_a_quiet_room_and_clipping_is_seen(model):
    samples = np.concatenate([silence(2), noise(2, -90), silence(2), noise(0.2, 0).clip(-1, 1)])
    _, readings = stream_of(SoloEstimator(model), samples)
    dead_s = [reading.time_s for reading in readings if reading.dead]
    assert (min(dead_s), max(dead_s)) == pytest.approx((1.5, 2), abs=0.07)
    assert readings[45].level_db == pytest.approx(-90, abs=0.5)
    assert min(reading.time_s for reading in readings if reading.clipped) > 6


def test_a_hurried_stream_skips_judging_but_loses_no_sound(model):
    samples = tone(440, 2.0)
    stream = LiveStream(SoloEstimator(model), rate_hz=RATE_HZ, take_s=3)
    assert len(stream.feed(samples, hurry=True)) == 1
    assert stream.take().samples == pytest.approx(samples, abs=1e-4)


def test_memory_stays_flat_and_the_take_is_bounded(model):
    phrase = np.concatenate([tone(220, 0.5), tone(330, 0.5), silence(1.2)])
    stream = LiveStream(SoloEstimator(model), rate_hz=RATE_HZ, take_s=3)
    # Windows and weights are cached on first use.
    for _ in range(4):
        stream.feed(phrase)
    held = []
    tracemalloc.start()
    try:
        for _ in range(5):
            stream.feed(phrase)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] - held[0] < phrase.nbytes / 2
    assert stream.take().duration_s == 3


def test_one_stray_verdict_or_a_close_race_changes_nothing():
    def verdict(oboe):
        ranking = sorted([("oboe", oboe), ("flute", 1 - oboe)], key=lambda pair: -pair[1])
        return Verdict("", 1, "", tuple(ranking))

    assert steady_verdict([*map(verdict, (0.8, 0.7, 0.9, 0.05))], "oboe").confidence == 0.8
    assert steady_verdict([*map(verdict, (0.55, 0.42))], "oboe").instrument == "oboe"
    assert steady_verdict([*map(verdict, (0.55, 0.2, 0.2))], "oboe").instrument == "flute"


def test_a_line_up_ignores_one_false_hit_and_one_miss():
    def detection(*names):
        return Detection("", 1, tuple(Player(name, 0.9, 0.9) for name in names))

    recent = [*[detection("oboe", "cello")] * 3, detection("oboe", "tuba")]

    def line_up(recent, shown):
        return {player.instrument for player in steady_line_up(recent, shown).players}

    assert line_up(recent, ()) == {"oboe", "cello"}
    assert line_up(recent[2:], ["cello"]) == {"oboe", "cello"}


def test_ensemble_mode_hears_both_players(model, real_note):
    duet = (np.resize(real_note("trumpet", 74), 66_150) + real_note("cello", 48)[:66_150]) / 3
    estimator = EnsembleEstimator(model, instruments=["trumpet", "cello", "piano"])
    stream, readings = stream_of(estimator, duet)
    estimate = readings[-2].estimate
    assert {player.instrument for player in estimate.result.players} == {"trumpet", "cello"}
    assert pitch_text(estimate.pitches_hz) == "C3 D5"
    of_file = detect_audio(stream.take(), model, instruments=["trumpet", "cello", "piano"])
    assert estimator.conclude(stream.take()) == of_file


def test_the_mixer_changes_and_stops_its_source_without_a_click():
    samples = np.cos(2 * np.pi * 200 * np.arange(RATE_HZ) / RATE_HZ).astype(np.float32)
    mixer, blocks = Mixer(), []
    for source in (Clip(samples), Clip(samples, 0.3), Clip(samples, 0.99), None):
        mixer.source = source
        blocks += [mixer.read(300) for _ in range(7)]
    heard = np.concatenate(blocks)
    assert heard[300:2100] == pytest.approx(samples[300:2100])
    assert np.abs(np.diff(heard, prepend=0)).max() < 0.07
    assert not heard[-2000:].any()
