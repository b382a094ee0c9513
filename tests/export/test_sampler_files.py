"""SFZ instruments, played by sfizz, and wavetables."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt

from engine.analysis.sound import analyse_sound
from engine.audio.types import RATE_HZ, Audio
from engine.core.tuning import hz_to_midi
from engine.export.sfz import export_sfz, sample_folder
from engine.export.wavetable import export_wavetable
from engine.model.file import load_model
from engine.synthesis.sampling import looped
from engine.synthesis.timbre import instrument_timbre, morph_timbre


@pytest.fixture(scope="module")
def model():
    return load_model()


def sfizz(path):
    pysfizz = pytest.importorskip("pysfizz", reason="pysfizz, the SFZ player, is not installed")
    player = pysfizz.Synth(sample_rate=RATE_HZ)
    assert player.load_sfz_file(path, quiet=False)
    return player


def regions(path):
    lines = (
        line.split()[1:] for line in path.read_text("utf-8").splitlines() if "<region>" in line
    )
    return [dict(word.split("=") for word in words) for words in lines]


def level_db(samples):
    return 20 * np.log10(samples.std() + 1e-12)


def test_sfizz_holds_an_exported_note_in_tune_at_an_even_level_and_without_a_click(model, tmp_path):
    path = tmp_path / "50 % cor=anglé.sfz"
    export_sfz(path, replace(instrument_timbre(model, "horn"), range_midi=(59, 64)))
    player = sfizz(path)
    assert player.playable_keys == list(range(48, 76))
    for midi in (59, 64):
        played = player.render_note(midi, 100, 1, 1)[0]
        f0_hz = analyse_sound(Audio(played)).note(0).harmonics.median_f0_hz
        assert hz_to_midi(f0_hz) == pytest.approx(midi, abs=0.1)
    held = player.render_note(60, 100, 9, 11)[0]
    region = regions(path)[1]
    start, seam = int(region["loop_start"]), int(region["loop_end"]) + 1
    usual_db = level_db(held[start:seam])
    assert -35 < usual_db < -10
    assert level_db(held[7 * RATE_HZ : 9 * RATE_HZ]) == pytest.approx(usual_db, abs=1)
    assert level_db(held[seam - 8000 : seam]) == pytest.approx(usual_db, abs=2)
    assert level_db(held[-RATE_HZ // 2 :]) < usual_db - 50
    # Nothing is synthesised this high, so whatever is there is a click.
    clicks = np.abs(sosfilt(butter(12, 18_500, "high", fs=RATE_HZ, output="sos"), held))
    assert clicks[seam - 200 : seam + 200].max() < max(2 * clicks[start : seam - 200].max(), 1e-5)
    assert level_db(player.render_note(60, 40, 2, 2)[0]) < usual_db - 8


def test_a_decaying_instrument_has_no_loop_and_ends_in_silence(model, tmp_path):
    path = tmp_path / "marimba.sfz"
    export_sfz(path, replace(instrument_timbre(model, "marimba"), range_midi=(72, 72)))
    assert {region["loop_mode"] for region in regions(path)} == {"no_loop"}
    for file in sample_folder(path).iterdir():
        samples = soundfile.read(file)[0]
        assert np.abs(samples).max() > 0.1 and np.abs(samples[-50:]).max() < 1e-4
    played = sfizz(path).render_note(72, 110, 3, 3)[0]
    assert level_db(played[: RATE_HZ // 4]) > level_db(played[-RATE_HZ // 4 :]) + 15


def test_a_loop_keeps_a_vibrato_in_step():
    times_s = np.arange(5 * RATE_HZ) / RATE_HZ
    phases = 2 * np.pi * 311.7 * times_s + 0.9 * np.sin(2 * np.pi * 5.3 * times_s)
    sample = looped(np.sin(phases).astype(np.float32))
    first, last = sample.loop
    twice = np.tile(sample.samples[first : last + 1], 2)
    assert (turns := 5.3 * (last + 1 - first) / RATE_HZ) == pytest.approx(round(turns), abs=0.03)
    assert np.abs(np.diff(twice, 2)).max() < 1.1 * np.abs(np.diff(np.sin(phases), 2)).max()


def test_a_wavetable_runs_from_end_to_end_in_marked_frames(model, tmp_path):
    ends = [instrument_timbre(model, name) for name in ("clarinet", "trumpet")]
    export_wavetable(path := tmp_path / "table.wav", morph_timbre(*ends), midi=60)
    header = path.read_bytes()[:100]
    assert header[header.index(b"clm ") + 8 :].startswith(b"<!>2048 1")
    frames = soundfile.read(path)[0].reshape(-1, 2048)
    assert len(frames) == 64 and 0.9 < np.abs(frames).max() < 1
    spectra = np.abs(np.fft.rfft(frames))
    assert spectra[:, 0].max() < 1e-3
    for spectrum, end in zip(spectra[[0, -1]], ends, strict=True):
        assert np.ptp(20 * np.log10(spectrum[1:11]) - end.harmonics_db(60)[:10]) < 0.1
