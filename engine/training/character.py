"""Learns each instrument's character, register by register, for synthesis."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from engine.analysis.character.measure import measure_character
from engine.analysis.character.pooling import Measured, pool_registers, shortness_cost
from engine.analysis.character.types import Character
from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Arrays
from engine.core.instruments import CATALOGUE
from engine.core.progress import Progress, no_progress
from engine.labels.types import LabelledSound
from engine.model.character import character_part, pack_characters, registers_of, unpack_character
from engine.space.types import HELD_SHARE

# Our choices, in the semitones of `Measured.cost`.
_TRIMMED_COST = _RENDERED_COST = 5.0
_SOFT_COSTS = {"mp": 1.0, "p": 2.0, "pp": 3.0, "ppp": 3.0}  # more of the room, less of the player


def extract(audio: Audio, note: Note) -> Arrays:
    """The note measured both as held and as decaying, since only all its fellows tell which."""
    both = [measure_character(audio, note, decays=decays) for decays in (False, True)]
    return {
        **pack_characters(both),
        "sustained": np.array([note.segments.sustained]),
        "duration_s": np.array([note.span.duration_s]),
    }


def fit(
    features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress = no_progress
) -> Arrays:
    """The part that `engine.model.character` describes."""
    members: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        members.setdefault(label.instrument, []).append(index)
    registers = {}
    for done, (name, own) in enumerate(sorted(members.items())):
        progress(done / len(members), f"Learning how {name} sounds")
        registers[name] = _registers([features[i] for i in own], [labels[i] for i in own])
    return character_part(registers)


def extend(part: Arrays, features: Sequence[Arrays], instrument: str) -> Arrays:
    """The part with one more instrument. A model without the part gives an empty one."""
    registers = {str(name): registers_of(part, name) for name in part.get("instruments", ())}
    labels = [LabelledSound(Path(), instrument)] * len(features)
    return character_part({**registers, instrument: _registers(features, labels)})


def _registers(features: Sequence[Arrays], labels: Sequence[LabelledSound]) -> list[Character]:
    known = CATALOGUE.get(labels[0].instrument)
    held = np.mean([each["sustained"] for each in features])
    decays = known.decays if known else held < HELD_SHARE
    notes = []
    for each, label in zip(features, labels, strict=True):
        cost = shortness_cost(float(each["duration_s"][0])) + _SOFT_COSTS.get(label.dynamic, 0)
        cost += _TRIMMED_COST * label.trimmed
        cost += _RENDERED_COST * ("soundfont" in label.technique + label.collection)
        source = f"{label.collection}/{label.source}"
        notes.append(Measured(unpack_character(each, int(decays)), source, cost))
    return pool_registers(notes)
