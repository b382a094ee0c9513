import numpy as np
import pytest
import soundfile
from mixture_signals import harmonic_note, mix

from engine.audio.convert import to_audio
from engine.audio.types import RATE_HZ
from engine.core.notes import NoteSpan
from engine.detection.types import DetectedNote, Detection, Player
from engine.dsp.spectrum import resample
from engine.export.stems import export_stems


@pytest.mark.parametrize("rate_hz", [16_000, RATE_HZ])
def test_stems_have_distinct_safe_names_and_add_up_to_the_recording(tmp_path, rate_hz):
    players = [Player(n, 1, 1, p) for n, p in (("a/b", 2), ("a/b", 1), ("rest", 1), ("drums", 1))]
    players[-1] = Player("drums", 1, 1, has_notes=False)
    pitches_hz = (220, 523, 811)
    notes = [
        DetectedNote(NoteSpan(0.1, 1.1, f0_hz), player.instrument, 1, player.part)
        for player, f0_hz in zip(players, pitches_hz, strict=False)
    ]
    played = mix(*((0.1, harmonic_note(f0_hz, [0, -6])) for f0_hz in pitches_hz), duration_s=1.3)
    recording = resample(played, RATE_HZ, rate_hz)
    detection = Detection("test", 1.3, tuple(players), tuple(notes))
    paths = export_stems(tmp_path / "take.1", to_audio(recording, rate_hz), detection)
    assert [path.name[7:-4] for path in paths] == ["a_b", "rest-2", "a_b-2", "rest"]
    stems = [soundfile.read(path) for path in paths]
    assert {rate for _, rate in stems} == {rate_hz}
    assert sum(samples for samples, _ in stems) == pytest.approx(recording, abs=1e-4)
    assert np.abs(np.fft.rfft(stems[2][0], rate_hz)).argmax() == pytest.approx(220, abs=1)
