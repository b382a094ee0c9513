"""What `describe` and `compare` answer, on the command line and in the API."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analysis.descriptors.describe import describe_note, describe_sound
from engine.analysis.descriptors.table import Values
from engine.analysis.descriptors.words import differences
from engine.analysis.sound import Sound, analyse_sound
from engine.audio.types import Audio
from engine.core.arrays import Float32, Float64
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask
from engine.library.distance import distance_matrix, timbre_profile
from engine.model.types import Model
from engine.recognition.identity.placing import place_sound


@dataclass(frozen=True)
class DescribedNote:
    """One note, and its descriptors by key."""

    span: NoteSpan
    descriptors: Values


@dataclass(frozen=True, eq=False)
class Description:
    """A recording's descriptors by key, and those of its notes.

    Attributes
    ----------
    map : ndarray, shape (3,), or None
        Its place in the Identity map; None if the model has no map or there is nothing to place.
    reason : str, optional
        Why it has no notes.
    """

    duration_s: float
    descriptors: Values
    map: Float64 | None
    notes: tuple[DescribedNote, ...]
    reason: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Comparand:
    """All that a comparison needs of one recording."""

    profile: Float32
    descriptors: Values


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far apart some recordings sound, and in what.

    Attributes
    ----------
    distances : ndarray, shape (recordings, recordings)
    differences : tuple of tuple of str
        For each recording, phrases for how it differs from the first.
    """

    distances: Float64
    differences: tuple[tuple[str, ...], ...]


def describe_audio(
    audio: Audio, model: Model, *, notes: bool = True, progress: Progress = no_progress
) -> Description:
    """Analyse, describe and place a recording. Without `notes`, none is described by itself."""
    sound = analyse_sound(audio, progress=subtask(progress, 0, 0.4))
    descriptors = describe_sound(sound, progress=subtask(progress, 0.4, 0.5))
    described = describe_notes(sound, progress=subtask(progress, 0.7, 1)) if notes else ()
    placement = place_sound(sound, model)
    place = placement.place if placement else None
    return Description(
        audio.duration_s, descriptors, place, described, sound.reason, audio.warnings
    )


def describe_notes(sound: Sound, *, progress: Progress = no_progress) -> tuple[DescribedNote, ...]:
    """Each of `sound.spans`."""
    described = []
    for index, span in enumerate(sound.spans):
        progress(index / len(sound.spans), "Describing notes")
        described.append(DescribedNote(span, describe_note(sound, index)))
    return tuple(described)


def comparand_of(sound: Sound) -> Comparand:
    """Raises `AudioError` if the sound is silent."""
    return Comparand(timbre_profile(sound.audio), describe_sound(sound))


def compare_sounds(sounds: Sequence[Comparand]) -> Comparison:
    """The first sound is the reference for the words."""
    return Comparison(
        distance_matrix(np.array([sound.profile for sound in sounds])),
        tuple(tuple(differences(sound.descriptors, sounds[0].descriptors)) for sound in sounds),
    )
