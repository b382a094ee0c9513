"""Gives a sung line words: the collections hold little but one vowel."""

from functools import cache

import numpy as np

from engine.core.arrays import Array
from scripts.research.sampler.acoustics import FILTER_HZ, filter_over_time, short_spectra

_BAND_CENTRES_HZ = np.geomspace(900, 15_900, 26) - 700
_FRICATIVE_ABOVE_HZ = 3500


def with_words(random: np.random.Generator, sung: Array, speech: Array, *, amount: float) -> Array:
    """`sung` with the moving formants and the fricatives of `speech`, slowed down.

    `amount` runs from 0, the singer's own vowel, to 1, the speaker's alone.
    """
    to_bands, to_bins = _smoothing(random.choice([0.9, 1.0, 1.0, 1.12]))
    first = random.integers(max(len(speech) - len(sung), 1))
    spoken = np.square(np.abs(short_spectra(speech[first : first + len(sung)].astype("f4"))))
    loudness = spoken.sum(axis=1)
    spoken = spoken[loudness >= 0.004 * loudness.max()] + 1e-9 * loudness.max() + 1e-9
    hissing = spoken[:, FILTER_HZ > _FRICATIVE_ABOVE_HZ].sum(axis=1) / spoken.sum(axis=1)
    # Singers stretch their vowels, not their consonants.
    clock = np.cumsum(np.where(hissing > 0.3, 1.0, random.uniform(1.5, 7)))

    def change(spectra: Array) -> Array:
        order = np.searchsorted(clock, np.arange(len(spectra)) % clock[-1])
        power = np.square(np.abs(spectra))
        own = power.mean(axis=0) @ _smoothing(1.0)[0]
        ratio = np.log(spoken[order] @ to_bands) - np.log(own + 1e-6 * own.max() + 1e-20)
        ratio -= ratio[:, :12].mean(axis=1, keepdims=True)
        gain = np.exp(np.clip(amount / 2 * ratio, -3.5, 3) @ to_bins)
        level = np.sqrt(power.sum(axis=1, keepdims=True))
        gain *= level / np.sqrt((power * gain**2).sum(axis=1, keepdims=True) + 1e-20)
        consonant = np.clip(2 * hissing[order, None] - 0.3, 0, 1)
        hiss = np.sqrt(spoken[order] / spoken[order].sum(axis=1, keepdims=True)) * 0.25 * level
        noise = random.standard_normal((*spectra.shape, 2), np.float32).view(np.complex64)[..., 0]
        return (1 - consonant) * gain * spectra + consonant * hiss * noise

    return filter_over_time(sung, change)


@cache
def _smoothing(formant_scale: float) -> tuple[Array, Array]:
    """Matrices from bins to broad bands, for a vocal tract scaled by this much, and back."""

    def triangles(freqs_hz: Array) -> Array:
        rows = [np.interp(freqs_hz, _BAND_CENTRES_HZ, row) for row in np.eye(len(_BAND_CENTRES_HZ))]
        return np.array(rows, np.float32)

    gather = triangles(FILTER_HZ * formant_scale).T + 1e-9
    return gather / gather.sum(axis=0), triangles(FILTER_HZ)
