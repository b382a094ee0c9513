"""An analysed note rebuilt from its partials, at any pitch and length."""

import numpy as np

from engine.analysis.types import Note
from engine.core.arrays import Array, Float32, Float64, Floats
from engine.core.progress import Progress, no_progress
from engine.core.tuning import midi_to_hz
from engine.space.envelopes import interpolate
from engine.space.spectra import spectra_of
from engine.synthesis.oscillators import HIGHEST_HZ, Partials, frame_times, harmonic_numbers, render

# Our choices, from no paper.
_MOST_EDGE_SHARE = 0.35  # of a shortened note, for its attack or release
_ROLL_OFF_DB_PER_OCTAVE = 24.0  # above the highest partial


def synthesise_note(
    note: Note,
    *,
    midi: float | None = None,
    duration_s: float | None = None,
    progress: Progress = no_progress,
) -> Float32:
    """The note's partials alone, without its noise; by default at its own pitch and length.

    Transposing leaves the formants where they are, and takes each harmonic's own excess or lack
    along. A change of length leaves the attack and release as they are.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`.
    """
    spectra = spectra_of(note.harmonics)
    duration_s = note.span.duration_s if duration_s is None else duration_s
    source_s = note_times(note, frame_times(duration_s))
    frames = np.interp(source_s, spectra.times_s, np.arange(len(spectra.times_s)))
    shift = 1.0 if midi is None else float(midi_to_hz(midi)) / note.harmonics.median_f0_hz
    f0_hz = shift * np.interp(source_s, spectra.times_s, spectra.f0_hz)
    ratios = _extended(spectra.ratios, float(np.median(f0_hz)))
    levels_db = transposed_db(spectra.levels_db.astype(float), spectra.ratios, ratios, shift)
    return render(Partials(f0_hz, ratios, interpolate(levels_db.T, frames).T), progress=progress)


def note_times(note: Note, times_s: Floats) -> Float64:
    """The moment of the recording heard at each time of a version that ends at the last one."""
    frames_s, segments = note.harmonics.times_s, note.segments
    first_s, last_s, duration_s = frames_s[0], frames_s[-1], times_s[-1]
    attack_end_s = frames_s[min(segments.attack_end, len(frames_s) - 1)]
    release_at_s = frames_s[min(segments.release_start, len(frames_s) - 1)]
    if not segments.sustained:
        release_at_s = last_s
    edges_s = np.array([attack_end_s - first_s, last_s - release_at_s])
    if duration_s < last_s - first_s:
        shrink = duration_s / (last_s - first_s)
        edges_s = np.maximum(np.minimum(edges_s, _MOST_EDGE_SHARE * duration_s), edges_s * shrink)
        edges_s *= min(duration_s / (edges_s.sum() + 1e-9), 1)
    knots_s = [0, edges_s[0], duration_s - edges_s[1], duration_s]
    return np.interp(times_s, knots_s, [first_s, attack_end_s, release_at_s, last_s])


def _extended(ratios: Array, f0_hz: float) -> Array:
    """The note's own (perhaps stretched) ratios, continued or cut to fill the audible band."""
    more = ratios[-1] + harmonic_numbers(f0_hz)
    every = np.concatenate([ratios, more])
    return every[: max(int(np.searchsorted(every, HIGHEST_HZ / f0_hz)), 1)]


def transposed_db(levels_db: Array, ratios: Array, new_ratios: Array, shift: float) -> Array:
    """Levels (frames, ratios) at `new_ratios` of a pitch `shift` times as high; formants stay."""
    # Averaging with both neighbours cancels an odd/even pattern and keeps the formants.
    padded = np.pad(levels_db, ((0, 0), (1, 1)), mode="reflect" if len(ratios) > 1 else "edge")
    envelope_db = (padded[:, :-2] + 2 * levels_db + padded[:, 2:]) / 4
    wanted = shift * new_ratios
    result = interpolate(envelope_db, np.interp(wanted, ratios, np.arange(len(ratios))))
    shared = min(len(ratios), len(new_ratios))
    result[:, :shared] += (levels_db - envelope_db)[:, :shared]
    return result - _ROLL_OFF_DB_PER_OCTAVE * np.log2(np.maximum(wanted / ratios[-1], 1))
