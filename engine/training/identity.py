"""Fits the Identity map of a recogniser, and finds room in it for an added instrument."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.arrays import Array, Arrays, Float64
from engine.core.instruments import instrument_named
from engine.core.progress import Progress, no_progress
from engine.model.file import load_model
from engine.model.identity import OUTSIDERS
from engine.model.identity import PART as MAP
from engine.model.types import Model
from engine.recognition.default.crops import Crop
from engine.recognition.default.finetune import whole_crops
from engine.recognition.default.recogniser import PART as RECOGNISER
from engine.recognition.default.recogniser import Cells, FusedRecogniser, Layers, unit_rows
from engine.recognition.identity import layout
from engine.recognition.identity.discriminants import fit_discriminants
from engine.recognition.identity.paths import path_of
from engine.recognition.identity.projection import NoteReading, Projection
from engine.recognition.identity.qualities import qualities_of
from engine.space.weights import collection_weights
from engine.training.examples import Example
from engine.training.identity_shapes import fit_shape

# Our choices.
_MOST_NOTES = 48  # of an instrument
_MOST_NOTES_IN_ALL = 600  # of a user's model, unless that leaves an instrument too few
_FEWEST_NOTES = 8
_SEMITONES_PER_TRAIT = 30  # that count as much, in turning the map, as whether notes decay
_OUTSIDER_QUALITIES = (4.0, -15.0, 10.0)  # fading, noisy, centred on 1 kHz


@dataclass(frozen=True, eq=False)
class _Heard:
    """The networks' run on some notes of one instrument; `weights` add up to 1."""

    notes: Sequence[Example]
    weights: Float64
    crops: Sequence[Crop]
    layers: Layers
    cells: Cells

    def read(self, projection: Projection) -> list[NoteReading]:
        return projection.read(self.crops, self.layers, self.cells)

    def mean_qualities(self) -> Array:
        by_note: list[list[Crop]] = [[] for _ in self.notes]
        for crop in self.crops:
            by_note[crop.note].append(crop)
        return self.weights @ [qualities_of(crops).mean for crops in by_note]

    def mean_embedding(self, recogniser: FusedRecogniser) -> Array:
        shares = np.array([self.weights[crop.note] * crop.weight for crop in self.crops])
        return shares @ recogniser.embed(self.layers)


def with_map(model: Model, examples: Sequence[Example], *, progress: Progress) -> Model:
    """A freshly trained model with a map, if its recogniser can have one."""
    part = model.parts.get(RECOGNISER, {})
    if "fusion" not in part:
        return model
    most = min(max(_MOST_NOTES_IN_ALL // len(part["instruments"]), _FEWEST_NOTES), _MOST_NOTES)
    # The user's notes alone would not show the map what is no instrument.
    others = load_model().parts[RECOGNISER]["background"]
    part = {**part, "background": np.vstack([part["background"], others])}
    fitted = fit_map(part, examples, most=most, progress=progress)
    return replace(model, parts={**model.parts, MAP: fitted})


def fit_map(
    part: Arrays,
    examples: Sequence[Example],
    *,
    most: int = _MOST_NOTES,
    progress: Progress = no_progress,
) -> Arrays:
    """The map part for a fused recogniser's `part`, from up to `most` notes of each instrument.

    The examples must carry the recogniser's features, and include all of its instruments.
    """
    recogniser, names = FusedRecogniser(part), part["instruments"].tolist()
    heard = []
    for done, name in enumerate(names):
        progress(0.7 * done / len(names), f"Mapping {name}")
        heard.append(_hear(recogniser, [e for e in examples if e.label.instrument == name], most))
    progress(0.7, "Laying out the map")
    summaries = [part["background"].astype(np.float32), *(each.layers.summaries for each in heard)]
    centres = np.array([each.mean_embedding(recogniser) for each in heard])
    directions = unit_rows(centres - centres.mean(axis=0))
    families = [instrument_named(name).family for name in names]
    traits = np.array([_traits(each) for each in heard])
    places = layout.lay_out(1 - directions @ directions.T, families, traits)
    qualities = [_OUTSIDER_QUALITIES] * len(OUTSIDERS) + [each.mean_qualities() for each in heard]
    fitted = {
        "instruments": np.array(names),
        "places": np.vstack([layout.outside(places, len(OUTSIDERS)), places]).astype(np.float32),
        "qualities": np.array(qualities, np.float32),
        **fit_discriminants(recogniser, part, np.vstack(summaries)),
    }
    projection = Projection(fitted, recogniser)
    shapes = [_shape(projection, *each) for each in zip(heard, places, strict=True)]
    return fitted | {key: np.array([shape[key] for shape in shapes]) for key in shapes[0]}


def extend_map(fitted: Arrays, part: Arrays, name: str, notes: Sequence[Example]) -> Arrays:
    """The map after the recogniser's `part` has learnt `name` from `notes`. No place moves.

    The discriminant that the lesson found becomes one more unit. A new instrument takes the nearest
    free place to those that its notes were drawn to before.
    """
    recogniser = FusedRecogniser(part)
    names = list(dict.fromkeys([*fitted["instruments"].tolist(), name]))
    taught = {
        **fitted,
        "weights": np.hstack([fitted["weights"], part["gate_weights"][:, -1:]]),
        "bias": np.append(fitted["bias"], part["gate_bias"][-1]),
        "owners": np.append(fitted["owners"], len(OUTSIDERS) + names.index(name)),
    }
    if len(names) == len(fitted["instruments"]):
        return taught
    heard, before = _hear(recogniser, notes, _MOST_NOTES), Projection(fitted, recogniser)
    blend = before.blend(before.discriminants(heard.layers)).mean(axis=0)
    shares: Array = np.bincount(fitted["owners"], blend)
    place = layout.free_place(fitted["places"], shares)
    taught |= _appended(fitted, {"places": place, "qualities": heard.mean_qualities()})
    shape = _shape(Projection(taught, recogniser), heard, place)
    return taught | _appended(fitted, shape) | {"instruments": np.array(names)}


def _hear(recogniser: FusedRecogniser, notes: Sequence[Example], most: int) -> _Heard:
    weights = collection_weights([note.label.collection for note in notes])
    chosen = np.random.default_rng(0).choice(len(notes), min(most, len(notes)), False, weights)
    notes = [notes[index] for index in sorted(chosen)]
    crops = [c for n, note in enumerate(notes) for c in whole_crops(n, note.features[RECOGNISER])]
    cells: Cells = {}
    layers = recogniser.layers(recogniser.summarise(crops, cells))
    weights = collection_weights([note.label.collection for note in notes])
    return _Heard(notes, weights, crops, layers, cells)


def _traits(heard: _Heard) -> Array:
    """How often an instrument's notes decay, and how high they are."""
    rows = [(not n.sketch.sustained, n.sketch.midi / _SEMITONES_PER_TRAIT) for n in heard.notes]
    return heard.weights @ np.array(rows)


def _shape(projection: Projection, heard: _Heard, place: Array) -> Arrays:
    paths = [path_of(projection, reading) for reading in heard.read(projection)]
    return fit_shape(place, heard.notes, paths, heard.weights)


def _appended(fitted: Arrays, rows: Arrays) -> dict[str, Array]:
    return {k: np.concatenate([fitted[k], [row]], dtype=np.float32) for k, row in rows.items()}
