"""The character of one recorded note."""

import numpy as np

from engine.analysis.character.partials import divide, free_partials, power_spectra, resolved
from engine.analysis.character.types import KNOTS_S, MODES, NOISE_HZ, NUMBERS, SILENT_DB, Character
from engine.analysis.character.waver import measure_glide, measure_waver
from engine.analysis.types import Note
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32
from engine.core.tuning import hz_to_midi
from engine.dsp.spectrum import excerpt, power_to_db

# Our choices, from no paper.
_ONSET_SHARE, _RISEN_SHARE = 0.05, 0.3  # of the early peak
_PERIODS, _PERIODS_WITH_MODES, _SHORTEST_WINDOW = 8, 18, 1024
_STRONG_MODE_DB = 20.0  # below the strongest partial
_QUICK_PERIODS, _SHORTEST_QUICK_WINDOW = 4, 256
_QUICK_BANDS_HZ = np.array([300.0, 1200.0, 3500.0, 9000.0])
_FRAMES_PER_KNOT, _SUSTAIN_FRAMES = 3, 20
_SETTLED_S, _LONGEST_SUSTAIN_S = 0.8, 2.5
_LONGEST_BEATING_S = 1.5
_UNDAMPED_SHARE = 0.85  # of a decaying note: its end may be a damper or a fade
_SLOWEST_DECAY_DB_PER_S = 3.0
_FAINTEST_SHARE = 0.05  # of the noise beneath a partial
_HIDDEN_DB = 6.0  # below that noise
_CLEAR_SHARE = 10.0  # likewise
_RELEASE_LIMITS_S, _DAMPER_S = (0.06, 1.0), 0.4
_RUMBLE_HZ = 70.0


def measure_character(audio: Audio, note: Note, *, decays: bool) -> Character:
    """The note taken as one that `decays` freely, or as one that is held.

    Its loudest knot is at 0 dB, and its harmonics are `NUMBERS`. What a short note cannot tell of
    its fluctuations is NaN.
    """
    harmonics, samples = note.harmonics, audio.samples
    onset = _onset(samples, note)
    onset_s = onset / RATE_HZ
    start_s, stop_s = _body(note, onset_s, decays)
    steps = np.arange(-1, _FRAMES_PER_KNOT * len(KNOTS_S) - 1) / _FRAMES_PER_KNOT
    times_s = np.minimum(np.interp(steps, np.arange(len(KNOTS_S)), KNOTS_S), stop_s)
    if decays:
        f0_hz = note.span.f0_hz
        ratios, found_db = free_partials(samples, onset, stop_s, f0_hz)
        is_found = np.isfinite(found_db)
        has_modes = found_db[:MODES].max() > found_db.max() - _STRONG_MODE_DB
    else:
        times_s = np.append(times_s, np.linspace(start_s, stop_s, _SUSTAIN_FRAMES))
        held_s = onset_s + times_s[-_SUSTAIN_FRAMES:]
        f0_hz = float(np.interp(held_s, harmonics.times_s, harmonics.f0_hz).mean())
        ratios = np.concatenate([np.ones(MODES), np.arange(1, NUMBERS[-1] + 1)])
        is_found, has_modes = np.arange(len(ratios)) >= MODES, False
    is_found &= ratios * f0_hz < max(harmonics.bandwidth_hz, 1.3 * f0_hz)

    periods = _PERIODS_WITH_MODES if has_modes else _PERIODS
    length = max(round(periods * RATE_HZ / f0_hz), _SHORTEST_WINDOW)
    if decays:
        is_found &= resolved(ratios * f0_hz, found_db, length)
    is_found[MODES] |= not is_found.any()
    # A window that straddles the onset would take its edge for noise.
    centres, frames = np.unique(
        onset + np.maximum(times_s * RATE_HZ, 0.35 * length).astype(int), return_inverse=True
    )
    pitches_hz = np.full(len(centres), f0_hz)
    if not decays:
        pitches_hz = _mean_pitches_hz(note, centres / RATE_HZ, length / RATE_HZ)
    freqs_hz, power = power_spectra(samples, centres, length)
    tones, beneath = np.zeros((2, len(centres), len(ratios)))
    tones[:, is_found], beneath[:, is_found], noise = divide(
        freqs_hz, power, pitches_hz[:, None] * ratios[is_found], length
    )
    tones, beneath, noise, power = (
        _by_knot(each[frames], stop_s, decays) for each in (tones, beneath, noise, power)
    )
    levels_db, noise_db = (
        power_to_db(np.maximum(tones, _FAINTEST_SHARE * beneath)),
        power_to_db(noise),
    )
    gains_db = _attack_gains_db(samples, onset, f0_hz, length, freqs_hz, power)
    levels_db += gains_db @ _band_shares(ratios * f0_hz)
    noise_db += gains_db @ _band_shares(NOISE_HZ)
    # What lies far below the note is the room's.
    noise_db -= 24 * np.maximum(np.log2(min(_RUMBLE_HZ, f0_hz) / NOISE_HZ), 0)
    if decays:
        levels_db, noise_db = _dying_away(levels_db, tones, beneath, noise_db, stop_s)
        lowest = MODES + int(levels_db[:, MODES : MODES + 2].max(axis=0).argmax())
        tuning = ratios[lowest] / (lowest - MODES + 1)
        f0_hz, ratios = f0_hz * tuning, ratios / tuning

    stop_s = min(stop_s, _LONGEST_BEATING_S) if decays else stop_s
    is_clear = (tones > _CLEAR_SHARE * beneath)[KNOTS_S.searchsorted(stop_s)]
    waver, vibrato_hz, rise_s = measure_waver(
        harmonics, onset_s + start_s, onset_s + stop_s, is_clear[MODES:], decays=decays
    )
    peak_db = power_to_db((10 ** (levels_db / 10)).sum(axis=1)).max()
    return Character(
        midi=float(hz_to_midi(f0_hz)),
        ratios=np.append(ratios[:MODES], ratios[MODES + NUMBERS.astype(int) - 1]),
        levels_db=np.maximum(_grouped(levels_db - peak_db), SILENT_DB),
        noise_db=np.maximum(noise_db - peak_db, 1.5 * SILENT_DB),
        glide_cents=measure_glide(harmonics, onset_s, f0_hz) * (not decays),
        waver=waver,
        vibrato_hz=vibrato_hz,
        vibrato_rise_s=start_s + rise_s,
        release_s=_DAMPER_S if decays else _release_s(note),
    )


