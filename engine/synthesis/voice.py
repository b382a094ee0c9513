"""One sounding note, made block by block: sinusoids plus filtered noise."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.analysis.character.types import (
    FIRST_GROUP,
    GROUP_STARTS,
    KNOTS_S,
    LEVEL,
    MODES,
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
_BRIGHTENED_OCTAVES = 4
_VELOCITY_DB = 30.0  # for a tenfold velocity
_FADE_IN = 48  # samples
_INAUDIBLE_DB = 72.0  # below the strongest partial
_SURELY_BEGUN_S = 1.0
_FINISHED_DB = -85.0  # of the strongest
_VIBRATO_WANDER = 0.2  # radians that its phase strays, and the share by which its depth does
_TABLE = 1 << 15  # hops after which the random fluctuations repeat
_NOISE_STRIDE = 7919  # between the stretches of the table that successive frames take

# Speed and memory only.
_PLANNED_HOPS = 8

_NEPERS = np.log(10) / 20
_RAMP = (np.arange(HOP) / HOP).astype(np.float32)
_SWEEP = np.stack([np.ones_like(_RAMP), _RAMP, _RAMP**2 / 2], axis=1)
# Its square and that of its other half sum to 1, so unrelated frames keep an even power.
_NOISE_WINDOW = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)) ** 2)
_BINS_HZ = np.fft.rfftfreq(2 * HOP, 1 / RATE_HZ)
_BANDS_TO_BINS = np.array(
    [np.interp(_BINS_HZ, NOISE_HZ, row) for row in np.eye(len(NOISE_HZ))], np.float32
)
_HIGHEST_RADIANS, _FADE_RADIANS = 2 * np.pi * HOP_S * np.array([HIGHEST_HZ, FADE_BAND_HZ])
_BIN_GAINS = np.sqrt(HOP * RATE_HZ / 4) * ((_BINS_HZ > 0) & (_BINS_HZ < HIGHEST_HZ))


class _Plan(NamedTuple):
    """A few moments of a note that is neither bent nor released, one row each."""

    amplitudes: Array
    radians: Array  # per hop
    noise: Array  # a windowed frame
    strongest_db: Array
    vibrato_phases: Array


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
        self._chosen = (timbre, position)
        self._character = timbre.character(midi, position)
        count, random = len(self._character.ratios), np.random.default_rng(seed)
        # The columns of a fluctuation: the pitch, the whole level, then each partial.
        self._offsets = random.integers(_TABLE, size=FIRST_GROUP + count)
        self._lags = random.uniform(0, 2 * np.pi, FIRST_GROUP + count)
        self._lags[LEVEL] = self._lags[PITCH]
        self._phases = np.roll(start_phases(count), MODES)
        self._hop, self._vibrato_phase = round(age_s / HOP_S), 0.0
        self._released, self._fallen_db = False, 0.0
        self._ready: Array = np.zeros(0, np.float32)
        self._last: tuple[Array, Array, Array] | None = None
        self._is_silent = False
        self._prepare()

    @property
    def finished(self) -> bool:
        """Whether nothing more will be heard."""
        return self._is_silent and not self._ready.any()

    def release(self) -> None:
        """Let the note go."""
        self._released = True

    def read(self, count: int) -> Float32:
        """The next `count` samples at `RATE_HZ`; zeros once it has finished."""
        if (hops := -((len(self._ready) - count) // HOP)) > 0:
            fresh = self.follow(np.full(hops, self.bend))
            self._ready = np.concatenate([self._ready, fresh]) if len(self._ready) else fresh
        block, self._ready = self._ready[:count], self._ready[count:]
        return block

    def ring_out(self) -> Float32:
        """Release the note, and return all that is left of it."""
        self.release()
        pieces = [self.read(HOP)]
        while not self.finished:
            pieces.append(self.read(_PLANNED_HOPS * HOP))
        return np.concatenate(pieces)

    def follow(self, bends: Floats) -> Float32:
        """`HOP` samples for each bend, (hops,), which is reached as that hop ends."""
        if self._chosen != (chosen := (self.timbre, self.position)):
            self._chosen, self._character = chosen, chosen[0].character(self.midi, chosen[1])
            self._prepare()
        samples, done = np.zeros((len(bends), HOP), np.float32), 0
        is_first = self._last is None
        while done < len(bends) and not self._is_silent:
            if self._last is None:
                amplitudes, radians, noise = self._moments(bends[:1])
                self._last = (amplitudes[0], radians[0], noise[0])
            ends = self._moments(bends[done:])
            samples[done : done + len(ends[0])] = self._render(self._last, ends)
            done += len(ends[0])
        if is_first:
            samples[:1, :_FADE_IN] *= np.sin(np.linspace(0, np.pi / 2, _FADE_IN)) ** 2
        return samples.ravel()

    def _prepare(self) -> None:
        """Lay the character out as one table: partials, noise bands, the strongest, the glide."""
        character = self._character
        f0_hz = float(midi_to_hz(self.midi))
        self._radians = 2 * np.pi * HOP_S * f0_hz * character.ratios
        octaves = np.log2(np.maximum(np.concatenate([character.ratios, NOISE_HZ / f0_hz]), 1))
        tilt_db = _BRIGHTENING_DB * np.minimum(octaves, _BRIGHTENED_OCTAVES)
        levels_db = np.hstack([character.levels_db, character.noise_db])
        levels_db += (self.velocity - USUAL_VELOCITY) * tilt_db
        levels_db += _VELOCITY_DB * np.log10(self.velocity / USUAL_VELOCITY)
        partials_db = levels_db[:, : len(character.ratios)]
        self._table = np.column_stack([levels_db, partials_db.max(axis=1), character.glide_cents])
        self._slopes = np.diff(self._table, axis=0) / np.diff(KNOTS_S)[:, None]
        is_heard = partials_db.max(axis=0) > partials_db.max() - _INAUDIBLE_DB
        # One that has just dropped out still has to fade.
        self._heard = np.flatnonzero(is_heard | (self._last is not None and self._last[0] > 1e-5))
        groups = np.maximum(np.searchsorted(GROUP_STARTS - 0.5, character.ratios) - 1, 0)
        self._depths = character.waver[:, np.concatenate([[PITCH, LEVEL], FIRST_GROUP + groups])]
        self._plan, self._used = self._planned(), 0

    def _planned(self) -> _Plan:
        character, count = self._character, len(self._radians)
        hops = self._hop + np.arange(_PLANNED_HOPS)
        times_s = hops * HOP_S
        knots = np.minimum(KNOTS_S.searchsorted(times_s, "right") - 1, len(KNOTS_S) - 2)
        rows = self._table[knots] + (times_s - KNOTS_S[knots])[:, None] * self._slopes[knots]
        if times_s[-1] > KNOTS_S[-1]:
            # Past the last knot nothing grows, and the pitch stays.
            is_late = times_s > KNOTS_S[-1]
            rows[is_late] = np.minimum(rows[is_late], self._table[-1])
            rows[is_late, -1] = self._table[-1, -1]

        slow, fast, spectra = _random_tables()
        places = (hops[:, None] + self._offsets) & (_TABLE - 1)
        drift = slow[places]
        wander = _VIBRATO_WANDER * drift[:, FIRST_GROUP : FIRST_GROUP + 2]
        rise = np.minimum(times_s / character.vibrato_rise_s, 1) * (1 + wander[:, 0] / 2)
        turn = 2 * np.pi * HOP_S * character.vibrato_hz
        turns = (self._vibrato_phase + turn * np.arange(1, _PLANNED_HOPS + 1)) % (2 * np.pi)
        vibrato = np.sin((turns + wander[:, 1])[:, None] + self._lags, dtype=np.float32)
        waver = self._depths[1] * vibrato * (2**0.5 * rise[:, None])
        waver += self._depths[0] * drift + self._depths[2] * fast[places]

        # A level that wavers in dB gains power, which is taken back.
        excess_db = _NEPERS * np.square(self._depths[:, FIRST_GROUP:]).sum(axis=0)
        rows[:, :count] += waver[:, FIRST_GROUP:] - excess_db
        # The floor keeps denormal numbers, which are slow, out of the sums.
        nepers = _NEPERS * np.maximum(rows[:, :-2] + waver[:, LEVEL, None], 2 * SILENT_DB)
        nepers = nepers.astype(np.float32)
        frames = spectra[(hops * _NOISE_STRIDE + self._offsets[0]) % len(spectra)]
        frames *= np.exp(nepers[:, count:] @ _BANDS_TO_BINS) * _BIN_GAINS
        return _Plan(
            np.exp(nepers[:, :count]),
            2 ** ((rows[:, -1] + waver[:, PITCH]) / 1200)[:, None] * self._radians,
            np.fft.irfft(frames) * _NOISE_WINDOW,
            # A slow attack is not an end.
            np.where(times_s > _SURELY_BEGUN_S, rows[:, -2], self._table[:, -2].max()),
            turns,
        )

    def _moments(self, bends: Array) -> tuple[Array, Array, Array]:
        """Amplitudes, radians per hop and frames of noise, as far as the plan reaches."""
        if self._used == _PLANNED_HOPS:
            self._plan, self._used = self._planned(), 0
        plan, rows = self._plan, slice(self._used, min(self._used + len(bends), _PLANNED_HOPS))
        count = rows.stop - rows.start
        self._used, self._hop = rows.stop, self._hop + count
        self._vibrato_phase = plan.vibrato_phases[rows.stop - 1]
        radians = plan.radians[rows] * 2 ** (bends[:count, None] / 12)
        audible = np.minimum(np.maximum(_HIGHEST_RADIANS - radians, 0) / _FADE_RADIANS, 1)
        amplitudes, noise = plan.amplitudes[rows] * audible, plan.noise[rows]
        if self._released or plan.strongest_db[rows.stop - 1] < _FINISHED_DB:
            step_db = self._released * 60 * HOP_S / self._character.release_s
            fallen_db = self._fallen_db + step_db * np.arange(1, count + 1)
            is_heard = plan.strongest_db[rows] - fallen_db >= _FINISHED_DB
            gains = (np.exp(-_NEPERS * fallen_db) * is_heard)[:, None]
            self._fallen_db, self._is_silent = fallen_db[-1], not is_heard[-1]
            return amplitudes * gains, radians, noise * gains
        return amplitudes, radians, noise

    def _render(self, start: tuple[Array, Array, Array], ends: tuple[Array, Array, Array]) -> Array:
        amplitudes, radians, noise = (
            np.concatenate([last[None], rest]) for last, rest in zip(start, ends, strict=True)
        )
        self._last = (amplitudes[-1], radians[-1], noise[-1])
        # Phases are wrapped in double precision once per hop; single is exact enough within one.
        phases = np.concatenate([self._phases[None], (radians[:-1] + radians[1:]) / 2]).cumsum(0)
        phases -= 2 * np.pi * np.rint(phases / (2 * np.pi))
        self._phases = phases[-1]
        terms = np.empty((len(phases) - 1, 5, len(self._phases)), np.float32)
        terms[:, 0], terms[:, 1], terms[:, 2] = (
            phases[:-1],
            radians[:-1],
            radians[1:] - radians[:-1],
        )
        terms[:, 3], terms[:, 4] = amplitudes[:-1], amplitudes[1:] - amplitudes[:-1]
        terms = terms.take(self._heard, axis=2)
        waves = _SWEEP @ terms[:, :3]
        sums = np.sin(waves, out=waves) @ terms[:, 3:].transpose(0, 2, 1)
        samples: Array = sums[..., 0] + _RAMP * sums[..., 1] + noise[:-1, HOP:] + noise[1:, :HOP]
        return samples


@cache
def _random_tables() -> tuple[Array, Array, Array]:
    """Endless slow and fast curves of unit variance, one value per hop; and white spectra."""
    random, rates_hz = np.random.default_rng(0), np.fft.rfftfreq(_TABLE, HOP_S)
    spectrum = np.exp(2j * np.pi * random.random(len(rates_hz)))
    slow, fast = (
        np.fft.irfft(spectrum * ((rates_hz >= low) & (rates_hz < high)) / np.maximum(rates_hz, low))
        for low, high in (RATE_EDGES_HZ[:2], RATE_EDGES_HZ[2:])
    )
    white = random.standard_normal(2 * (_TABLE + HOP), np.float32).view(np.complex64)
    return slow / slow.std(), fast / fast.std(), sliding_window_view(white, len(_BINS_HZ))
