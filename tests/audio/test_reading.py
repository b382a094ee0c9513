import os
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from audio_files import TONE_HZ, WRITERS, sine, with_ffmpeg
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.audio import convert
from engine.audio.convert import Converter
from engine.audio.finding import find_audio
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.audio.writing import write_wav
from engine.core.errors import AudioError, Cancelled

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def assert_is_the_tone(audio, seconds, tolerance_s=0.1):
    assert audio.duration_s == pytest.approx(seconds, abs=tolerance_s)
    middle = audio.samples[RATE_HZ // 4 : RATE_HZ // 2]
    assert np.abs(np.fft.rfft(middle)).argmax() * 4 == TONE_HZ
    assert middle.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.07)


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    """The bytes of a one-second tone in each format."""
    path = tmp_path_factory.mktemp("formats") / "tone"
    files = {}
    for name, write in WRITERS.items():
        write(path, sine(1, 48_000), 48_000)
        files[name] = path.read_bytes()
    return files


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_is_read_by_content_whatever_its_name(kind, encoded, tmp_path, capfd):
    for name in ("tone", "tone.raw", "tone.mp3", "tone.wav"):
        (tmp_path / name).write_bytes(encoded[kind])
        audio = read_audio(tmp_path / name)
        assert_is_the_tone(audio, 1)
        assert (audio.source_rate_hz, audio.warnings) == (48_000, ())
    assert capfd.readouterr() == ("", "")


def test_files_of_other_programs_are_all_read_without_warning(shared):
    paths = find_audio([shared / "formats"])
    assert len(paths) == sum(path.suffix != ".md" for path in (shared / "formats").rglob("*.*"))
    assert {path.name: read_audio(path).warnings for path in paths} == {p.name: () for p in paths}


@pytest.mark.parametrize(
    "kind",
    ["wav-16", "wav-64", "wav-ima-adpcm", "rf64", "w64", "aiff", "au", "caf", "flac", "vorbis",
     "opus", "mp3", "m4a", "wma", "webm"],
)  # fmt: skip
def test_a_cut_file_gives_its_readable_part_and_says_so(kind, tmp_path, capfd):
    path = tmp_path / "cut"
    noise = np.random.default_rng(0).normal(0, 0.01, 5 * 48_000).astype(np.float32)
    WRITERS[kind](path, sine(5, 48_000) + noise, 48_000)
    os.truncate(path, path.stat().st_size * 6 // 10)
    audio = read_audio(path)
    assert_is_the_tone(audio, 2.5, tolerance_s=0.9)
    assert len(audio.warnings) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_whose_length_was_never_set_is_read_whole(length, encoded, tmp_path):
    data = bytearray(encoded["wav-16"])
    data[4:8] = data[40:44] = struct.pack("<I", length)
    (tmp_path / "streamed.wav").write_bytes(data)
    audio = read_audio(tmp_path / "streamed.wav")
    assert_is_the_tone(audio, 1, tolerance_s=0.001)
    assert audio.warnings == ()


def test_sound_beyond_the_stated_length_is_not_dropped_silently(encoded, tmp_path):
    (tmp_path / "a.wav").write_bytes(encoded["wav-16"] + encoded["wav-16"][44:])
    assert "longer than its header" in read_audio(tmp_path / "a.wav").warnings[0]


def test_a_flac_without_a_length_is_read_whole(encoded, tmp_path):
    data = bytearray(encoded["flac"])
    data[22:26] = bytes(4)
    (tmp_path / "streamed.flac").write_bytes(data)
    audio = read_audio(tmp_path / "streamed.flac")
    assert_is_the_tone(audio, 1, tolerance_s=0.001)
    assert audio.warnings == ()


@pytest.mark.parametrize(
    ("kind", "codec"), [("mp3", "libmp3lame"), ("ipod", "aac"), ("matroska", "aac")]
)
def test_a_badly_encoded_tag_does_not_stop_the_sound(kind, codec, tmp_path):
    path = tmp_path / "tagged"
    with_ffmpeg(kind, codec, title="Pr##lude é")(path, sine(1, 48_000), 48_000)
    data = path.read_bytes()
    assert b"Pr##" in data
    path.write_bytes(data.replace(b"Pr##", b"Pr\xe9\xff"))
    assert_is_the_tone(read_audio(path), 1)


def test_a_rate_that_changes_midway_is_followed(encoded, tmp_path):
    WRITERS["mp3-bare"](tmp_path / "first", sine(1, 32_000), 32_000)
    (tmp_path / "both").write_bytes((tmp_path / "first").read_bytes() + encoded["mp3-bare"])
    assert_is_the_tone(read_audio(tmp_path / "both"), 2, tolerance_s=0.15)


def test_an_mp3_behind_large_cover_art_is_found(encoded, tmp_path):
    tag = b"ID3\x03\0\0" + bytes([1, 0, 0, 0]) + bytes(1 << 21)
    (tmp_path / "art").write_bytes(tag + encoded["mp3-bare"])
    assert_is_the_tone(read_audio(tmp_path / "art"), 1)


def test_invalid_samples_are_silenced_with_a_warning(tmp_path):
    samples = sine()
    samples[[5, 6, 7]] = np.nan, np.inf, 1e30
    soundfile.write(tmp_path / "nan.wav", samples, RATE_HZ, "FLOAT")
    audio = read_audio(tmp_path / "nan.wav")
    assert_is_the_tone(audio, 1)
    assert np.abs(audio.samples).max() < 0.51
    assert audio.warnings == ("invalid samples (NaN or infinite) silenced: 3",)


def test_a_whole_file_with_no_samples_is_no_error(tmp_path):
    soundfile.write(tmp_path / "none.wav", np.zeros(0), RATE_HZ)
    assert read_audio(tmp_path / "none.wav").duration_s == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"Dear diary,\n" * 500, "not an audio file"),
        (bytes(50_000), "not an audio file"),
        (np.random.default_rng(1).bytes(300_000), "not an audio file"),
        (b"\x89PNG\r\n\x1a\n" + bytes(100), "not an audio file"),
        (b"RIFF\x24\xff\0\0WAVEfmt ", "damaged or cut off"),
    ],
    ids=["empty", "text", "zeros", "random", "image", "header"],
)
def test_what_is_not_audio_gets_its_cause(content, cause, tmp_path):
    for name in ("a.wav", "a.mp3", "a.au"):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(AudioError, match=cause):
            read_audio(tmp_path / name)


