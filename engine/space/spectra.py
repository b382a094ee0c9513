"""All that the space needs to know of a note, small enough to keep for thousands of notes."""

from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.types import Harmonics, Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Float64, Floats, Ints
from engine.dsp.mel import mel_levels

# Our choices, from no paper. Levels are below the note's peak.
_SKETCHED_DB = 50.0
_BODY_DB = 10.0  # what stands in for a decaying note's sustain
_MOST_ATTACK_FRAMES = 16
_MOST_SUSTAIN_FRAMES = 48
_MOST_RELEASE_FRAMES = 32


@dataclass(frozen=True)
class Spectra:
    """Frames of partial levels, in dB below the loudest frame.

    Attributes
    ----------
    times_s, f0_hz, loudness_db : ndarray, shape (frames,)
    ratios : ndarray, shape (partials,)
        Partial k lies at ``f0_hz * ratios[k]``.
    levels_db : ndarray, shape (frames, partials)
    bandwidth_hz : float
    mel_db : ndarray, shape (frames, mel bands), optional
        It needs the audio.
    """

    times_s: Float64
    f0_hz: Float64
    ratios: Floats
    levels_db: Floats
    loudness_db: Floats
    bandwidth_hz: float
    mel_db: Floats | None = None

    @property
    def freqs_hz(self) -> Float64:
        """Frequency of every partial, (frames, partials)."""
        freqs_hz: Array = self.f0_hz[:, None] * self.ratios
        return freqs_hz


@dataclass(frozen=True)
class NoteSketch:
    """A few dozen frames that stand for a whole note, and where its segments start.

    The attack ends at frame `attack_end`, where the sustain starts, and the release starts at
    frame `release_start`. A note that is not `sustained` has these too (its loudest stretch
    serves as the sustain), so that a wrong guess at its kind rules no instrument out.
    """

    spectra: Spectra
    midi: int
    attack_end: int
    release_start: int
    sustained: bool

    def within(self, range_db: float) -> "NoteSketch":
        """Without the frames at either end that lie over `range_db` below the peak."""
        whole = self.spectra
        first, last = audible_frames(whole.loudness_db, range_db)
        kept = slice(first, last + 1)
        spectra = replace(
            whole,
            times_s=whole.times_s[kept],
            f0_hz=whole.f0_hz[kept],
            levels_db=whole.levels_db[kept],
            loudness_db=whole.loudness_db[kept],
            mel_db=None if whole.mel_db is None else whole.mel_db[kept],
        )
        attack_end, release_start = (
            min(max(frame, first), last) - first for frame in (self.attack_end, self.release_start)
        )
        return NoteSketch(spectra, self.midi, attack_end, release_start, self.sustained)


def spectra_of(
    harmonics: Harmonics, *, audio: Audio | None = None, frames: Ints | None = None
) -> Spectra:
    """The given frames (default: all) of a note, free of the recording's level."""
    kept = slice(None) if frames is None else frames
    peak_db = np.float32(harmonics.loudness_db.max())
    times_s, f0_hz = harmonics.times_s[kept], harmonics.f0_hz[kept]
    ratios = np.median(harmonics.freqs_hz[kept] / f0_hz[:, None], axis=0)
    return Spectra(
        times_s=times_s,
        f0_hz=f0_hz,
        ratios=np.maximum.accumulate(ratios),
        levels_db=harmonics.levels_db[kept] - peak_db,
        loudness_db=harmonics.loudness_db[kept] - peak_db,
        bandwidth_hz=harmonics.bandwidth_hz,
        mel_db=None if audio is None else mel_levels(audio, times_s) - peak_db,
    )


def audible_frames(loudness_db: Floats, range_db: float) -> tuple[int, int]:
    """The first and the last frame within `range_db` of the loudest."""
    audible = np.flatnonzero(loudness_db >= loudness_db.max() - range_db)
    return int(audible[0]), int(audible[-1])


def sketch_note(note: Note, *, audio: Audio | None = None) -> NoteSketch:
    """Thin a note out segment by segment. Only MFCC spaces need the `audio`."""
    loudness_db = note.harmonics.loudness_db
    first, last = audible_frames(loudness_db, _SKETCHED_DB)
    attack_end = min(max(note.segments.attack_end, first), last)
    release_start = note.segments.release_start
    if not note.segments.sustained:
        release_start = audible_frames(loudness_db, _BODY_DB)[1]
    release_start = min(max(release_start, attack_end), last)
    spread = (
        np.linspace(first, attack_end, _MOST_ATTACK_FRAMES),
        np.linspace(attack_end, release_start, _MOST_SUSTAIN_FRAMES),
        np.linspace(release_start, last, _MOST_RELEASE_FRAMES),
    )
    frames = np.unique(np.concatenate(spread).round().astype(np.intp))
    return NoteSketch(
        spectra=spectra_of(note.harmonics, audio=audio, frames=frames),
        midi=note.span.midi,
        attack_end=int(np.searchsorted(frames, attack_end)),
        release_start=int(np.searchsorted(frames, release_start)),
        sustained=note.segments.sustained,
    )
