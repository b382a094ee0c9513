"""Describes a note in a musician's words."""

import numpy as np

from engine.analysis.types import Harmonics, Note
from engine.core.arrays import Array
from engine.core.notes import NoteSpan
from engine.core.tuning import hz_to_midi, note_name
from engine.core.wording import tuning_text

# Where words change. Chosen, not fitted.
_LOUD_DB = 20.0  # below the note's peak
_VIBRATO_HZ = (3.5, 9.0)
_LEAST_VIBRATO_CENTS = 4.0
_SHORTEST_VIBRATO_S = 0.4


def describe_note(note: Note) -> list[tuple[str, str]]:
    """(label, description) for pitch, attack, brightness, odd/even balance and vibrato."""
    harmonics = note.harmonics
    loud = harmonics.loudness_db > harmonics.loudness_db.max() - _LOUD_DB
    power = np.mean(10 ** (harmonics.levels_db[loud] / 10), axis=0)
    return [
        ("Pitch", _pitch(note.span)),
        ("Attack", _attack(note)),
        ("Brightness", _brightness(np.median(harmonics.freqs_hz[loud], axis=0), power)),
        ("Odd/even", _balance(power)),
        ("Vibrato", _vibrato(harmonics, loud)),
    ]


def _word(value: float, bounds: tuple[float, ...], words: tuple[str, ...]) -> str:
    return words[int(np.searchsorted(bounds, value))]


def _pitch(span: NoteSpan) -> str:
    """Cents count from the recording's tuning only where that is named."""
    named = tuning_text(span.tuning_hz)
    midi = hz_to_midi(span.f0_hz, span.tuning_hz) if named else hz_to_midi(span.f0_hz)
    cents = round(100 * (float(midi) - span.midi))
    tuning = f", {abs(cents)} cents {'sharp' if cents > 0 else 'flat'}" if abs(cents) >= 10 else ""
    return f"{note_name(span.midi)}, {span.f0_hz:.0f} Hz{tuning}" + (
        f" at {named}" if named else ""
    )


def _attack(note: Note) -> str:
    times_s = note.harmonics.times_s
    attack_ms = 1000 * float(times_s[note.segments.attack_end] - times_s[0])
    speed = _word(attack_ms, (45, 95, 205), ("sharp", "quick", "gentle", "slow"))
    return f"{speed}, then {'held' if note.segments.sustained else 'decaying'}"


def _brightness(freqs_hz: Array, power: Array) -> str:
    centroid_hz = float(np.average(freqs_hz, weights=np.sqrt(power)))
    words = ("dark", "mellow", "bright", "brilliant")
    return _word(centroid_hz, (700, 1500, 2800), words)


def _balance(power: Array) -> str:
    """Each low even partial against the odd ones beside it, so that slope counts for nothing."""
    level_db = 10 * np.log10(np.maximum(power[:7], 1e-6 * power.max()))
    odd_db, even_db = level_db[::2], level_db[1::2]
    if len(odd_db) < 2 or level_db[1:].max() < level_db[0] - 35:
        return "almost a pure tone"
    excess_db = float(np.mean((odd_db[:-1] + odd_db[1:]) / 2 - even_db[: len(odd_db) - 1]))
    if abs(excess_db) < 6:
        return "balanced"
    return "hollow, odd partials stronger" if excess_db > 0 else "even partials stronger"


def _vibrato(harmonics: Harmonics, loud: Array) -> str:
    first, last = np.flatnonzero(loud)[[0, -1]]
    times_s = harmonics.times_s[first : last + 1] - harmonics.times_s[first]
    if times_s[-1] < _SHORTEST_VIBRATO_S:
        return "too short to tell"
    cents = 100 * hz_to_midi(harmonics.f0_hz[first : last + 1])
    cents = cents - np.polyval(np.polyfit(times_s, cents, 1), times_s)
    taper = np.hanning(len(cents))
    size = 8 * len(cents)
    power = np.abs(np.fft.rfft(cents * taper, size)) ** 2
    rates_hz = np.fft.rfftfreq(size, times_s[1])
    band = (rates_hz >= _VIBRATO_HZ[0]) & (rates_hz <= _VIBRATO_HZ[1])
    # The whole band's power, since a player's rate wanders.
    depth_cents = 2 * np.sqrt(power[band].sum() / (size * np.square(taper).sum()))
    if depth_cents < _LEAST_VIBRATO_CENTS or power[band].sum() < 0.45 * power[rates_hz > 2].sum():
        return "none"
    width = _word(depth_cents, (12, 35), ("slight", "moderate", "wide"))
    return f"{width}, ±{depth_cents:.0f} cents at {rates_hz[band][power[band].argmax()]:.1f} Hz"
