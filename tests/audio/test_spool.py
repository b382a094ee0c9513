import errno
import pickle
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from engine.analysis.descriptors.describe import describe_sound
from engine.analysis.hum import without_hum
from engine.analysis.sound import analyse_sound
from engine.audio import spool, writing
from engine.audio.convert import to_audio
from engine.audio.spool import Spool, extremes, joined
from engine.audio.types import RATE_HZ, Audio
from engine.dsp.loudness import measure_loudness

RAMP = np.arange(5000, dtype=np.float32)
ENDS = st.none() | st.integers(-6000, 6000)


@pytest.fixture(autouse=True)
def low_limit(monkeypatch):
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 1000)


def in_pieces():
    return joined(np.array_split(RAMP, 17))


@given(ENDS, ENDS, ENDS, ENDS, st.sampled_from([None, 1, 3, -1]))
def test_slices_of_slices_are_those_of_an_array(start, stop, inner_start, inner_stop, step):
    outer, inner = slice(start, stop), slice(inner_start, inner_stop, step)
    np.testing.assert_array_equal(in_pieces()[outer][inner], RAMP[outer][inner])


def test_what_is_derived_from_spooled_samples_has_its_own_values():
    samples = in_pieces()
    assert type(samples.max()) is np.float32
    assert samples[7] == 7
    assert extremes(samples) == (0, 4999)
    copy = samples.copy()
    copy[:10] = -1
    assert copy[9:11].tolist() == [-1, 10]
    assert (2 * samples)[3:5].tolist() == [6, 8]
    assert samples.reshape(-1, 2)[1:2].tolist() == [[2, 3]]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(samples[2000:]))[:9], RAMP[2000:2009])


def test_a_write_that_would_be_lost_is_refused():
    with pytest.raises(ValueError, match="read-only"):
        in_pieces()[:10][0] = 1


def test_the_file_has_no_name_in_the_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TIMBRE_HOME", str(tmp_path))
    assert len(in_pieces()) == len(RAMP)
    assert list((tmp_path / "cache").iterdir()) == []


def test_without_a_cache_folder_the_temporary_folder_serves(tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setenv("TIMBRE_HOME", str(tmp_path))
    assert not in_pieces().flags.writeable


@pytest.mark.parametrize("room", [0, 2500])
def test_on_a_full_disk_the_samples_stay_in_memory(monkeypatch, room):
    append = spool._File.append

    def append_while_there_is_room(file, data):
        if file.count >= room:
            file._raw.write(data[:6])
            raise OSError(errno.ENOSPC, "No space left on device")
        append(file, data)

    monkeypatch.setattr(spool._File, "append", append_while_there_is_room)
    np.testing.assert_array_equal(in_pieces(), RAMP)


def test_collecting_holds_far_less_than_the_recording():
    collected, second = Spool(), np.ones(RATE_HZ, np.float32)
    tracemalloc.start()
    for _ in range(40):
        collected.append(second)
    samples = collected.finish()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < samples.nbytes / 10


def test_analysis_of_spooled_samples_is_the_same_and_never_reads_their_mapping(monkeypatch):
    times_s = np.arange(6 * RATE_HZ) / RATE_HZ
    phase = 2 * np.pi * np.where(times_s < 3, 330, 392) * times_s
    played = 0.2 * np.sin(phase + np.sin(phase)) * (times_s % 3 > 1.6)
    hum = 0.01 * np.sin(2 * np.pi * 50 * times_s) + 0.005 * np.sin(2 * np.pi * 150 * times_s)
    audio = Audio((played + hum).astype(np.float32))
    assert without_hum(audio) is not audio

    def results(audio):
        sound = analyse_sound(audio)
        return sound.spans, describe_sound(sound), measure_loudness(audio.samples)

    # Only a recording longer than a block shows whether it is read in blocks.
    audio = Audio(np.tile(audio.samples, 5))
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", len(audio.samples))
    expected = results(audio)
    assert len(expected[0]) == 10
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", spool.BLOCK)
    monkeypatch.setattr(spool._File, "mapped", lambda file: np.full(file.count, np.nan, np.float32))
    assert results(Audio(joined([audio.samples]))) == expected


def test_the_gain_that_makes_up_for_an_empty_channel_reaches_spooled_samples():
    left = np.cos(RAMP / 7) / 2
    audio = to_audio(np.stack([left, 0 * left], axis=1), RATE_HZ)
    np.testing.assert_allclose(audio.samples[:], left - left.mean(), atol=1e-3)


@pytest.mark.parametrize(("most_bytes", "kind"), [(1e9, "WAV"), (100, "RF64")])
def test_float_wav_is_written_in_pieces(tmp_path, monkeypatch, most_bytes, kind):
    monkeypatch.setattr(writing, "_MOST_RIFF_BYTES", most_bytes)
    with writing.float_wav(tmp_path / "a.wav", RATE_HZ, len(RAMP) / RATE_HZ) as append:
        for piece in np.array_split(RAMP, 3):
            append(piece)
    assert soundfile.info(tmp_path / "a.wav").format == kind
    np.testing.assert_array_equal(soundfile.read(tmp_path / "a.wav")[0], RAMP)
