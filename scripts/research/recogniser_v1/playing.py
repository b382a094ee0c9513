"""Replays a training note as a musician might: transposed, cut to length, with expression."""

import numpy as np
from scipy import fft

from engine.core.arrays import Array
from engine.core.instruments import CATALOGUE, family_of
from engine.dsp.spectrum import NARROW_RATE_HZ, excerpt
from scripts.research.recogniser_v1.bank import BANK_RATE_HZ, RecordedNote

_VIBRATO = {  # chance, and the greatest depth in cents
    "violin": (0.55, 30), "viola": (0.55, 26), "cello": (0.55, 22), "contrabass": (0.3, 14),
    "voice": (0.45, 70), "flute": (0.3, 9), "piccolo": (0.3, 9), "oboe": (0.3, 9),
    "english horn": (0.3, 9), "bassoon": (0.2, 7), "saxophone": (0.3, 18), "trumpet": (0.2, 12),
    "trombone": (0.1, 12), "clarinet": (0.05, 7), "electric guitar": (0.15, 30),
    "harmonica": (0.2, 12),
}  # fmt: skip
_SLIDES = {  # chance of sliding into a note, and the longest time constant in seconds
    "voice": (0.6, 0.09), "violin": (0.12, 0.04), "viola": (0.12, 0.04), "cello": (0.12, 0.05),
    "contrabass": (0.1, 0.05), "trombone": (0.15, 0.04), "saxophone": (0.1, 0.05),
    "harmonica": (0.2, 0.08), "electric guitar": (0.08, 0.06),
}  # fmt: skip
_DRIFT_CENTS = {"vocal": 16.0, "free reed": 0.0}


def decays(instrument: str) -> bool:
    """Whether its notes die away by themselves, as those of uncatalogued drums do."""
    return instrument not in CATALOGUE or CATALOGUE[instrument].decays


def play_note(
    random: np.random.Generator,
    instrument: str,
    take: RecordedNote,
    semitones: float,
    duration_s: float,
    skip_s: float,
) -> Array:
    """Samples at `NARROW_RATE_HZ`, a short release included. `skip_s` drops the attack."""
    release_s = random.uniform(0.02, 0.3 if decays(instrument) else 0.1)
    count = round((duration_s + release_s) * NARROW_RATE_HZ)
    times_s = np.arange(count, dtype=np.float32) / NARROW_RATE_HZ
    gain = np.clip((duration_s + release_s - times_s) / release_s, 0, 1) ** 2
    gain *= np.minimum(times_s / (random.uniform(0.01, 0.05) if skip_s else 0.002), 1)
    cents = np.full(count, 100 * semitones, np.float32)

    chance, depth_cents = _VIBRATO.get(instrument, (0.0, 0))
    if random.random() < chance:
        wave = np.sin(2 * np.pi * random.uniform(4.5, 7.0) * times_s + random.uniform(0, 7))
        wave *= np.minimum(times_s / random.uniform(0.02, 0.5), 1) * random.uniform(0.25, 1)
        cents += depth_cents * wave
        # Winds make their vibrato with the breath, so it is more level than pitch.
        gain *= 1 + wave * (0.3 if depth_cents < 10 else 0.1)
    chance, slide_s = _SLIDES.get(instrument, (0.0, 0.0))
    if random.random() < chance:
        cents += random.uniform(-220, 130) * np.exp(-times_s / (slide_s * random.uniform(0.3, 1)))
    if not decays(instrument) and random.random() < 0.65:
        knots_s = np.linspace(0, max(times_s[-1], 0.5), 5)
        drift_cents = _DRIFT_CENTS.get(family_of(instrument), 4.0)
        gain *= np.interp(times_s, knots_s, 10 ** (random.normal(0, 2.5, 5) / 20))
        cents += np.interp(times_s, knots_s, random.normal(0, drift_cents, 5))

    played = read_take(take, max(take.span.onset_s + skip_s - 0.015, 0), 2 ** (cents / 1200))
    if instrument == "voice" and random.random() < 0.7:
        change = (times_s - random.uniform(0, duration_s)) / random.uniform(0.03, 0.25)
        second = np.clip(change, 0, 1)
        played = (1 - second) * _other_vowel(random, played) + second * _other_vowel(random, played)
    return played * gain


def _other_vowel(random: np.random.Generator, samples: Array) -> Array:
    """The collections sing one vowel; this moves its formants about, keeping the level."""
    size = fft.next_fast_len(len(samples), real=True)
    knots_hz = (150, 350, 600, 900, 1300, 1900, 2700, 3800, 6000)
    gain_db = np.interp(fft.rfftfreq(size, 1 / NARROW_RATE_HZ), knots_hz, random.normal(0, 7, 9))
    sung = fft.irfft(fft.rfft(samples, size) * 10 ** (gain_db / 20), size)[: len(samples)]
    return np.asarray(sung * (samples.std() / (sung.std() + 1e-12)), np.float32)


def read_take(take: RecordedNote, start_s: float, speeds: Array) -> Array:
    """Plays a take from `start_s` at a varying speed, by cubic Lagrange interpolation."""
    position = np.cumsum(speeds, dtype=np.float64) * (BANK_RATE_HZ / NARROW_RATE_HZ)
    index = position.astype(np.intp)
    x = (position - index).astype(np.float32)
    first = round(start_s * BANK_RATE_HZ)
    samples = excerpt(take.samples, first, first + int(index[-1]) + 4).astype(np.float32)
    a, b, c, d = (samples[shift:].take(index) for shift in range(4))
    return b + x * (
        c - a / 3 - b / 2 - d / 6 + x * ((a + c) / 2 - b + x * ((d - a) / 6 + (b - c) / 2))
    )
