"""Turns scenes into stored training examples for both networks, a shard at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.audio.convert import to_audio
from engine.core.arrays import Array, Arrays
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.dsp.spectrum import NARROW_RATE_HZ, excerpt, power_to_db, resample
from engine.recognition.default.crops import Crop, crop_notes
from engine.recognition.default.fusion import KINDS
from engine.recognition.default.harmonic_features import LONGEST_S, measure
from engine.recognition.default.spectrogram_network import FRAME_RATE_HZ, mel_power
from scripts.research.recogniser.teacher import STEP_FRAMES, Teacher
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ
from scripts.research.sampler.performance import PlayedNote
from scripts.research.sampler.scenes import Part, Sampler, Scene

INSTRUMENTS = tuple(sorted(CATALOGUE))
CLASSES = (*INSTRUMENTS, *KINDS)
SAXOPHONES = ("soprano", "alto", "tenor", "baritone")
SCENE_FRAMES = 192
SCENE_S = SCENE_FRAMES / FRAME_RATE_HZ
DB_PER_UNIT = 0.4
"""Levels are stored as bytes, counted down from 255 at the scene's peak."""

_TEXTURES = {
    "note": 0.22, "solo": 0.26, "cut": 0.11, "accompanied": 0.13, "ensemble": 0.04,
    "plain": 0.01, "negative": 0.11, "unlabelled": 0.12,
}  # fmt: skip
_CUT_S = (0.15, 1.0)
_MOST_MEASURED = 3  # notes of a scene
_BATCH = 8
_BELL_PARTIALS = (0.63, 1.0, 1.0, 1.25, 2.0, 2.0, 3.0, 4.1)  # any may be heard as the pitch
_INHARMONIC = ("tubular bells", "timpani")


def draw_scene(sampler: Sampler) -> Scene:
    """A scene of the kinds that people bring to be named."""
    random = sampler.random
    texture = random.choice(list(_TEXTURES), p=list(_TEXTURES.values()))
    if texture == "ensemble":
        return sampler.ensemble(int(random.integers(2, 5)), with_chords=random.random() < 0.25)
    if texture == "unlabelled" and sampler.has_unlabelled:
        return sampler.unlabelled()
    if texture == "cut":
        return _cut_out(random, sampler.solo() if random.random() < 0.92 else sampler.negative())
    draw = {
        "note": sampler.lone_note, "accompanied": sampler.accompanied,
        "plain": sampler.plain_tone, "negative": sampler.negative,
    }  # fmt: skip
    return draw.get(texture, sampler.solo)()


def fit_teacher_basis(sampler: Sampler, teacher: Teacher, count: int) -> Arrays:
    """The projection that makes the teacher's features compact, from `count` scenes."""
    features = [teacher.hear(power)[1] for _, power in _batches(sampler, count)]
    return teacher.fit_basis(np.concatenate(features))


def make_shard(sampler: Sampler, teacher: Teacher, basis: Arrays, count: int) -> Arrays:
    """The examples from `count` scenes.

    For each scene: `spectrogram` (frames, bands); the `teacher`'s components (steps, n) and its
    `logits`; the class of the `lead` or -1, its `variant` or -1, and `lead_level` (frames,);
    the `frames` before its file ends; and `levels` (steps, classes), each player's. For the
    harmonic network, `measured_N` holds notes of N frames, and `labels_N` their classes.
    """
    columns: defaultdict[str, list[object]] = defaultdict(list)
    for scenes, power in _batches(sampler, count):
        logits, features = teacher.hear(power)
        columns["logits"] += list(logits.astype(np.float16))
        columns["teacher"] += list(((features - basis["mean"]) @ basis["matrix"]).astype("f2"))
        for scene, own_power in zip(scenes, power, strict=True):
            columns["spectrogram"].append(_as_bytes(own_power))
            for name, value in _labels(scene).items():
                columns[name].append(value)
            for part, measured in _measured_notes(sampler.random, scene):
                columns[f"measured_{len(measured)}"].append(measured)
                columns[f"labels_{len(measured)}"].append(_classes(part))
    return {name: np.array(rows) for name, rows in columns.items()}


def remembered_crops(sampler: Sampler, count: int) -> list[Crop]:
    """Typical notes and negatives: what an added instrument must differ from."""
    random = sampler.random
    crops: list[Crop] = []
    draws = (sampler.lone_note, sampler.solo, sampler.negative)
    while len(crops) < count:
        scene = draws[random.choice(3, p=[0.5, 0.42, 0.08])]()
        if notes := [note for note in scene.parts[0].notes if _is_measurable(note, 0.12)]:
            note = notes[random.integers(len(notes))]
            span = NoteSpan(*_audible_s(note), _misjudged_hz(random, "", note.midi))
            crops += crop_notes(to_audio(scene.samples, SCENE_RATE_HZ), [span])[:1]
    return crops


