"""One sounding note, made block by block: sinusoids plus filtered noise."""

from functools import cache

import numpy as np
from scipy import fft

from engine.analysis.character.types import (
    FIRST_GROUP,
    GROUP_STARTS,
    KNOTS_S,
    LEVEL,
    NOISE_HZ,
    PITCH,
    RATE_EDGES_HZ,
    SILENT_DB,
)
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32, Floats
from engine.core.tuning import midi_to_hz
from engine.synthesis.oscillators import FADE_BAND_HZ, HIGHEST_HZ, start_phases
from engine.synthesis.timbre import Timbre

# Our choices, from no paper.
HOP = 256
"""Samples between the moments at which controls act. Between them all moves in straight lines."""
HOP_S = HOP / RATE_HZ
USUAL_VELOCITY = 0.8
"""At this velocity a note has the recordings' brightness and the usual level."""
_BRIGHTENING_DB = 5.0  # per octave above the fundamental, from the least velocity to the most
_FADE_IN = 48  # samples
_INAUDIBLE_DB = -100.0  # of one partial
_FINISHED_DB = -85.0  # of the strongest
_VIBRATO_WANDER = 0.2  # radians that its phase strays, and the share by which its depth does
_TABLE = 1 << 15  # hops after which the random fluctuations repeat

# Speed and memory only.
_HOPS_AT_ONCE = 8

_NEPERS = np.log(10) / 20
_RAMP = (np.arange(HOP) / HOP).astype(np.float32)
_SWEEP = np.stack([np.ones_like(_RAMP), _RAMP, _RAMP**2 / 2], axis=1)
# Its square and that of its other half sum to 1, so unrelated frames keep an even power.
_NOISE_WINDOW = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)) ** 2)
_BINS_HZ = np.fft.rfftfreq(2 * HOP, 1 / RATE_HZ)
_BANDS_TO_BINS = np.array([np.interp(_BINS_HZ, NOISE_HZ, row) for row in np.eye(len(NOISE_HZ))])
_BIN_GAINS = np.sqrt(HOP * RATE_HZ / 4) * ((_BINS_HZ > 0) & (_BINS_HZ < HIGHEST_HZ))


