"""The scenes that all the networks learn from must be what their labels say."""

from itertools import pairwise

import numpy as np
import pytest

from engine.analysis.pitch import track_pitch
from engine.audio.convert import to_audio
from engine.core.tuning import hz_to_midi
from scripts.research.sampler.acoustics import filter_over_time
from scripts.research.sampler.bank import OVERSAMPLING, SCENE_RATE_HZ, cached
from scripts.research.sampler.performance import play_part
from scripts.research.sampler.relatives import scaled_relatives
from scripts.research.sampler.scenes import Sampler
from scripts.research.sampler.scores import ScoreNote, compose_harmony, compose_melody


@pytest.mark.parametrize("seed", range(5))
def test_a_line_plays_one_note_at_a_time_within_its_range(bank, seed):
    random, oboe = np.random.default_rng(seed), bank.sources[0]
    notes = compose_melody(random, compose_harmony(random, 0, 10), oboe, 0.5)
    low, high = oboe.range_midi
    assert len(notes) > 2
    assert all(low <= note.midi <= high for note in notes)
    assert all(earlier.offset_s <= later.onset_s + 0.04 for earlier, later in pairwise(notes))


def test_a_rendered_note_sounds_when_and_where_its_label_says(bank):
    score, count = [ScoreNote(0.3, 1.0, 62)], round(1.5 * SCENE_RATE_HZ)
    samples, (note,) = play_part(np.random.default_rng(1), bank.sources[0], score, count, 0.3)
    track = track_pitch(to_audio(samples, SCENE_RATE_HZ))
    assert note.midi == pytest.approx(62.3, abs=0.25)
    assert hz_to_midi(np.median(track.f0_hz[40:90])) == pytest.approx(note.midi, abs=0.15)
    assert np.flatnonzero(samples)[[0, -1]] / SCENE_RATE_HZ == pytest.approx([0.3, 1.06], abs=0.07)


def test_a_left_out_collection_is_never_drawn(bank):
    sampler = Sampler(bank.without(["west"]), duration_s=1, seed=0)
    draws = (sampler.lone_note, sampler.solo, sampler.accompanied, sampler.negative)
    scenes = [draw() for draw in draws * 8] + [sampler.ensemble(3) for _ in range(4)]
    labels = {part.label for scene in scenes for part in scene.parts}
    assert {"oboe", "piano", "drums"} <= labels
    assert "cello" not in labels
    assert all(len(s.samples) == SCENE_RATE_HZ and np.isfinite(s.samples).all() for s in scenes)


def test_a_scaled_relative_sounds_at_its_label_and_is_left_out_with_its_original(bank):
    made = {source.instrument: source for source in scaled_relatives(bank.sources)}
    assert {name: source.collection for name, source in made.items()} == {
        "english horn": "east", "contrabass": "west", "cello": "east"
    }  # fmt: skip
    sample = made["english horn"].samples[0]
    track = track_pitch(to_audio(sample.pcm, OVERSAMPLING * SCENE_RATE_HZ))
    assert hz_to_midi(np.median(track.f0_hz[20:100])) == pytest.approx(sample.midi, abs=0.1)
    assert round(sample.midi + 6) % 4 == 0
    assert sample.duration_s == pytest.approx(2 * 2 ** (6 / 12), abs=0.1)


def test_a_filter_that_changes_nothing_gives_the_samples_back():
    samples = np.random.default_rng(0).standard_normal(5000).astype(np.float32)
    assert filter_over_time(samples, lambda spectra: spectra) == pytest.approx(samples, abs=1e-4)


def test_a_cached_bank_is_made_once_and_comes_back_whole(bank, tmp_path):
    cached(tmp_path / "bank", lambda: bank)
    again = cached(tmp_path / "bank", lambda: pytest.fail("made twice"))
    for ours, theirs in zip(bank.sources, again.sources, strict=True):
        assert ours.instrument == theirs.instrument
        assert np.array_equal(ours.samples[-1].pcm, theirs.samples[-1].pcm)
