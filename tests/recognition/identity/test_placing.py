"""Sounds in the built-in map. The networks have heard the real ones: this measures no accuracy."""

from dataclasses import replace

import numpy as np
import pytest
from signals import audio_of, noise, silence, tone

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.errors import ModelError
from engine.core.notes import NoteSpan
from engine.labels.reading import read_labels
from engine.live.estimators import SoloEstimator
from engine.live.stream import LiveStream
from engine.model.file import decode_model, encode_model, load_model
from engine.model.identity import OUTSIDERS, instrument_places, outsider_places
from engine.recognition.default import harmonic_network, spectrogram_network
from engine.recognition.identity.placing import classify_and_place, place_note, place_sound
from engine.recognition.verdict import classify_sound

TUNE = np.concatenate([tone(f0_hz, 0.4, vibrato_cents=20) for f0_hz in (330, 392, 440)])


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def real(shared):
    sounds = read_labels(shared / "data" / "notes.csv").sounds

    def samples(name, midi=67, duration_s=1.2):
        wanted = (name, midi, "iowa")
        path = next(s.path for s in sounds if (s.instrument, s.midi, s.collection) == wanted)
        note = read_audio(path).samples[: round(duration_s * RATE_HZ)]
        return 0.1 * note / note.std()

    return samples


def placed(model, *pieces, **options):
    return place_sound(analyse_sound(audio_of(*pieces)), model, **options)


def nearest(model, point):
    places = instrument_places(model) | outsider_places(model)
    return min(places, key=lambda name: np.linalg.norm(places[name] - point))


def way(model, first, second, points):
    """How far each point is along the line between two instruments, and how far off, in lengths."""
    start, stop = (instrument_places(model)[name] for name in (first, second))
    length = np.linalg.norm(stop - start)
    along = (points - start) @ (stop - start) / length**2
    return along, np.linalg.norm(points - start - along[:, None] * (stop - start), axis=1) / length


@pytest.mark.parametrize("samples", [TUNE, noise(2.5)], ids=["notes", "unpitched"])
def test_the_map_changes_no_verdict_and_runs_no_network_again(model, samples, monkeypatch):
    sound, runs = analyse_sound(audio_of(samples)), []
    classify_and_place(sound, model)
    for module, name in ((spectrogram_network, "cell_features"), (harmonic_network, "summarise")):
        run = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, n=name, run=run: runs.append(n) or run(*a))
    verdict, alone = classify_sound(sound, model), runs.count("cell_features")
    runs.clear()
    assert classify_and_place(sound, model, paths=True)[0] == verdict
    assert (runs.count("cell_features"), runs.count("summarise")) == (alone, 1)


def test_a_place_depends_on_neither_the_verdict_nor_the_level(model):
    sound = analyse_sound(audio_of(TUNE))
    verdict, placement = classify_and_place(sound, model)
    part = model.parts["recogniser"]
    bias = part["spectrogram_lead_bias"] + 60 * np.append(part["instruments"] == "harp", [0] * 3)
    biased = {**model.parts, "recogniser": {**part, "spectrogram_lead_bias": bias}}
    other, unmoved = classify_and_place(sound, replace(model, parts=biased))
    assert other.instrument == "harp" != verdict.instrument
    assert unmoved.place == pytest.approx(placement.place)
    assert placed(model, 0.02 * TUNE).place == pytest.approx(placement.place, abs=0.05)


def test_each_note_has_a_place_and_a_path_of_its_own_time(model):
    verdict, placement = classify_and_place(analyse_sound(audio_of(TUNE)), model, paths=True)
    assert len(verdict.notes) == len(placement.notes) == len(placement.paths) == 3
    for note, path in zip(verdict.notes, placement.paths, strict=True):
        assert np.all(np.diff(path.times_s) > 0)
        ends_s = [note.span.onset_s, note.span.offset_s]
        assert path.times_s[[0, -1]] == pytest.approx(ends_s, abs=0.08)
        assert path.at(-1.0) == pytest.approx(path.points[0])


def test_a_long_notes_path_goes_on_after_what_the_verdict_hears(model):
    audio = audio_of(tone(220, 4), tone(220, 2, levels_db=[-18, -70, -24, -70, -30]))
    (path,) = place_note(audio, NoteSpan(0, 6, 220), model).paths
    assert np.linalg.norm(path.at(5.0) - path.at(2.5)) > 0.15


def test_noise_has_a_path_away_from_the_instruments_and_silence_no_place(model):
    placement = placed(model, silence(0.5), noise(1), silence(2), paths=True)
    assert placement.notes.shape == (0, 3)
    points = [placement.place, *placement.paths[0].points]
    assert {nearest(model, point) for point in points} <= set(OUTSIDERS)
    assert placed(model, silence(1)) is None