class Voice:
    """A note that sounds until it is released or has died away.

    `bend` (semitones), `position` (0 to 1) and `timbre` may be set between reads, and act within
    `HOP` samples. The samples depend on the seed, and not on the sizes of the reads.

    Parameters
    ----------
    velocity : float
        From 0 to 1. It sets the level and the brightness.
    age_s : float
        How much of the attack to skip, as in a slur.
    """

    def __init__(
        self,
        timbre: Timbre,
        midi: float,
        velocity: float = USUAL_VELOCITY,
        *,
        position: float = 0.0,
        bend: float = 0.0,
        seed: int = 0,
        age_s: float = 0.0,
    ) -> None:
        self.timbre, self.position, self.bend = timbre, position, bend
        self.midi, self.velocity = midi, min(max(velocity, 0.01), 1.0)
        self._random = np.random.default_rng(seed)
        self._chosen = (timbre, position)
        self._character = timbre.character(midi, position)
        count = len(self._character.ratios)
        # The columns of a fluctuation: the pitch, the whole level, then each partial.
        self._offsets = self._random.integers(_TABLE, size=FIRST_GROUP + count)
        self._lags = self._random.uniform(0, 2 * np.pi, FIRST_GROUP + count)
        self._lags[LEVEL] = self._lags[PITCH]
        self._phases = np.roll(start_phases(count), count // 2)
        self._hop, self._vibrato_phase = round(age_s / HOP_S), 0.0
        self._released, self._fallen_db = False, 0.0
        self._ready: Array = np.zeros(0, np.float32)
        self._last: tuple[Array, Array, Array] | None = None
        self._is_silent = False
        self._prepare()

    @property
    def finished(self) -> bool:
        """Whether nothing more will be heard."""
        return self._is_silent and not len(self._ready)

    def release(self) -> None:
        """Let the note go."""
        self._released = True

    def read(self, count: int) -> Float32:
        """The next `count` samples at `RATE_HZ`; zeros once it has finished."""
        if (hops := -((len(self._ready) - count) // HOP)) > 0:
            fresh = self.follow(np.full(hops, self.bend), np.zeros(hops))
            self._ready = np.concatenate([self._ready, fresh]) if len(self._ready) else fresh
        block, self._ready = self._ready[:count], self._ready[count:]
        if self._is_silent and not self._ready.any():
            self._ready = self._ready[:0]
        return block

    def follow(self, bends: Floats, gains_db: Floats) -> Float32:
        """`HOP` samples for each bend and gain, (hops,), which are reached as that hop ends."""
        if self._chosen != (chosen := (self.timbre, self.position)):
            self._chosen, self._character = chosen, chosen[0].character(self.midi, chosen[1])
            self._prepare()
        samples = np.zeros((len(bends), HOP), np.float32)
        is_first = self._last is None
        for first in range(0, len(bends), _HOPS_AT_ONCE):
            if not self._is_silent:
                hops = slice(first, first + _HOPS_AT_ONCE)
                samples[hops] = self._render(bends[hops], gains_db[hops])
        if is_first:
            samples[:1, :_FADE_IN] *= np.sin(np.linspace(0, np.pi / 2, _FADE_IN)) ** 2
        return samples.ravel()

    def _prepare(self) -> None:
        """Lay the character out as one table: partials, noise bands, the strongest, the glide."""
        character = self._character
        f0_hz = float(midi_to_hz(self.midi))
        self._freqs_hz = f0_hz * character.ratios
        octaves = np.log2(np.maximum(np.concatenate([character.ratios, NOISE_HZ / f0_hz]), 1))
        levels_db = np.hstack([character.levels_db, character.noise_db])
        levels_db += _BRIGHTENING_DB * (self.velocity - USUAL_VELOCITY) * np.minimum(octaves, 4)
        levels_db += 30 * np.log10(self.velocity / USUAL_VELOCITY)
        partials_db = levels_db[:, : len(character.ratios)]
        self._table = np.column_stack([levels_db, partials_db.max(axis=1), character.glide_cents])
        self._slopes = np.diff(self._table, axis=0) / np.diff(KNOTS_S)[:, None]
        self._slopes[-1] = np.minimum(self._slopes[-1], 0)
        self._slopes[-1, -1] = 0
        is_heard = partials_db.max(axis=0) > _INAUDIBLE_DB
        self._heard = np.flatnonzero(is_heard | (self._last is not None and self._last[0] > 1e-5))
        groups = np.maximum(np.searchsorted(GROUP_STARTS - 0.5, character.ratios) - 1, 0)
        self._depths = character.waver[:, np.concatenate([[PITCH, LEVEL], FIRST_GROUP + groups])]
        # A level that wavers in dB gains power.
        self._excess_db = _NEPERS * np.square(self._depths[:, FIRST_GROUP:]).sum(axis=0)
        self._decays = character.decays

    def _controls(self, bends: Array, gains_db: Array) -> tuple[Array, Array, Array]:
        """Amplitudes, radians per hop and frames of noise at the next few moments."""
        character, count = self._character, len(self._freqs_hz)
        steps = np.arange(1, len(bends) + 1)
        hops = self._hop + steps - 1
        times_s = hops * HOP_S
        knots = np.minimum(KNOTS_S.searchsorted(times_s, "right") - 1, len(KNOTS_S) - 2)
        rows = self._table[knots] + (times_s - KNOTS_S[knots])[:, None] * self._slopes[knots]
        fallen_db = self._fallen_db + steps * (self._released * 60 * HOP_S / character.release_s)
        turns = self._vibrato_phase + steps * (2 * np.pi * HOP_S * character.vibrato_hz)
        self._hop, self._fallen_db, self._vibrato_phase = hops[-1] + 1, fallen_db[-1], turns[-1]

        slow, fast = _fluctuations()
        places = (hops[:, None] + self._offsets) % _TABLE
        drift = slow[places]
        wander = _VIBRATO_WANDER * drift[:, FIRST_GROUP : FIRST_GROUP + 2]
        rise = np.minimum(times_s / character.vibrato_rise_s, 1) * (1 + wander[:, 0] / 2)
        vibrato = np.sin((turns + wander[:, 1])[:, None] + self._lags) * (2**0.5 * rise[:, None])
        waver = self._depths[0] * drift + self._depths[1] * vibrato + self._depths[2] * fast[places]

        is_over = (rows[:, -2] - fallen_db < _FINISHED_DB) & (
            self._released | (self._decays & (times_s > KNOTS_S[-3]))
        )
        self._is_silent = bool(is_over[-1])
        gains_db = (gains_db + waver[:, LEVEL] - fallen_db + SILENT_DB * 9 * is_over)[:, None]
        freqs_hz = 2 ** (bends / 12 + (rows[:, -1] + waver[:, PITCH]) / 1200)[:, None]
        freqs_hz = freqs_hz * self._freqs_hz
        levels_db = rows[:, :count] + waver[:, FIRST_GROUP:] - self._excess_db + gains_db
        # The floor keeps denormal numbers, which are slow, out of the sums.
        amplitudes = np.exp(_NEPERS * np.maximum(levels_db, 2 * SILENT_DB))
        amplitudes *= np.minimum(np.maximum((HIGHEST_HZ - freqs_hz) / FADE_BAND_HZ, 0), 1)

        noise_db = np.maximum(rows[:, count:-2] + gains_db, 2 * SILENT_DB)
        spectra = self._random.standard_normal((len(hops), 2 * len(_BINS_HZ))).view(complex)
        spectra *= np.exp(_NEPERS * (noise_db @ _BANDS_TO_BINS)) * _BIN_GAINS
        return amplitudes, freqs_hz * (2 * np.pi * HOP_S), fft.irfft(spectra) * _NOISE_WINDOW

    def _render(self, bends: Array, gains_db: Array) -> Array:
        if self._last is None:
            first = self._controls(bends[:1], gains_db[:1])
            self._last = (first[0][0], first[1][0], first[2][0])
        ends = self._controls(bends, gains_db)
        amplitudes, radians, noise = (
            np.concatenate([last[None], rest]) for last, rest in zip(self._last, ends, strict=True)
        )
        self._last = (amplitudes[-1], radians[-1], noise[-1])
        advances = (radians[:-1] + radians[1:]) / 2
        phases = self._phases + advances.cumsum(axis=0)
        self._phases = phases[-1] % (2 * np.pi)

        # Phases are wrapped in double precision once per hop; single is exact enough within one.
        terms = np.empty((len(bends), 5, len(self._phases)), np.float32)
        terms[:, 0] = (phases - advances) % (2 * np.pi)
        terms[:, 1], terms[:, 2] = radians[:-1], radians[1:] - radians[:-1]
        terms[:, 3], terms[:, 4] = amplitudes[:-1], amplitudes[1:] - amplitudes[:-1]
        terms = terms.take(self._heard, axis=2)
        waves = _SWEEP @ terms[:, :3]
        sums = np.sin(waves, out=waves) @ terms[:, 3:].transpose(0, 2, 1)
        samples: Array = sums[..., 0] + _RAMP * sums[..., 1] + noise[:-1, HOP:] + noise[1:, :HOP]
        return samples


@cache
def _fluctuations() -> tuple[Array, Array]:
    """Endless slow and fast random curves of unit variance, one value per hop."""
    rates_hz = np.fft.rfftfreq(_TABLE, HOP_S)
    spectrum = np.exp(2j * np.pi * np.random.default_rng(0).random(len(rates_hz)))
    slow, fast = (
        fft.irfft(spectrum * ((rates_hz >= low) & (rates_hz < high)) / np.maximum(rates_hz, low))
        for low, high in (RATE_EDGES_HZ[:2], RATE_EDGES_HZ[2:])
    )
    return slow / slow.std(), fast / fast.std()
