import struct

import numpy as np
import pytest
from audio_files import WRITERS, sine, with_ffmpeg

from engine.audio import convert
from engine.audio.convert import Converter
from engine.audio.reading import read_audio
from engine.audio.signatures import CUT_OFF
from engine.audio.types import RATE_HZ
from engine.core.errors import AudioError

CLOSING_TAG = b"TAG" + b"A title".ljust(124, b"\0") + b"\xff"
COVER_ART = b"ID3\x03\0\0\0\x04\0\0" + np.random.default_rng(0).bytes(1 << 16)
KINDS = {
    **WRITERS,
    "opus-same-serial": with_ffmpeg("ogg", "libopus", fflags="+bitexact"),
    "mp3-untagged": with_ffmpeg("mp3", "libmp3lame", id3v2_version="0"),
}


@pytest.fixture
def encode(tmp_path):
    def encoded(kind, frequency_hz=440, rate_hz=48_000, channels=1, seconds=1):
        tone = sine(seconds, rate_hz, frequency_hz=frequency_hz)
        KINDS[kind](tmp_path / "part", tone if channels == 1 else np.c_[tone, tone], rate_hz)
        return (tmp_path / "part").read_bytes()

    return encoded


@pytest.fixture
def read(tmp_path):
    def read_joined(*parts):
        (tmp_path / "joined").write_bytes(b"".join(parts))
        return read_audio(tmp_path / "joined")

    return read_joined


def pitches_hz(audio):
    """The strongest frequency in the middle of each second."""
    starts = np.arange(round(audio.duration_s)) * RATE_HZ + RATE_HZ // 4
    return [2 * np.abs(np.fft.rfft(audio.samples[at:][: RATE_HZ // 2])).argmax() for at in starts]


@pytest.mark.parametrize("change", [{}, {"rate_hz": 24_000}, {"channels": 2}], ids=str)
@pytest.mark.parametrize("kind", ["vorbis", "opus", "opus-same-serial", "mp3", "mp3-untagged"])
def test_joined_files_are_read_whole_and_without_a_gap(kind, change, encode, read, capfd):
    first = encode(kind)
    audio = read(first, encode(kind, 660, **change), first)
    assert (pitches_hz(audio), audio.warnings) == ([440, 660, 440], ())
    assert audio.duration_s == pytest.approx(3, abs=0.03)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", ["vorbis", "opus"])
def test_a_stream_may_follow_one_with_its_serial_number(kind, encode, read):
    audio = read(*[encode(kind)] * 2)
    assert (audio.duration_s, audio.warnings) == (pytest.approx(2, abs=0.03), ())


def test_joined_mp3s_whose_first_frame_counts_them_all_are_not_cut_off(encode, read):
    data = bytearray(encode("mp3-untagged") + encode("mp3", 660))
    counts = data.index(b"Info") + 8
    (frames,) = struct.unpack_from(">I", data, counts)
    struct.pack_into(">II", data, counts, 2 * frames, len(data))
    audio = read(data)
    assert (pitches_hz(audio), audio.warnings) == ([440, 660], ())


def test_a_repeated_length_frame_is_no_join(encode, read):
    data = encode("mp3-untagged")
    audio = read(data[: data.index(data[:2], 4)], data)
    assert (pitches_hz(audio), audio.warnings) == ([440], ())


def test_vorbis_may_be_followed_by_opus(encode, read):
    audio = read(encode("vorbis"), encode("opus", 660))
    assert (pitches_hz(audio), audio.warnings) == ([440, 660], ())


@pytest.mark.parametrize(
    "between", [b"", CLOSING_TAG, COVER_ART, CLOSING_TAG + COVER_ART + bytes(99)], ids=len
)
@pytest.mark.parametrize("second", ["mp3", "mp3-bare"])
@pytest.mark.parametrize("first", ["mp3", "mp3-bare"])
def test_tags_between_joined_mp3s_are_not_damage(first, second, between, encode, read):
    audio = read(encode(first), between, encode(second, 660), CLOSING_TAG)
    assert (pitches_hz(audio), audio.warnings) == ([440, 660], ())
    assert audio.duration_s == pytest.approx(2, abs=0.12)


@pytest.mark.parametrize("kind", ["opus", "mp3"])
def test_a_cut_part_is_told_wherever_it_stands(kind, encode, read):
    whole, long = encode(kind), encode(kind, seconds=5)
    cut = long[: len(long) * 6 // 10]
    for parts in ((whole, cut), (cut, whole)):
        audio = read(*parts)
        assert audio.warnings == (CUT_OFF,)
        assert audio.duration_s == pytest.approx(3.5, abs=0.7)


def test_an_unreadable_part_costs_only_itself(encode, read):
    audio = read(encode("vorbis"), encode("vorbis")[:100], encode("vorbis", 660))
    assert pitches_hz(audio) == [440, 660]
    assert "damaged" in audio.warnings[0]


def test_damage_within_a_joined_mp3_is_still_told(encode, read):
    data = encode("mp3", seconds=3)
    damaged = data[:9000] + np.random.default_rng(0).bytes(9000) + data[18_000:]
    assert read(data, damaged).warnings


@pytest.mark.parametrize("kind", ["vorbis", "mp3"])
def test_parts_that_together_pass_the_limit_are_not_decoded(kind, encode, read, monkeypatch):
    monkeypatch.setattr(convert, "MOST_HOURS", 1.5 / 3600)
    monkeypatch.setattr(Converter, "add", lambda *_: pytest.fail("it was decoded"))
    with pytest.raises(AudioError, match="longer than the limit"):
        read(encode(kind), encode(kind))