def test_missing_files_folders_and_silent_videos_get_their_cause(tmp_path):
    with_ffmpeg("mp4", None, video=True)(tmp_path / "mute.mp4", None, 0)
    soundfile.write(tmp_path / "nan.wav", np.full(99, np.nan), RATE_HZ, "FLOAT")
    causes = {"gone.wav": "no such file", ".": "folder", "mute.mp4": "no sound", "nan.wav": "NaN"}
    for name, cause in causes.items():
        with pytest.raises(AudioError, match=cause):
            read_audio(tmp_path / name)


@posix_only
def test_a_pipe_is_refused_instead_of_waited_on(tmp_path):
    os.mkfifo(tmp_path / "pipe.wav")
    with pytest.raises(AudioError, match="not a regular file"):
        read_audio(tmp_path / "pipe.wav")


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile tone.aac\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{tone}\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_does_not_lead_to_another_file(playlist, encoded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tone.aac").write_bytes(encoded["aac"])
    (tmp_path / "list.m3u8").write_text(playlist.format(tone=tmp_path / "tone.aac"))
    with pytest.raises(AudioError, match="not an audio file"):
        read_audio(tmp_path / "list.m3u8")


@posix_only
@pytest.mark.parametrize("name", ["-", "concat:a|b", "file:x", "é <b> =1.wav"])
def test_any_name_is_just_a_file(name, encoded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind in ("wav-16", "mp3"):
        (tmp_path / name).write_bytes(encoded[kind])
        assert_is_the_tone(read_audio(name), 1)


def test_a_header_that_claims_gigabytes_allocates_nothing(encoded, tmp_path):
    data = bytearray(encoded["wav-16"])
    data[40:44] = struct.pack("<I", 0x60000000)
    (tmp_path / "boast.wav").write_bytes(data)
    tracemalloc.start()
    audio = read_audio(tmp_path / "boast.wav")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_is_the_tone(audio, 1)
    assert peak_bytes < 20e6


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "webm-live"])
def test_a_recording_past_the_limit_is_refused_undecoded(kind, encoded, tmp_path, monkeypatch):
    monkeypatch.setattr(convert, "MOST_HOURS", 0.5 / 3600)
    monkeypatch.setattr(Converter, "add", lambda *_: pytest.fail("it was decoded"))
    (tmp_path / "long").write_bytes(encoded[kind])
    with pytest.raises(AudioError, match="longer than the limit"):
        read_audio(tmp_path / "long")


def test_a_recording_that_states_no_length_is_refused_at_the_limit(encoded, tmp_path, monkeypatch):
    monkeypatch.setattr(convert, "MOST_HOURS", 0.5 / 3600)
    (tmp_path / "long").write_bytes(encoded["webm-live"])
    with pytest.raises(AudioError, match="longer than the limit"):
        read_audio(tmp_path / "long")


def test_absurd_layouts_are_refused(tmp_path):
    soundfile.write(tmp_path / "wide.wav", np.zeros((9, 65)), RATE_HZ)
    soundfile.write(tmp_path / "slow.wav", np.zeros(9000), 1)
    for name, cause in {"wide.wav": "65 channels", "slow.wav": "rate of 1 Hz"}.items():
        with pytest.raises(AudioError, match=cause):
            read_audio(tmp_path / name)


@pytest.mark.parametrize("kind", ["wav-16", "mp3"])
def test_reading_can_be_cancelled(kind, encoded, tmp_path):
    def cancel(fraction, message):
        raise Cancelled

    (tmp_path / "tone").write_bytes(encoded[kind])
    with pytest.raises(Cancelled):
        read_audio(tmp_path / "tone", progress=cancel)


@settings(max_examples=200)
@given(
    kind=st.sampled_from(list(WRITERS)),
    edits=st.lists(st.tuples(st.integers(0, 99) | st.integers(0, 4000), st.integers(0, 255))),
    kept=st.none() | st.integers(0, 8000),
)
def test_damage_gives_finite_audio_or_a_cause(encoded, tmp_path, kind, edits, kept):
    data = bytearray(encoded[kind])
    for position, value in edits:
        data[position % len(data)] = value
    (tmp_path / "damaged").write_bytes(data[:kept])
    try:
        audio = read_audio(tmp_path / "damaged")
    except AudioError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(audio.samples).all()


def test_written_sound_reads_back_and_never_clips(tmp_path):
    write_wav(tmp_path / "a.wav", sine())
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav").samples, sine(), atol=1e-6)
    write_wav(tmp_path / "a.wav", sine(amplitude=3))
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav").samples, sine(amplitude=1), atol=1e-5)
