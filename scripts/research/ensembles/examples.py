"""Training examples for the ensemble network: the transcriber's notes in scenes, with the truth."""

from collections import defaultdict

import numpy as np

from engine.audio.convert import to_audio
from engine.core.arrays import Array, Arrays
from engine.core.instruments import CATALOGUE
from engine.detection.default.note_features import partial_power, read_notes, spectrogram
from engine.detection.default.roll import PianoRoll
from engine.dsp.spectrum import NARROW_RATE_HZ, resample
from engine.transcription.network import activate, shipped_weights
from engine.transcription.notes import track_notes
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ, Bank
from scripts.research.sampler.scenes import Part, Sampler, Scene

INSTRUMENTS = tuple(sorted(CATALOGUE))
SCENE_S = 6.0
UNITS = 24
"""Features are stored as bytes, with this many steps to 1."""
FALSE, UNSURE = -1, -2
"""In place of a note's player."""

_TEXTURES: dict[tuple[int, bool] | str, float] = {
    # (melodic lines, with chords), or a method of the sampler: probability
    (2, False): 0.1, (3, False): 0.11, (4, False): 0.26, (5, False): 0.03, (0, True): 0.06,
    (1, True): 0.14, (2, True): 0.06, "solo": 0.08, "accompanied": 0.04, "in_turn": 0.05,
    "real_ensemble": 0.07,
}  # fmt: skip
_MOST_NOTES = 80
_SAME_PITCH = 0.7  # semitones
_MATCHED, _UNMATCHED = 0.35, 0.1  # shares of a found note that a played one covers


def ensemble_sampler(bank: Bank, seed: int) -> Sampler:
    return Sampler(bank, duration_s=SCENE_S, seed=seed, wet_parts=True)


def make_shard(sampler: Sampler, count: int) -> Arrays:
    """The notes of `count` scenes, one scene after another; `sizes` says how many each has.

    Each note has its `course` and `summary`, its row of the `roll`, its `player` within the scene
    and that player's `instrument`, and the player's `shares` of the note's partials.
    """
    columns: defaultdict[str, list[Array]] = defaultdict(list)
    while len(columns["sizes"]) < count:
        for name, values in _example(_draw_scene(sampler)).items():
            columns[name].append(values)
    return {name: np.concatenate(rows) for name, rows in columns.items()}


def _draw_scene(sampler: Sampler) -> Scene:
    texture = list(_TEXTURES)[sampler.random.choice(len(_TEXTURES), p=[*_TEXTURES.values()])]
    if isinstance(texture, str):
        scene: Scene = getattr(sampler, texture)()
        return scene
    lines, with_chords = texture
    drums = 0.25 if with_chords or lines == 2 else 0.05
    return sampler.ensemble(lines, with_chords=with_chords, drums=drums)


def _example(scene: Scene) -> Arrays:
    if not scene.samples.any():
        return {}
    audio = to_audio(scene.samples / np.abs(scene.samples).max(), SCENE_RATE_HZ)
    found = track_notes(activate(audio, shipped_weights()), audio.duration_s)
    if len(found) < 2:
        return {}
    found.sort(key=lambda note: note.span.onset_s)
    everything = PianoRoll.of([note.span for note in found], [note.certainty for note in found])
    wanted = np.arange(len(found))[:_MOST_NOTES]
    features, roll = read_notes(_heard(scene.samples), everything, wanted), everything[wanted]
    power = np.array([partial_power(_heard(part.samples), roll) for part in scene.parts])
    shares = power / (power.sum(axis=0) + 1e-20)
    cover = np.array([_cover(part, roll) for part in scene.parts])
    # Of two in unison, the louder has the note.
    loudness = (shares * np.sqrt(features.power)).sum(axis=2)
    best = (np.minimum(cover, 0.6) ** 2 * (loudness + 1e-20)).argmax(axis=0)
    rows = np.arange(len(roll))
    player = np.where(cover.max(axis=0) < _UNMATCHED, FALSE, UNSURE)
    player = np.where(cover[best, rows] >= _MATCHED, best, player)
    labels = np.array(
        [INSTRUMENTS.index(p.label) if p.label in CATALOGUE else -1 for p in scene.parts]
    )
    return {
        "sizes": np.array([len(roll)]),
        "course": np.rint(UNITS * features.course).astype(np.int8),
        "summary": np.rint(UNITS * features.summary).astype(np.int8),
        "roll": np.stack(list(vars(roll).values()), axis=1),
        "player": player,
        "instrument": np.where(player < 0, -1, labels[best]),
        "shares": shares[best, rows].astype(np.float16),
    }


def _heard(samples: Array) -> Array:
    return spectrogram(resample(samples.astype(np.float32), SCENE_RATE_HZ, NARROW_RATE_HZ))


def _cover(part: Part, roll: PianoRoll) -> Array:
    """The share of each found note in which the part plays its pitch."""
    if part.label not in CATALOGUE or not part.notes:
        return np.zeros(len(roll))
    onset_s, midi = np.transpose([(note.onset_s, note.midi) for note in part.notes])
    heard = [np.count_nonzero(note.envelope_db > -40) for note in part.notes]
    offset_s = onset_s + np.array(heard) / ENVELOPE_RATE_HZ
    shared_s = np.minimum.outer(roll.offset_s, offset_s) - np.maximum.outer(roll.onset_s, onset_s)
    is_same = np.abs(np.subtract.outer(roll.midi, midi)) < _SAME_PITCH
    return np.minimum((np.maximum(shared_s, 0) * is_same).sum(axis=1) / roll.duration_s, 1)