def test_speech_lies_away_from_the_instruments(model, shared):
    rows = (shared / "data" / "more" / "negatives.csv").read_text(encoding="utf-8").splitlines()
    path = next(row.split(",")[0] for row in rows if ",speech," in row)
    samples = read_audio(shared / "data" / "more" / path).samples
    assert nearest(model, placed(model, samples).place) == "speech"


@pytest.mark.parametrize("name", ["clarinet", "trumpet", "piano", "violin"])
def test_a_note_and_most_of_its_path_lie_at_its_instrument(model, real, name):
    placement = placed(model, real(name), paths=True)
    assert nearest(model, placement.place) == name
    assert np.mean([nearest(model, point) == name for point in placement.paths[0].points]) > 0.8


def test_clarinets_differ_and_the_brighter_lies_higher(model, real):
    note = real("clarinet")
    slope = np.maximum(np.fft.rfftfreq(len(note), 1 / RATE_HZ) / 400, 1) ** 0.4
    dark, bright = (np.fft.irfft(np.fft.rfft(note) * slope**way) for way in (-1, 1))
    places = np.array([placed(model, each).place for each in (dark, note, bright)])
    low = placed(model, real("clarinet", 53)).place
    assert {nearest(model, place) for place in (*places, low)} == {"clarinet"}
    assert np.all(np.diff(places[:, 2]) > 0.04)
    assert np.linalg.norm(low - places[1]) > 0.1


def test_mixtures_lead_from_one_instrument_to_the_other_through_doubt(model, real):
    first, second = real("clarinet"), real("trumpet")

    def mixture(share):
        return audio_of((1 - share) * first + share * second)

    def along(share):
        place = place_note(mixture(share), NoteSpan(0, 1, 392), model).place
        return way(model, "clarinet", "trumpet", place[None])[0][0]

    # Where the networks change their mind the way is steep, but halving a step must close it.
    found = {share: along(share) for share in np.linspace(0, 1, 6)}
    for _ in range(15):
        shares = sorted(found)
        widest = np.diff([found[share] for share in shares]).argmax()
        middle = np.mean(shares[widest : widest + 2])
        found[middle] = along(middle)
    steps = np.diff([found[share] for share in sorted(found)])
    assert found[0] < 0.15 and found[1] > 0.85
    assert -0.05 < steps.min() < steps.max() < 0.15
    doubtful = mixture(min(found, key=lambda share: abs(found[share] - 0.5)))
    verdict, placement = classify_and_place(analyse_sound(doubtful), model)
    assert verdict.confidence < 0.8 and {"clarinet", "trumpet"} <= set(dict(verdict.ranking[:3]))
    (between,), (off,) = way(model, "clarinet", "trumpet", placement.place[None])
    assert 0.15 < between < 0.85 and off < 0.35


def test_a_cross_fades_path_travels_without_jumping(model, real):
    first, second = (real(name, duration_s=2) for name in ("clarinet", "trumpet"))
    share = np.linspace(0, 1, len(first) // 2)
    fade = (1 - share) * first[len(share) :] + share * second[: len(share)]
    audio = audio_of(first[: len(share)], fade, second[len(share) :])
    (path,) = place_note(audio, NoteSpan(0, 3, 392), model).paths
    along, _ = way(model, "clarinet", "trumpet", path.points)
    assert along[0] < 0.25 and along[-1] > 0.75
    assert np.abs(np.diff(along)).max() < 0.2


def test_the_live_comet_follows_a_player_and_is_only_computed_on_request(model, real):
    def points(**options):
        stream = LiveStream(SoloEstimator(model, **options), rate_hz=RATE_HZ, take_s=2)
        found = [reading.estimate.map_points for reading in stream.feed(real("trumpet"))]
        return [point for step in found if step is not None for point in step]

    assert not points()
    comet = points(on_map=True)
    assert len(comet) > 30
    assert np.linalg.norm(comet[-1] - placed(model, real("trumpet")).place) < 0.4


@pytest.mark.parametrize(
    "damage",
    [
        lambda array: None,
        lambda array: array[..., :-1],
        lambda array: array.astype(str),
        lambda array: array - 10**6,
    ],
)
def test_a_damaged_map_is_refused_on_loading(model, damage):
    meta, arrays = encode_model(replace(model, parts={"map": model.parts["map"]}))
    for name in set(model.parts["map"]) - {"instruments"}:
        damaged = arrays | {f"parts/map/{name}": damage(arrays[f"parts/map/{name}"])}
        with pytest.raises(ModelError, match="the map's"):
            decode_model(meta, {key: each for key, each in damaged.items() if each is not None})


def test_a_map_of_other_networks_is_refused(model):
    part = {**model.parts["map"], "weights": model.parts["map"]["weights"][1:]}
    with pytest.raises(ModelError, match="does not fit its recogniser"):
        placed(replace(model, parts={**model.parts, "map": part}), TUNE)
