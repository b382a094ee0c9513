import os
from fractions import Fraction

import av
import numpy as np
import pytest
from audio_files import sine, write_video

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.audio.video_clock import VideoClock, clock_origin_s

VIDEOS = [
    ("mp4", "aac"), ("mov", "alac"), ("matroska", "aac"), ("matroska", "libopus"),
    ("matroska", "libmp3lame"), ("mpegts", "aac"), ("flv", "aac"), ("asf", "wmav2"),
]  # fmt: skip
REST = np.zeros(24_000, np.float32)
BEEPS = np.concatenate([REST, sine(0.5, 48_000)] * 3)


def onsets_s(audio):
    loud = np.flatnonzero(np.abs(audio.samples) > 0.2)
    return list(loud[np.diff(loud, prepend=-RATE_HZ) > RATE_HZ // 10] / RATE_HZ)


@pytest.fixture
def video(tmp_path):
    def write(kind, codec, picture_s=6, **options):
        write_video(tmp_path / "video", kind, codec, BEEPS, picture_s=picture_s, **options)
        return tmp_path / "video"

    return write


@pytest.mark.parametrize(("kind", "codec"), [*VIDEOS, ("avi", "libmp3lame")])
def test_sound_that_starts_with_the_picture_and_ends_before_it_is_left_alone(kind, codec, video):
    audio = read_audio(video(kind, codec))
    assert onsets_s(audio) == pytest.approx([0.5, 1.5, 2.5], abs=0.05)
    assert (audio.duration_s, audio.warnings) == (pytest.approx(3, abs=0.1), ())


@pytest.mark.parametrize(("kind", "codec"), VIDEOS)
def test_sound_that_starts_late_keeps_the_time_of_the_picture(kind, codec, video):
    audio = read_audio(video(kind, codec, moved_by=lambda time_s: 2))
    assert onsets_s(audio) == pytest.approx([2.5, 3.5, 4.5], abs=0.05)
    assert audio.warnings == ()


@pytest.mark.parametrize(("kind", "codec"), VIDEOS)
def test_a_gap_in_the_sound_is_filled_and_told(kind, codec, video):
    audio = read_audio(video(kind, codec, moved_by=lambda time_s: 1.5 * (time_s > 1.1)))
    assert onsets_s(audio) == pytest.approx([0.5, 3, 4], abs=0.05)
    (warning,) = audio.warnings
    assert warning.startswith("sound is missing at 1.")


def test_a_gap_that_an_avi_does_not_place_is_told(video):
    audio = read_audio(video("avi", "libmp3lame", moved_by=lambda time_s: 1.5 * (time_s > 1.1)))
    assert audio.warnings == ("some of the sound is missing: times may not follow the video",)


def test_the_clock_starts_with_the_picture_unless_the_sound_clearly_leads():
    assert [clock_origin_s(1.4, sound_s) for sound_s in (3, 1.32, 0.4)] == [1.4, 1.4, 0.4]


def test_a_leap_of_hours_is_not_filled(video):
    audio = read_audio(video("matroska", "aac", moved_by=lambda time_s: 10_000 * (time_s > 1.1)))
    assert onsets_s(audio) == pytest.approx([0.5, 1.5, 2.5], abs=0.05)
    (warning,) = audio.warnings
    assert "do not follow the video" in warning


@pytest.mark.parametrize(
    ("lags_s", "silences_s"),
    [
        ([0, 0.04, -0.04, 0.04], [0, 0, 0, 0]),
        ([0, 30, 30, 0], [0, 0, 0, 0]),
        ([0, -30, 0, 0], [0, 0, 0, 0]),
        ([0, 0.03, 0.06, 0.09], [0, 0, 0.06, 0]),
        ([1, None, 3, 3], [1, 0, 2, 0]),
    ],
    ids=["jitter", "stray-late", "stray-early", "drift", "two-gaps"],
)
def test_only_a_lag_that_lasts_becomes_silence(lags_s, silences_s):
    frames = [av.AudioFrame("flt", "mono", 1000) for _ in lags_s]
    for second, (frame, lag_s) in enumerate(zip(frames, lags_s, strict=True)):
        frame.sample_rate, frame.time_base = 1000, Fraction(1, 1000)
        frame.pts = None if lag_s is None else round(1000 * (second + lag_s))
    placed = VideoClock(0, 60).place(frames)
    assert [silence_s for silence_s, _ in placed] == pytest.approx(silences_s)


@pytest.mark.parametrize(("kind", "codec"), [("asf", "wmav2"), ("matroska", "aac"), ("avi", "mp2")])
def test_a_cut_video_says_so(kind, codec, video):
    path = video(kind, codec, picture_s=3)
    os.truncate(path, path.stat().st_size * 6 // 10)
    (warning,) = read_audio(path).warnings
    assert "cut off" in warning or "damaged" in warning


@pytest.mark.parametrize("end", [0.7, 1], ids=["middle", "end"])
def test_a_wmv_that_was_downloaded_in_part_says_so(end, video):
    path = video("asf", "wmav2", picture_s=3)
    data = np.fromfile(path, np.uint8)
    data[round(0.4 * len(data)) : round(end * len(data))] = 0
    data.tofile(path)
    assert read_audio(path).warnings
