"""Finds where a recording's real content ends: at its sample rate's limit or a codec's cut."""

import numpy as np

from engine.analysis.spectrum import frames, magnitudes, power_to_db, window
from engine.analysis.types import NoteSpan
from engine.audio.types import RATE_HZ, Audio

FULL_BANDWIDTH_HZ = 20_000.0

_FFT_SIZE = 2048
_BINS_PER_BAND = 16
_BAND_HZ = _BINS_PER_BAND * RATE_HZ / _FFT_SIZE
_LOWEST_CUT_HZ = 3_000.0
_CLIFF_DB = 28.0


def bandwidth_of(audio: Audio, span: NoteSpan) -> float:
    """The frequency in Hz above which the note holds no data.

    A filter makes the noise between the partials fall off a cliff and never come back; an
    instrument that is merely dull does not.
    """
    limit_hz = min(FULL_BANDWIDTH_HZ, 0.46 * audio.source_rate_hz)
    hop = max(round(span.duration_s * RATE_HZ / 9), 1)
    first = round(span.onset_s * RATE_HZ) + hop
    framed = frames(audio.samples, first=first, hop=hop, count=8, length=_FFT_SIZE)
    power = np.square(magnitudes(framed, window("blackman", _FFT_SIZE), _FFT_SIZE)).mean(axis=0)
    bands = np.sort(power[:-1].reshape(-1, _BINS_PER_BAND), axis=1)
    floor_db = power_to_db(bands[:, _BINS_PER_BAND // 4])
    loudest_above_db = np.maximum.accumulate(power_to_db(bands[::-1, -1]))[::-1]
    is_cliff = floor_db[:-3] - loudest_above_db[3:] > _CLIFF_DB
    is_cliff[: int(_LOWEST_CUT_HZ / _BAND_HZ)] = False
    if not is_cliff.any():
        return limit_hz
    return min(limit_hz, (int(is_cliff.argmax()) + 2) * _BAND_HZ)
