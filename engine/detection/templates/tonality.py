"""Tells notes from noise, whose random peaks also line up into tracks now and then."""

import numpy as np

from engine.analysis.spectrum import frames, magnitudes, window
from engine.analysis.types import NoteSpan
from engine.audio.types import RATE_HZ, Audio

_LENGTH = 16_384
_HOP = _LENGTH // 4
_FRAMES = 3
_FIRST_BIN, _BANDS, _BAND_BINS = 16, 64, 32
_PROMINENCE_DB = 15.0


def has_partials(audio: Audio, span: NoteSpan) -> bool:
    """Whether, early in the span, a peak from 43 Hz to 5.5 kHz stands far above its band."""
    first = round(span.onset_s * RATE_HZ) + _HOP
    framed = frames(audio.samples, first=first, hop=_HOP, count=_FRAMES, length=_LENGTH)
    spectra = magnitudes(framed, window("hann", _LENGTH), _LENGTH, _FIRST_BIN + _BANDS * _BAND_BINS)
    bands = np.square(spectra[:, _FIRST_BIN:]).mean(axis=0).reshape(_BANDS, _BAND_BINS)
    return bool(np.any(bands.max(axis=1) > 10 ** (_PROMINENCE_DB / 10) * np.median(bands, axis=1)))
