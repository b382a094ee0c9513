"""Lets one instrument of a mixture be heard alone, by masking out all but its partials."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from engine.audio.types import RATE_HZ, Audio
from engine.core.progress import Progress, no_progress
from engine.detection.types import DetectedNote
from engine.dsp.masks import harmonic_claims
from engine.dsp.spectrum import OVERLAP, add_masked

# Our choices, from no paper.
_WINDOW = 4096  # samples
_HOP = _WINDOW // OVERLAP
_BIN_HZ = fft.rfftfreq(_WINDOW, 1 / RATE_HZ).astype(np.float32)
# The window's main lobe, widened by the 35 cents that vibrato takes.
_REACH_HZ = np.hypot(2 * RATE_HZ / _WINDOW, 0.02 * _BIN_HZ)
_LEAD_S = 0.05
_RING_S = 0.1
_FRAMES_PER_BLOCK = 128  # bounds memory only


def isolate_instrument(
    audio: Audio,
    notes: Sequence[DetectedNote],
    instrument: str,
    *,
    progress: Progress = no_progress,
) -> Audio:
    """The recording, at its own length and level, with only the partials of `instrument`.

    `notes` are those of all players: a partial that several share is divided among them.
    """
    onsets_s = np.array([note.span.onset_s for note in notes]) - _LEAD_S
    offsets_s = np.array([note.span.offset_s for note in notes]) + _RING_S
    f0s_hz = np.array([note.span.f0_hz for note in notes])
    is_own = np.array([note.instrument == instrument for note in notes], bool)
    alone = np.zeros(len(audio.samples), np.float32)
    last = (len(alone) + _WINDOW // 2) // _HOP
    for first in range(1 - OVERLAP // 2, last + 1, _FRAMES_PER_BLOCK):
        progress(max(first, 0) / last, f"Isolating {instrument}")
        times_s = np.arange(first, min(first + _FRAMES_PER_BLOCK, last + 1)) * _HOP / RATE_HZ
        near = (onsets_s <= times_s[-1]) & (offsets_s >= times_s[0])
        if not (near & is_own).any():
            continue
        sounding = (onsets_s[near] <= times_s[:, None]) & (times_s[:, None] <= offsets_s[near])
        claims = harmonic_claims(f0s_hz[near], _BIN_HZ, _REACH_HZ)
        mask = (sounding & is_own[near]) @ claims / (sounding @ claims + np.float32(1e-12))
        add_masked(alone, audio.samples, first * _HOP, mask)
    return Audio(alone, audio.source_rate_hz)
