"""The shipped detector on real playing.

These guard against regressions and measure no accuracy: the shipped recogniser has heard URMP.
"""

import numpy as np
import pytest
from signals import audio_of, noise, silence

from engine.analysis.sound import SILENT, TOO_SHORT, UNPITCHED
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.errors import ModelError
from engine.detection.detect import detect_audio
from engine.detection.lineup import is_ensemble
from engine.labels.types import LabelledSound
from engine.model.file import load_model
from scripts.research.ensembles.material import read_stem, sum_stems, with_drums
from scripts.research.ensembles.scores import score_detection

WINDS = ("1_flute", "3_oboe", "4_clarinet", "5_bassoon")


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def stems(shared):
    folder = shared / "data" / "performances" / "urmp"
    return [
        read_stem(LabelledSound(folder / f"miserere-40_{part}.ogg", part[2:])) for part in WINDS
    ]


@pytest.fixture(scope="module")
def quartet(stems):
    return sum_stems(stems, 0, 20)


def test_a_wind_quartet(model, quartet):
    detection = detect_audio(quartet.audio, model)
    scores = score_detection(detection, quartet)
    assert scores["pitch F"] > 0.85
    assert scores["onset F"] > 0.6
    assert scores["line-up F"] >= 0.75
    assert scores["pitch + instrument F"] > 0.6
    assert is_ensemble(detection)
    assert all(0 < note.confidence <= 1 for note in detection.notes)


def test_a_given_line_up_numbers_like_players_from_the_top(model, shared):
    folder = shared / "data" / "performances" / "urmp"
    parts = ("1_violin", "2_violin", "5_contrabass")
    stems = [read_stem(LabelledSound(folder / f"jerusalem-39_{p}.ogg", p[2:])) for p in parts]
    trio = sum_stems(stems, 5, 8)
    detection = detect_audio(trio.audio, model, line_up=["Violin", "contrabass", "violin"])
    pitches = {
        player.name: np.mean([n.span.midi for n in detection.notes if n.player == player.name])
        for player in detection.players
    }
    assert sorted(pitches, key=pitches.get) == ["contrabass", "violin 2", "violin"]
    assert score_detection(detection, trio)["pitch + instrument F"] > 0.8


def test_a_drum_kit_is_listed_without_notes(model, stems, shared):
    duet = sum_stems([stems[0], stems[3]], 5, 5)
    kit = sorted((shared / "data/more/negatives/drums").glob("hydrogen_colombo*"))
    hits = [read_audio(path).samples[:RATE_HZ] for path in kit]
    for mixture, expected in (
        (duet, False),
        (with_drums(np.random.default_rng(0), duet, hits), True),
    ):
        detection = detect_audio(mixture.audio, model)
        assert ("drums" in [player.instrument for player in detection.players]) is expected
        assert "drums" not in {note.instrument for note in detection.notes}


def test_instruments_that_take_turns_are_told_apart(model, stems):
    turns = [sum_stems([stem], 5, 4).audio.samples for stem in stems]
    detection = detect_audio(Audio(np.concatenate([each / each.std() for each in turns])), model)
    assert {player.instrument for player in detection.players} == {part[2:] for part in WINDS}


def test_one_player_is_a_solo(model, stems):
    detection = detect_audio(sum_stems(stems[3:], 0, 12).audio, model)
    assert [player.instrument for player in detection.players] == ["bassoon"]
    assert not is_ensemble(detection)


@pytest.fixture(scope="module")
def piano_chord(model, shared):
    folder = shared / "data" / "notes" / "piano"
    paths = [min(folder.glob(f"iowa*_{midi:03}_*")) for midi in (48, 58, 64, 67)]
    return detect_audio(Audio(sum(read_audio(p).samples[: 2 * RATE_HZ] for p in paths)), model)


def test_a_piano_chord_is_a_solo(piano_chord):
    assert [player.instrument for player in piano_chord.players] == ["piano"]
    assert not is_ensemble(piano_chord)


def test_a_piano_chord_has_its_three_lower_notes_and_no_false_one(piano_chord):
    assert {48, 58, 64} <= {note.span.midi for note in piano_chord.notes} <= {48, 58, 64, 67}


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="every partial of the G is also one of the C's"
)
def test_every_note_of_a_piano_chord_is_found(piano_chord):
    assert {note.span.midi for note in piano_chord.notes} == {48, 58, 64, 67}


def test_a_live_window_is_enough_and_its_level_does_not_matter(model, stems):
    window = sum_stems([stems[0], stems[3]], 10, 2)
    loud = detect_audio(window.audio, model)
    quiet = detect_audio(Audio(window.audio.samples * np.float32(0.01)), model)
    assert score_detection(loud, window)["pitch F"] > 0.8
    assert [(note.span.midi, note.instrument) for note in quiet.notes] == [
        (note.span.midi, note.instrument) for note in loud.notes
    ]


def test_only_possible_instruments_are_named(model, stems):
    audio = sum_stems([stems[0], stems[3]], 5, 6).audio
    detection = detect_audio(audio, model, instruments=["Piccolo", "cello"])
    assert {player.instrument for player in detection.players} == {"piccolo", "cello"}


@pytest.mark.parametrize(
    ("samples", "reason"), [(silence(0), TOO_SHORT), (silence(1), SILENT), (noise(2), UNPITCHED)]
)
def test_nothing_pitched_gives_a_reason(model, samples, reason):
    detection = detect_audio(audio_of(samples), model)
    assert (detection.players, detection.notes, detection.reason) == ((), (), reason)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "magic"}, "magic"),
        ({"instruments": ["kazoo"]}, "kazoo"),
        ({"threshold": 5}, "5"),
    ],
)
def test_wrong_options_are_named(model, options, named):
    with pytest.raises(ModelError, match=named):
        detect_audio(audio_of(silence(1)), model, **options)
