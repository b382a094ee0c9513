"""Places sounds in the Identity map, with the same run of the networks that names them."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.sound import UNPITCHED, Sound
from engine.audio.types import Audio
from engine.core.arrays import Float64
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL, score_crops
from engine.recognition.default.crops import Crop, crop_notes, crop_remainders, crop_unpitched
from engine.recognition.default.recogniser import Cells, Layers
from engine.recognition.identity.paths import MapPath, path_of
from engine.recognition.identity.projection import NoteReading, Projection, projection_of
from engine.recognition.identity.qualities import qualities_of
from engine.recognition.pooling import note_count
from engine.recognition.types import Evidence, Verdict
from engine.recognition.verdict import (
    choose_classifier,
    classify_sound,
    judge,
    judged_indices,
    no_instrument,
    note_blocks,
)

# Tuned on the left-out collections.
_GROWTH = 0.2  # the power of the number of notes by which their mean discriminants grow


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a sound lies in the map.

    Attributes
    ----------
    place : ndarray, shape (3,)
        That of its notes' mean features. A single note's is the sound's.
    notes : ndarray, shape (notes, 3)
        One for each note of `as_judged`; none for a sound without notes.
    paths : tuple[MapPath, ...]
        If asked for: one for each of those notes, or a single one for a sound without notes.
    """

    place: Float64
    notes: Float64
    paths: tuple[MapPath, ...] = ()


def classify_and_place(
    sound: Sound,
    model: Model,
    *,
    method: str | None = None,
    paths: bool = False,
    progress: Progress = no_progress,
) -> tuple[Verdict, Placement | None]:
    """What `classify_sound` gives, and where the sound lies.

    There is no placement if the model has no map, or the sound is silent or too short.

    Raises
    ------
    ModelError
        If the model lacks the method.
    """
    classifier, projection = choose_classifier(model, method), projection_of(model)
    if projection is None or sound.reason not in (None, UNPITCHED):
        return classify_sound(sound, model, method=method, progress=progress), None
    if not sound.spans:
        kind, placement = _place_unpitched(projection, sound.audio, paths)
        return no_instrument(classifier, model, sound, kind), placement
    blocks, readings, found = [], [], []
    for indices in note_blocks(sound, progress):
        spans = [sound.spans[index] for index in indices]
        crops, layers, cells = _hear(projection, crop_notes(sound.audio, spans))
        if classifier is NEURAL:
            blocks.append(score_crops(model, crops, layers))
        else:
            blocks.append(classifier.score(model, sound, indices))
        own = projection.read(crops, layers, cells if paths else None)
        scores = np.array([each.discriminants for each in own])
        means = np.array([each.qualities.mean for each in own])
        readings.append((scores, means, projection.position(projection.blend(scores), means)))
        for note, span in enumerate(spans if paths else ()):
            own_crops = [crop for crop in crops if crop.note == note]
            found.append(_path(projection, sound.audio, span, own_crops, own[note]))
    evidence = Evidence.joined(blocks)
    del blocks  # An hour has tens of thousands of notes.
    verdict = judge(classifier, model, sound, evidence)
    del evidence
    kept = judged_indices(sound, verdict)
    discriminants, qualities, places = (np.vstack(x)[kept] for x in zip(*readings, strict=True))
    weights = np.sqrt(np.array(sound.prominences)[kept] + 1e-30)
    weights /= weights.sum()
    pooled = note_count(weights) ** _GROWTH * (weights @ discriminants)
    return verdict, Placement(
        projection.position(projection.blend(pooled), weights @ qualities),
        places,
        tuple(found[index] for index in kept) if paths else (),
    )


def place_sound(sound: Sound, model: Model, *, paths: bool = False) -> Placement | None:
    """The placement of `classify_and_place`. It is None for a model without instruments too."""
    return classify_and_place(sound, model, paths=paths)[1] if projection_of(model) else None


def place_note(audio: Audio, span: NoteSpan, model: Model) -> Placement | None:
    """Place and path of one note whose time and pitch are known, as a rendered trace's are."""
    projection = projection_of(model)
    if projection is None:
        return None
    crops, layers, cells = _hear(projection, crop_notes(audio, [span]))
    (reading,) = projection.read(crops, layers, cells)
    place = _place_of(projection, reading)
    return Placement(place, place[None], (_path(projection, audio, span, crops, reading),))


def _place_unpitched(projection: Projection, audio: Audio, paths: bool) -> tuple[str, Placement]:
    crops, excerpts_db = crop_unpitched(audio)
    crops, layers, cells = _hear(projection, crops)
    (reading,) = projection.read(crops, layers, cells if paths else None)
    found = (path_of(projection, reading),) if paths else ()
    placement = Placement(_place_of(projection, reading), np.empty((0, 3)), found)
    return projection.recogniser.kind_of(excerpts_db, cells), placement


def _hear(projection: Projection, crops: list[Crop]) -> tuple[list[Crop], Layers, Cells]:
    cells: Cells = {}
    recogniser = projection.recogniser
    return crops, recogniser.layers(recogniser.summarise(crops, cells)), cells


def _place_of(projection: Projection, reading: NoteReading) -> Float64:
    return projection.position(projection.blend(reading.discriminants), reading.qualities.mean)


def _path(
    projection: Projection, audio: Audio, span: NoteSpan, crops: list[Crop], reading: NoteReading
) -> MapPath:
    """A verdict hears a note's first seconds only, so the rest of a long one is heard now."""
    if later := crop_remainders(audio, span):
        (rest,) = projection.read(*_hear(projection, later))
        reading = NoteReading(
            reading.discriminants,
            qualities_of(crops + later),
            np.hstack([reading.times_s, rest.times_s]),
            np.vstack([reading.moments, rest.moments]),
        )
    return path_of(projection, reading)
