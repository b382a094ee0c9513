"""Names, describes and places any sounds, labelled or not, and finds the ones that are alike."""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from engine.analysis.descriptors.describe import describe_sound
from engine.analysis.descriptors.table import DESCRIPTORS, Values
from engine.analysis.sound import SILENT, Sound, analyse_sound
from engine.analysis.unpitched import unpitched_note
from engine.audio.finding import find_audio
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays, Float32, Float64, Floats
from engine.core.errors import AudioError
from engine.core.processes import WORKER_STOPPED, map_in_order
from engine.core.progress import Progress, no_progress
from engine.dsp.amplitude import audible_extent
from engine.labels.types import LabelledSound, Skipped
from engine.library.distance import PROFILE_SIZE, WEIGHTS, distances_to, timbre_profile
from engine.library.features import network_weights
from engine.library.scales import SCALES
from engine.model.file import encode_model
from engine.model.types import Model
from engine.recognition.identity.placing import classify_and_place
from engine.space.basis import Space
from engine.space.trajectories import trajectory_of
from engine.storage.locations import cache_folder
from engine.training.cache import AnalysisCache
from engine.training.examples import pack_note, unpack_example

# Raise its number when the descriptors or the distance's features change.
_SECTION = "library-2"

# What is heard of a file for its note, its descriptors and its verdict. Chosen, not fitted.
_LISTENED_S = 20.0
_BEFORE_S = 0.1


@dataclass(frozen=True)
class Entry:
    """One file of a library.

    Attributes
    ----------
    onset_s, midi
        Where its most prominent note starts, and the pitch if it has one.
    instrument, confidence, kind
        As in a `Verdict`; None, 0 and None if no model judged it.
    place : (float, float, float), optional
        In the model's Identity map, if it has one.
    """

    path: Path
    onset_s: float
    midi: int | None
    descriptors: Values = field(default_factory=dict, compare=False)
    instrument: str | None = None
    confidence: float = 0.0
    kind: str | None = None
    place: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Library:
    """Row i of `points`, in `space`, and of `profiles` belongs to `entries[i]`."""

    space: Space
    entries: tuple[Entry, ...]
    points: Float64
    profiles: Float32
    skipped: tuple[Skipped, ...] = ()

    def nearest(self, profile: Floats, count: int) -> list[tuple[int, float]]:
        """Index and distance of the `count` sounds most like a `timbre_profile`, nearest first."""
        distances = distances_to(profile, self.profiles)
        order = np.argsort(distances, kind="stable")[:count]
        return [(int(index), float(distances[index])) for index in order]

    def similar(self, index: int, count: int) -> list[tuple[int, float]]:
        """`nearest` for one of the library's own sounds, which is itself left out."""
        found = self.nearest(self.profiles[index], count + 1)
        return [pair for pair in found if pair[0] != index][:count]


def build_library(
    paths: Iterable[str | Path],
    space: Space,
    *,
    model: Model | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Library:
    """Place the given files and folders. Drums and noises get a point too; silence does not.

    Each file's analysis is cached, and serves for any space. So is its verdict, for each model.

    Parameters
    ----------
    model : Model, optional
        Names the sounds, and places them in its Identity map.
    """
    files = list(dict.fromkeys(find_audio(paths, progress=progress)))
    cache = AnalysisCache(cache_folder() / "analysis")
    judge = model if model and model.names else None
    results = map_in_order(
        partial(_place, _Work(cache, space, judge, *_sections(judge))),
        files,
        workers=workers,
        progress=progress,
        on_crash=lambda path: Skipped(path, WORKER_STOPPED),
    )
    cache.prune()
    placed = [result for result in results if not isinstance(result, Skipped)]
    return Library(
        space,
        tuple(entry for entry, _, _ in placed),
        np.array([point for _, point, _ in placed]).reshape(-1, space.dimensions),
        np.array([profile for *_, profile in placed], np.float32).reshape(-1, PROFILE_SIZE),
        tuple(result for result in results if isinstance(result, Skipped)),
    )


@dataclass(frozen=True)
class _Work:
    cache: AnalysisCache
    space: Space
    model: Model | None
    analysis_section: str
    verdict_section: str


def _sections(model: Model | None) -> tuple[str, str]:
    """Names for the cache that change with the weights behind the profiles and the verdicts."""

    def section(meta: object, arrays: Arrays) -> str:
        checksum = zlib.crc32(repr(meta).encode())
        for name in sorted(arrays):
            checksum = zlib.crc32(arrays[name].tobytes(), checksum)
        return f"{_SECTION}-{checksum:08x}"

    analysis = section((WEIGHTS, SCALES), network_weights())
    return analysis, section(*encode_model(model)) if model else ""


class _Recording:
    """A file that is read and analysed only if the cache lacks something."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def _audio(self) -> Audio:
        return read_audio(self._path)

    @cached_property
    def _first(self) -> int:
        extent = audible_extent(self._audio.samples)
        if extent is None:
            raise AudioError(SILENT)
        return max(extent.start - round(_BEFORE_S * RATE_HZ), 0)

    @cached_property
    def _sound(self) -> Sound:
        samples = self._audio.samples[self._first :][: round(_LISTENED_S * RATE_HZ)]
        return analyse_sound(replace(self._audio, samples=samples))

    def analysis(self) -> Arrays:
        sound = self._sound
        note = sound.note(sound.main_index) if sound.spans else unpitched_note(sound.audio)
        if note is None:
            raise AudioError(SILENT)
        return {
            **pack_note(sound.audio, note, slurred=False),
            "excerpt": np.array([self._first / RATE_HZ, bool(sound.spans)]),
            "descriptors": np.array(list(describe_sound(sound).values()), float),
            "profile": timbre_profile(self._audio),
        }

    def verdict(self, model: Model) -> Arrays:
        verdict, placement = classify_and_place(self._sound, model)
        return {
            "names": np.array([verdict.instrument or "", verdict.kind or ""]),
            "numbers": np.array([verdict.confidence, *(placement.place if placement else ())]),
        }


def _place(work: _Work, path: Path) -> tuple[Entry, Array, Array] | Skipped:
    label, recording = LabelledSound(path, ""), _Recording(path)
    key = work.cache.key(label)

    def cached(section: str, compute: Callable[[], Arrays]) -> Arrays:
        stored = work.cache.read(key, section) if key else None
        if not stored:
            stored = [compute()]
            if key:
                work.cache.write(key, section, stored)
        return stored[0]

    try:
        analysis = cached(work.analysis_section, recording.analysis)
        verdict = work.model and cached(
            work.verdict_section, partial(recording.verdict, work.model)
        )
    except AudioError as error:
        return Skipped(path, str(error))
    note = unpack_example(label, analysis, {})
    start_s, is_pitched = analysis["excerpt"].tolist()
    values = zip(DESCRIPTORS, analysis["descriptors"].tolist(), strict=True)
    descriptors = {name: None if math.isnan(value) else value for name, value in values}
    midi = note.span.midi if is_pitched else None
    entry = Entry(path, start_s + note.span.onset_s, midi, descriptors)
    point = trajectory_of(work.space, note.sketch).sustain.mean
    return _judged(entry, verdict) if verdict else entry, point, analysis["profile"]


def _judged(entry: Entry, verdict: Arrays) -> Entry:
    instrument, kind = (name or None for name in verdict["names"].tolist())
    confidence, *place = verdict["numbers"].tolist()
    return replace(
        entry, instrument=instrument, confidence=confidence, kind=kind, place=tuple(place) or None
    )
