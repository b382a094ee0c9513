import numpy as np
import pytest
from signals import noise, silence, tone
from studio import write_studio

import engine
from engine.audio.writing import write_wav
from engine.library import similarity as module
from engine.library.similarity import build_library
from engine.model.file import load_model


@pytest.fixture(scope="module")
def space():
    return load_model().space


def test_the_nearest_sounds_are_of_the_same_kind(tmp_path, space, monkeypatch):
    write_studio(tmp_path)
    library = build_library([tmp_path], space, workers=1)
    assert library.points.shape == (24, space.dimensions)
    for index, entry in enumerate(library.entries):
        others, distances = zip(*library.similar(index, 3), strict=True)
        assert index not in others and list(distances) == sorted(distances)
        assert {library.entries[other].path.parent for other in others} == {entry.path.parent}

    monkeypatch.setattr(module, "read_audio", lambda path: pytest.fail("the cache was not used"))
    assert build_library([tmp_path], space.truncated(2), workers=1).points.shape == (24, 2)


def test_every_audible_sound_gets_a_point(tmp_path, space):
    held = tone(220) + noise(0.8, -60)
    sounds = {
        "held": held,
        "held late and quiet": np.concatenate([silence(30), held / 10]),
        "plucked": tone(220, attack_s=0.002, decay_db_per_s=60) + noise(0.8, -70),
        "snare": noise(0.3) * np.geomspace(1, 0.01, 13230, dtype=np.float32),
        "tick": np.array([0, 0.5, -0.5, 0], np.float32),
        "silent": silence(0.3),
    }
    for name, samples in sounds.items():
        write_wav(tmp_path / f"{name}.wav", samples)
    (tmp_path / "text.wav").write_text("hello")
    library = build_library([tmp_path], space, workers=1)
    entries = {entry.path.stem: entry for entry in library.entries}
    assert {each.path.stem: each.reason for each in library.skipped} == {
        "silent": "silent",
        "text": "not an audio file",
    }
    assert np.isfinite(library.profiles).all()
    assert [entries[name].midi for name in ("held", "snare", "tick")] == [57, None, None]
    assert entries["held late and quiet"].onset_s == pytest.approx(30, abs=0.05)
    nearest, _ = library.similar(list(entries).index("held"), 1)[0]
    assert library.entries[nearest].path.stem == "held late and quiet"
    held, snare = entries["held"].descriptors, entries["snare"].descriptors
    assert held["attack_s"] == pytest.approx(0.02, rel=0.15)
    assert snare["tristimulus_1"] is None and snare["spectral_flatness"] > 0.9


def test_a_model_names_the_sounds_as_classify_does_and_its_verdicts_are_cached(
    tmp_path, monkeypatch
):
    model = load_model()
    write_wav(tmp_path / "held.wav", tone(220, vibrato_cents=15) + noise(0.8, -60))
    write_wav(tmp_path / "hiss.wav", noise(0.5))
    library = build_library([tmp_path], model.space, model=model, workers=1)
    for entry in library.entries:
        verdict, description = engine.classify(entry.path), engine.describe(entry.path)
        assert (entry.instrument, entry.kind) == (verdict.instrument, verdict.kind)
        assert entry.descriptors == description.descriptors
        assert entry.place == pytest.approx(description.map.tolist())
    paths = [entry.path for entry in library.entries]
    assert library.similar(0, 1) == [(1, pytest.approx(engine.compare(paths).distances[0, 1]))]

    monkeypatch.setattr(module, "read_audio", lambda path: pytest.fail("the cache was not used"))
    assert build_library([tmp_path], model.space, model=model, workers=1).entries == library.entries
