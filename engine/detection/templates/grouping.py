"""Finds onsets from the births of partial tracks, and gathers the tracks born at each."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.tracks import Tracks, track_partials
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32, Float64, Floats, Ints
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI, midi_to_hz
from engine.dsp.spectrum import frames, magnitudes, window

# The paper gives the steps but no thresholds. These are tuned; on which recordings is not recorded.
# A frame lasts 46 ms.
_FLOOR_DB = -75.0  # below the largest sample
_SHORTEST_TRACK_S = 0.18
_LOWEST_HZ = 26.0
_BIRTH_DB = 30.0  # below a track's own peak
_RANGE_DB = 45.0  # over which a birth's weight falls to 0
_MIN_BIRTHS = 0.6
_ONSET_GAP_FRAMES = 4
_EARLY_FRAMES = 2
_LATE_FRAMES = 3
_OVERLAP_RATIO = 2 ** (0.2 / 12) - 1  # 20 cents

# Which points lie on the envelope. Our addition; tuned likewise.
_DEPTH_DB = 70.0
_SHADOW_DB = 22.0
_NEAR_DB_PER_OCTAVE = 150.0
_FAR_DB_PER_OCTAVE = 15.0

# A pitch for the piano roll. Our addition.
_PITCH_TRACKS = 20
_CANDIDATES_HZ = midi_to_hz(np.arange(LOWEST_MIDI, HIGHEST_MIDI + 0.1, 0.2))

# Telling notes from noise, whose peaks also line up into tracks now and then. Our addition.
_TONALITY_WINDOW = 16_384  # samples
_TONALITY_HOP = _TONALITY_WINDOW // 4
_TONALITY_FRAMES = 3
_FIRST_BIN, _BANDS, _BAND_BINS = 16, 64, 32
_PROMINENCE_DB = 15.0


@dataclass(frozen=True)
class TrackGroup:
    """The tracks born at one onset, without those that overlap the group before.

    `position`, `freqs_hz` and `levels_db` have one value per track point; `position` runs from 0
    at the onset to 1 at the group's last frame. The pitch in `span` is a guess for display only.
    """

    span: NoteSpan
    position: Float32
    freqs_hz: Float32
    levels_db: Float32


@dataclass(frozen=True)
class _Summary:
    """Per track: its frames of birth and death, mean frequency, peak level and weight (0 to 1)."""

    born: Ints
    died: Ints
    freqs_hz: Float64
    peaks_db: Float32
    weights: Float64


def find_groups(audio: Audio, *, progress: Progress = no_progress) -> list[TrackGroup]:
    """One group per onset. Notes that start together cannot be told apart and form one group.

    References
    ----------
    Burred, Röbel and Sikora (2010), section VI.
    """
    tracks = track_partials(
        audio, floor_db=_FLOOR_DB, min_duration_s=_SHORTEST_TRACK_S, progress=progress
    )
    if len(tracks) == 0:
        return []
    summary = _summarise(tracks)
    by_birth = np.argsort(summary.born, kind="stable")
    by_birth = by_birth[summary.freqs_hz[by_birth] >= _LOWEST_HZ]
    births = summary.born[by_birth]
    groups = []
    previous = by_birth[:0]
    for onset in onset_frames(births, summary.weights[by_birth]):
        first, last = np.searchsorted(births, [onset - _EARLY_FRAMES, onset + _LATE_FRAMES + 1])
        members = by_birth[first:last]
        ringing_hz = summary.freqs_hz[previous[summary.died[previous] >= onset - _EARLY_FRAMES]]
        ratios = summary.freqs_hz[members, None] / ringing_hz
        clear = members[~np.any(np.abs(ratios - 1) < _OVERLAP_RATIO, axis=1)]
        span = _span(summary, members, tracks.hop_s, audio.duration_s)
        # A repeated note overlaps its predecessor entirely, and is better judged than dropped.
        groups.append(_group(tracks, summary, clear if len(clear) else members, span))
        previous = members
    return groups


def onset_frames(births: Ints, weights: Floats) -> Ints:
    """The frames at which the weighted count of births peaks."""
    counts = np.pad(np.bincount(births, weights), 1)
    smooth = np.convolve(counts, [0.6, 1, 0.6], "valid")
    around = sliding_window_view(np.pad(smooth, _ONSET_GAP_FRAMES), 2 * _ONSET_GAP_FRAMES + 1)
    return np.flatnonzero((around.argmax(axis=1) == _ONSET_GAP_FRAMES) & (smooth >= _MIN_BIRTHS))


def _summarise(tracks: Tracks) -> _Summary:
    starts = tracks.bounds[:-1]
    peaks_db = np.maximum.reduceat(tracks.levels_db, starts)
    # A partial often grows out of a track of noise, so it is born when it nears its own peak.
    grown = np.flatnonzero(tracks.levels_db >= np.repeat(peaks_db - _BIRTH_DB, tracks.lengths))
    born = tracks.first_frames + grown[np.searchsorted(grown, starts)] - starts
    died = tracks.first_frames + grown[np.searchsorted(grown, tracks.bounds[1:]) - 1] - starts
    # Faint tracks come and go under any loud note; their births count for little.
    loudest_db = np.full(died.max() + 1, -np.inf)
    for track in np.flatnonzero(peaks_db > peaks_db.max() - _RANGE_DB):
        during = loudest_db[max(born[track] - _ONSET_GAP_FRAMES, 0) : died[track] + 1]
        np.maximum(during, peaks_db[track], out=during)
    reference_db = np.maximum(loudest_db[born], peaks_db.max() - _RANGE_DB / 2)
    weights = np.clip(1 + (peaks_db - reference_db) / _RANGE_DB, 0, 1) ** 3
    return _Summary(born, died, tracks.mean(tracks.freqs_hz), peaks_db, weights)


def _span(summary: _Summary, members: Array, hop_s: float, duration_s: float) -> NoteSpan:
    strongest = members[np.argsort(-summary.peaks_db[members])[:_PITCH_TRACKS]]
    amplitudes = 10 ** (summary.peaks_db[strongest] / 40)
    onset_s = float(np.average(summary.born[strongest], weights=amplitudes)) * hop_s
    offset_s = float(np.average(summary.died[strongest], weights=amplitudes)) * hop_s
    offset_s = min(max(offset_s, onset_s + hop_s), duration_s)
    f0_hz = _guess_pitch(summary.freqs_hz[strongest], amplitudes)
    return NoteSpan(max(min(onset_s, offset_s - hop_s), 0.0), offset_s, f0_hz)


def _guess_pitch(freqs_hz: Array, amplitudes: Array) -> float:
    """The fundamental that explains most amplitude with the lowest harmonic numbers."""
    ratios = freqs_hz / _CANDIDATES_HZ[:, None]
    numbers = np.maximum(np.rint(ratios), 1)
    fit = np.exp(-0.5 * ((ratios / numbers - 1) / 0.01) ** 2) * amplitudes / numbers**0.4
    best = fit.sum(axis=1).argmax()
    # The candidates are too coarse to show a tuning; the partials that fit give the exact pitch.
    return float(np.average(freqs_hz / numbers[best], weights=fit[best] + 1e-300))


def _group(tracks: Tracks, summary: _Summary, members: Array, span: NoteSpan) -> TrackGroup:
    points, frame = tracks.points(members)
    first = min(round(span.onset_s / tracks.hop_s), summary.born[members].max())
    last = max(round(span.offset_s / tracks.hop_s), summary.born[members].max(), first + 1)
    inside = (frame >= first) & (frame <= last)
    points, age = points[inside], frame[inside] - first
    owner = np.repeat(np.arange(len(members)), tracks.bounds[members + 1] - tracks.bounds[members])
    clear = _on_envelope(summary.freqs_hz[members], owner[inside], age, tracks.levels_db[points])
    points, position = points[clear], (age[clear] / (last - first)).astype(np.float32)
    return TrackGroup(span, position, tracks.freqs_hz[points], tracks.levels_db[points])


def _on_envelope(track_hz: Array, owner: Array, frame: Array, levels_db: Array) -> Array:
    """Which points stand clear of the shadow that stronger tracks cast in the same frame.

    Templates describe the tops of partials. Rumble, bow noise and the side bands of vibrato make
    tracks too, but far beneath their neighbours.
    """
    table_db = np.full((frame.max() + 1, len(track_hz)), -np.inf, np.float32)
    table_db[frame, owner] = levels_db
    clear: Array = levels_db > levels_db.max() - _DEPTH_DB
    for track, freq_hz in enumerate(track_hz):
        octaves_up = np.log2(freq_hz / track_hz)
        depth_db = np.minimum(_NEAR_DB_PER_OCTAVE * np.abs(octaves_up), _SHADOW_DB)
        depth_db += _FAR_DB_PER_OCTAVE * np.maximum(octaves_up, 0)
        own = owner == track
        clear[own] &= levels_db[own] >= np.max(table_db[frame[own]] - depth_db, axis=1)
    return clear


def has_partials(audio: Audio, span: NoteSpan) -> bool:
    """Whether, early in the span, a peak from 43 Hz to 5.5 kHz stands far above its band."""
    first = round(span.onset_s * RATE_HZ) + _TONALITY_HOP
    framed = frames(
        audio.samples,
        first=first,
        hop=_TONALITY_HOP,
        count=_TONALITY_FRAMES,
        length=_TONALITY_WINDOW,
    )
    spectra = magnitudes(
        framed, window("hann", _TONALITY_WINDOW), _TONALITY_WINDOW, _FIRST_BIN + _BANDS * _BAND_BINS
    )
    bands = np.square(spectra[:, _FIRST_BIN:]).mean(axis=0).reshape(_BANDS, _BAND_BINS)
    return bool(np.any(bands.max(axis=1) > 10 ** (_PROMINENCE_DB / 10) * np.median(bands, axis=1)))