def _cut_out(random: np.random.Generator, scene: Scene) -> Scene:
    """One note of the lead, as an editor would cut it from the recording; silence follows."""
    part = scene.parts[0]
    notes = [note for note in part.notes if note.onset_s > 0 and _is_measurable(note, _CUT_S[0])]
    if not notes:
        return scene
    note = notes[random.integers(len(notes))]
    onset_s, offset_s = _audible_s(note)
    start_s = max(onset_s + random.normal(0, 0.025), 0)
    length_s = min(offset_s - onset_s + random.uniform(-0.05, 0.05), random.uniform(0.3, 2))
    length_s = float(np.clip(length_s, *_CUT_S))
    fade_s = random.choice([1e-9, 0.005, 0.02])

    def cut(samples: Array) -> Array:
        piece = samples[round(start_s * SCENE_RATE_HZ) :][: round(length_s * SCENE_RATE_HZ)]
        inside = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1]) + 1
        faded = piece * np.minimum(inside / (fade_s * SCENE_RATE_HZ), 1).astype(np.float32)
        return np.pad(faded, (0, len(samples) - len(piece)))

    kept = PlayedNote(0.0, note.midi, note.envelope_db[: round(length_s * ENVELOPE_RATE_HZ)])
    alone = replace(part, samples=cut(part.samples), notes=[kept])
    return replace(scene, samples=cut(scene.samples), parts=(alone,))


def _batches(sampler: Sampler, count: int) -> Iterator[tuple[list[Scene], Array]]:
    for _ in range(-(-count // _BATCH)):
        scenes = [draw_scene(sampler) for _ in range(_BATCH)]
        # The teacher depends on level: it learnt from sound that peaks near full scale.
        levelled = (s.samples * (0.6 / (np.abs(s.samples).max() + 1e-12)) for s in scenes)
        yield scenes, np.stack([mel_power(samples.astype(np.float32)) for samples in levelled])


def _as_bytes(power: Array) -> Array:
    level_db = power_to_db(power)
    return np.clip(255.5 + (level_db - level_db.max()) / DB_PER_UNIT, 0, 255).astype(np.uint8)


def _classes(part: Part) -> tuple[int, int]:
    is_known = part.label == "saxophone" and part.variant in SAXOPHONES
    return CLASSES.index(part.label), SAXOPHONES.index(part.variant) if is_known else -1


def _labels(scene: Scene) -> dict[str, Array | int]:
    power = np.zeros((SCENE_FRAMES, len(CLASSES)))
    lead_power = np.ones(SCENE_FRAMES)
    for part in reversed(scene.parts):
        frames = part.samples.reshape(SCENE_FRAMES, -1)
        lead_power = np.einsum("ij,ij->i", frames, frames)
        power[:, CLASSES.index(part.label)] += lead_power
    is_heard = lead_power.max() > 1e-3 * SCENE_RATE_HZ / FRAME_RATE_HZ
    lead, variant = _classes(scene.parts[0]) if scene.has_lead and is_heard else (-1, -1)
    steps = power.reshape(-1, STEP_FRAMES, len(CLASSES)).mean(axis=1)
    return {
        "lead": lead,
        "frames": len(np.trim_zeros(scene.samples, "b")) * FRAME_RATE_HZ // SCENE_RATE_HZ,
        "variant": variant,
        "lead_level": _as_bytes(lead_power),
        "levels": _as_bytes(steps) * (steps > 1e-6),
    }


def _measured_notes(random: np.random.Generator, scene: Scene) -> Iterator[tuple[Part, Array]]:
    """A few notes, mostly the lead's, measured where a pitch tracker might place them."""
    parts = scene.parts[:1] if scene.has_lead and random.random() < 0.85 else scene.parts
    notes = [
        (part, note)
        for part in parts
        for note in part.notes
        if (note.onset_s > -0.01 or len(part.notes) < 3) and _is_measurable(note, 0.07)
    ]
    if not notes:
        return
    narrow = resample(scene.samples.astype(np.float32), SCENE_RATE_HZ, NARROW_RATE_HZ)
    odds = np.sqrt([min(len(note.envelope_db), 80) for _, note in notes])
    count = min(1 + len(notes) // 2, _MOST_MEASURED)
    for index in random.choice(len(notes), count, replace=False, p=odds / odds.sum()):
        part, note = notes[index]
        onset_s, offset_s = _audible_s(note)
        onset_s += random.normal(0, 0.014)
        offset_s = np.clip(offset_s + random.uniform(-0.04, 0.08), onset_s + 0.06, None)
        offset_s = min(offset_s, onset_s + LONGEST_S)
        first = round((onset_s - 0.15) * NARROW_RATE_HZ)
        kept = excerpt(narrow, first, round((offset_s + 0.15) * NARROW_RATE_HZ))
        kept = kept / max(float(np.abs(kept).max()), 1e-30)
        f0_hz = _misjudged_hz(random, part.label, note.midi)
        yield part, measure(kept, 0.15, 0.15 + offset_s - onset_s, f0_hz)


def _is_measurable(note: PlayedNote, shortest_s: float) -> bool:
    onset_s, offset_s = _audible_s(note)
    return bool(offset_s - onset_s > shortest_s and note.envelope_db.max() > -12)


def _audible_s(note: PlayedNote) -> tuple[float, float]:
    heard = np.count_nonzero(note.envelope_db > note.envelope_db.max(initial=-99) - 45)
    onset_s = max(note.onset_s, 0) if note.onset_s > -0.01 else 0.15
    return onset_s, min(note.onset_s + heard / ENVELOPE_RATE_HZ, SCENE_S)


def _misjudged_hz(random: np.random.Generator, label: str, midi: float) -> float:
    true_hz = float(midi_to_hz(midi)) * 2 ** random.normal(0, 0.01)
    f0_hz = true_hz
    if label in _INHARMONIC:
        f0_hz *= random.choice(_BELL_PARTIALS) if random.random() < 0.6 else 1
    elif random.random() < 0.03:
        f0_hz *= random.choice([0.5, 2.0, 2.0, 3.0])
    return float(np.clip(f0_hz if 24 < f0_hz < 4400 else true_hz, 25, 4400))
