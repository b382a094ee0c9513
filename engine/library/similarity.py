"""Places any sounds, labelled or not, in a timbre space, and finds the ones that are alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from engine.analysis.harmonics import analyse_note
from engine.analysis.sound import SILENT, analyse_sound
from engine.audio.finding import find_audio
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Arrays, Float32, Float64, Floats
from engine.core.errors import AudioError
from engine.core.notes import NoteSpan
from engine.core.processes import WORKER_STOPPED, map_in_order
from engine.core.progress import Progress, no_progress
from engine.labels.types import LabelledSound, Skipped
from engine.space.basis import Space
from engine.space.spectra import NoteSketch
from engine.space.trajectories import trajectory_of
from engine.storage.locations import cache_folder
from engine.training.cache import AnalysisCache
from engine.training.examples import pack_note, unpack_example

_SECTION = "library-1"

# Finding a file's main note. Chosen, not fitted.
_LISTENED_S = 20.0
_SILENCE = 1e-5  # peak to peak, as a share of full scale
_AUDIBLE_SHARE = 0.01  # of the peak amplitude
# The peaks near this frequency's multiples trace the envelope of a sound that has no partials.
_UNPITCHED_PROBE_HZ = 100.0
_UNPITCHED_LENGTH_S = (0.05, 2.0)

# The loudness contour that similarity compares. Tuned; on which recordings is not recorded.
_CONTOUR_TIMES_S = np.array([0.01, 0.03, 0.08, 0.2, 0.4, 0.8, 1.6])
_CONTOUR_RANGE_DB = 30.0
_CONTOUR_WEIGHT = 0.2


@dataclass(frozen=True)
class Entry:
    """A file's most prominent note: where it starts, and its pitch if it has one."""

    path: Path
    onset_s: float
    midi: int | None


@dataclass(frozen=True, eq=False)
class Library:
    """Row i of `profiles` is `profile_of` the sound `entries[i]`."""

    space: Space
    entries: tuple[Entry, ...]
    profiles: Float32
    skipped: tuple[Skipped, ...] = ()

    @cached_property
    def points(self) -> Float64:
        """Each sound's place in the space, (sounds, dimensions)."""
        points: Array = self.profiles[:, : self.space.dimensions] / _db_per_unit(self.space)
        return points

    def nearest(self, profile: Floats, count: int) -> list[tuple[int, float]]:
        """Index and distance in dB of the `count` sounds most like `profile`, nearest first."""
        distances = np.linalg.norm(self.profiles - profile, axis=1)
        order = np.argsort(distances, kind="stable")[:count]
        return [(int(index), float(distances[index])) for index in order]

    def similar(self, index: int, count: int) -> list[tuple[int, float]]:
        """`nearest` for one of the library's own sounds, which is itself left out."""
        found = self.nearest(self.profiles[index], count + 1)
        return [pair for pair in found if pair[0] != index][:count]


def profile_of(space: Space, sketch: NoteSketch) -> Float64:
    """What similarity compares: the note's point in the space, then its rise and fall, in dB.

    Whitened units would let the faintest axis count as much as the first, and the point alone would
    take a plucked string for a bowed one of the same colour.

    Returns
    -------
    ndarray, shape (dimensions + 7,)
    """
    spectra = sketch.within(_CONTOUR_RANGE_DB).spectra
    times_s = spectra.times_s - spectra.times_s[0]
    contour_db = np.interp(_CONTOUR_TIMES_S, times_s, spectra.loudness_db, right=-_CONTOUR_RANGE_DB)
    point = trajectory_of(space, sketch).sustain.mean
    return np.concatenate([point * _db_per_unit(space), contour_db * _CONTOUR_WEIGHT])


def build_library(
    paths: Iterable[str | Path],
    space: Space,
    *,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Library:
    """Place the given files and folders. Drums and noises get a point too; silence does not.

    Each file's analysis is cached, and serves for any space.
    """
    files = list(dict.fromkeys(find_audio(paths, progress=progress)))
    cache = AnalysisCache(cache_folder() / "analysis")
    results = map_in_order(
        partial(_place, cache, space),
        files,
        workers=workers,
        progress=progress,
        on_crash=lambda path: Skipped(path, WORKER_STOPPED),
    )
    cache.prune()
    placed = [result for result in results if not isinstance(result, Skipped)]
    width = space.dimensions + len(_CONTOUR_TIMES_S)
    return Library(
        space,
        tuple(entry for entry, _ in placed),
        np.array([profile for _, profile in placed], np.float32).reshape(-1, width),
        tuple(result for result in results if isinstance(result, Skipped)),
    )


def _db_per_unit(space: Space) -> Array:
    """The RMS change of the envelope for one unit along each axis."""
    rms_db: Array = space.spread_db / np.sqrt(len(space.grid_hz))
    return rms_db


def _place(cache: AnalysisCache, space: Space, path: Path) -> tuple[Entry, Array] | Skipped:
    label = LabelledSound(path, "")
    key = cache.key(label)
    stored = cache.read(key, _SECTION) if key else None
    if not stored:
        try:
            stored = [_analyse(path)]
        except AudioError as error:
            return Skipped(path, str(error))
        if key:
            cache.write(key, _SECTION, stored)
    note = unpack_example(label, stored[0], {})
    start_s, is_pitched = stored[0]["excerpt"].tolist()
    entry = Entry(path, start_s + note.span.onset_s, note.span.midi if is_pitched else None)
    return entry, profile_of(space, note.sketch)


def _analyse(path: Path) -> Arrays:
    audio = read_audio(path)
    if not len(audio.samples) or np.ptp(audio.samples) < _SILENCE:
        raise AudioError(SILENT)
    level = np.abs(audio.samples - audio.samples.mean())
    is_audible = level > _AUDIBLE_SHARE * level.max()
    first = max(int(is_audible.argmax()) - RATE_HZ // 20, 0)
    kept = slice(first, first + round(_LISTENED_S * RATE_HZ))
    sound = analyse_sound(replace(audio, samples=audio.samples[kept]))
    if sound.spans:
        note = sound.note(sound.main_index)
    else:
        onset_s, offset_s = np.flatnonzero(is_audible[kept])[[0, -1]] / RATE_HZ
        length_s = float(np.clip(offset_s - onset_s, *_UNPITCHED_LENGTH_S))
        note = analyse_note(sound.audio, NoteSpan(onset_s, onset_s + length_s, _UNPITCHED_PROBE_HZ))
    excerpt = np.array([first / RATE_HZ, bool(sound.spans)])
    return {**pack_note(sound.audio, note, slurred=False), "excerpt": excerpt}