def _onset(samples: Float32, note: Note) -> int:
    """The sample at which the rise to the note's early peak leaves the background."""
    first = round((note.span.onset_s - 0.03) * RATE_HZ)
    size = np.abs(excerpt(samples, first, first + round(min(note.span.duration_s, 0.6) * RATE_HZ)))
    if not size.any():
        return first
    risen = int(np.argmax(size >= _RISEN_SHARE * size.max()))
    heard = np.flatnonzero(size[: risen + 1] >= _ONSET_SHARE * size.max())
    gaps = np.flatnonzero(np.diff(heard) > RATE_HZ * (0.005 + 1 / note.span.f0_hz))
    return first + int(heard[gaps[-1] + 1 if len(gaps) else 0])


def _body(note: Note, onset_s: float, decays: bool) -> tuple[float, float]:
    """From when to when after the onset the note is neither starting nor being stopped."""
    times_s, loudness_db = note.harmonics.times_s - onset_s, note.harmonics.loudness_db
    if decays:
        return 0.08, float(np.clip(_UNDAMPED_SHARE * times_s[-1], 0.03, KNOTS_S[-1]))
    stop_s = times_s[np.flatnonzero(loudness_db >= loudness_db.max() - 6)[-1]]
    if note.segments.sustained:
        stop_s = times_s[note.segments.release_start]
    stop_s = float(np.clip(stop_s - 0.02, 0.03, _LONGEST_SUSTAIN_S))
    return float(
        np.clip(times_s[note.segments.attack_end], min(0.12, stop_s / 2), stop_s / 2)
    ), stop_s


def _mean_pitches_hz(note: Note, times_s: Array, window_s: float) -> Array:
    probes_s = times_s[:, None] + window_s * np.array([-0.12, 0, 0.12])
    pitches_hz: Array = np.interp(probes_s, note.harmonics.times_s, note.harmonics.f0_hz)
    return np.asarray(pitches_hz.mean(axis=1))


def _by_knot(framed: Array, stop_s: float, decays: bool) -> Array:
    """Means of each knot's frames. A held note settles on the mean of its sustain."""
    count = _FRAMES_PER_KNOT * len(KNOTS_S)
    knots: Array = framed[:count].reshape(len(KNOTS_S), _FRAMES_PER_KNOT, -1).mean(axis=1)
    if not decays:
        knots[min(0.8 * stop_s, _SETTLED_S) < KNOTS_S] = framed[count:].mean(axis=0)
    return knots


def _band_shares(freqs_hz: Array) -> Array:
    """(quick bands, frequencies): overlapping triangles that sum to 1."""
    places, centres = np.log(freqs_hz + 1), np.log(_QUICK_BANDS_HZ)
    return np.array([np.interp(places, centres, row) for row in np.eye(len(centres))])


def _attack_gains_db(
    samples: Float32, onset: int, f0_hz: float, length: int, freqs_hz: Array, power: Array
) -> Array:
    """(knots, quick bands): what a short window hears of the attack, over what the long one did."""
    quick = max(round(_QUICK_PERIODS * RATE_HZ / f0_hz), _SHORTEST_QUICK_WINDOW)
    quick_hz, quick_power = power_spectra(samples, onset + KNOTS_S * RATE_HZ, quick)
    gains_db = power_to_db(quick_power @ _band_shares(quick_hz).T)
    gains_db -= power_to_db(power @ _band_shares(freqs_hz).T)
    early: Array = np.clip(gains_db, -40, 15) * (0.5 * length > KNOTS_S * RATE_HZ)[:, None]
    return early


def _dying_away(
    levels_db: Array, tones: Array, beneath: Array, noise_db: Array, stop_s: float
) -> tuple[Array, Array]:
    """Each partial goes on at its own rate once the noise or the recording's end hides it."""
    knots = np.arange(len(KNOTS_S))[:, None]
    end = int(KNOTS_S.searchsorted(stop_s, "right")) - 1
    total_db = power_to_db((10 ** (levels_db / 10)).sum(axis=1))
    middle = min(int(KNOTS_S.searchsorted(KNOTS_S[end] / 3)), end - 1)
    late = (total_db[middle] - total_db[end]) / (KNOTS_S[end] - KNOTS_S[middle])
    late = max(late, _SLOWEST_DECAY_DB_PER_S)

    is_heard = tones > beneath
    peaks = levels_db[: end + 1].argmax(axis=0)
    is_lost = ~is_heard & ~np.roll(is_heard, -1, axis=0) & (knots > peaks) | (knots > end)
    is_lost[-1] = True
    lasts = np.maximum(is_lost.argmax(axis=0) - 1, 0)
    peak_db, last_db = np.take_along_axis(levels_db, np.stack([peaks, lasts]), axis=0)
    rates = (peak_db - last_db) / np.maximum(KNOTS_S[lasts] - KNOTS_S[peaks], 0.02)
    # Most decays slow down, so the rate so far overstates the rest.
    onward_db = last_db - np.maximum(0.7 * rates, late) * (KNOTS_S[:, None] - KNOTS_S[lasts])
    # A hidden partial is weaker than the noise that hides it, and stays so.
    ceiling_db = levels_db + 10 * np.log10(
        (beneath + 1e-30) / np.maximum(tones, _FAINTEST_SHARE * beneath + 1e-30)
    )
    excess_db = np.where((knots > lasts) & (knots <= end), onward_db - ceiling_db + _HIDDEN_DB, 0)
    onward_db -= np.maximum.accumulate(np.maximum(excess_db, 0))
    levels_db = np.where(knots > lasts, onward_db, levels_db)

    # The recording's hiss does not die away, but the instrument's noise does.
    loudness_db = power_to_db((10 ** (levels_db / 10)).sum(axis=1, keepdims=True))
    share_db, struck = noise_db - loudness_db, int(KNOTS_S.searchsorted(0.1))
    share_db[struck:] = np.minimum.accumulate(share_db[struck:])
    return levels_db, share_db + loudness_db


def _grouped(levels_db: Array) -> Array:
    """Columns for every harmonic become those of `NUMBERS`, by mean power."""
    groups = np.interp(np.arange(1, NUMBERS[-1] + 1), NUMBERS, np.arange(len(NUMBERS))).round()
    members = groups[:, None] == np.arange(len(NUMBERS))
    power = 10 ** (levels_db[:, MODES:] / 10) @ (members / members.sum(axis=0))
    return np.hstack([levels_db[:, :MODES], power_to_db(power)])


def _release_s(note: Note) -> float:
    """From the time that the note's last fall takes from 6 to 26 dB below its sustain."""
    times_s, loudness_db = note.harmonics.times_s, note.harmonics.loudness_db
    held_db = np.median(loudness_db[loudness_db > loudness_db.max() - 12])
    first, last = (np.flatnonzero(loudness_db >= held_db - fall)[-1] for fall in (6, 26))
    return float(np.clip(3 * (times_s[last] - times_s[first]), *_RELEASE_LIMITS_S))
