"""The statistics of a note or a register, and the grids that they lie on.

Model files store arrays on these grids, so changing one needs a new model format.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.core.arrays import Array, Floats

# Our choices, from no paper.
KNOTS_S = np.array(
    [0, 0.006, 0.012, 0.023, 0.04, 0.064, 0.1, 0.15, 0.22, 0.32, 0.46, 0.66, 1.0, 1.5, 2.2, 3.2]
)
"""Times after the onset. Levels move in straight lines between them, and on past the last."""
MODES = 20
"""How many partials may lie outside the harmonic series, as those of bars and bells do."""
NUMBERS = np.concatenate([np.arange(1.0, 64), np.geomspace(64, 256, 13).round()])
"""The harmonics that are measured: each of the low ones, then means over ever wider groups."""
NOISE_HZ = 150 * (np.geomspace(1.3, 110, 36) - 1)
"""The centres of the noise bands, from 45 Hz to 16 kHz."""
RATE_EDGES_HZ = (0.7, 3.5, 9.0, 30.0)
"""Fluctuations are slow, at the rate of a vibrato, or fast."""
GROUP_STARTS = np.array([1, 2, 3, 5, 9, 17])
"""The first harmonic of each group that shares a depth of shimmer."""
PITCH, LEVEL, FIRST_GROUP = range(3)
WAVER_SHAPE = (len(RATE_EDGES_HZ) - 1, FIRST_GROUP + len(GROUP_STARTS))
SILENT_DB = -120.0


@dataclass(frozen=True, eq=False)
class Character:
    """How a note at one pitch sounds. Levels are in dB, where a sinusoid of amplitude 1 reads 0.

    Attributes
    ----------
    midi : float
    ratios : ndarray, shape (partials,)
        Frequencies over the fundamental's: `MODES` free partials, then the harmonics. These are
        `NUMBERS` as measured and stored, and 1, 2, 3 ... when played.
    levels_db : ndarray, shape (knots, partials)
    noise_db : ndarray, shape (knots, noise bands)
        The power per Hz between the partials.
    glide_cents : ndarray, shape (knots,)
        How the pitch reaches the note.
    waver : ndarray, shape `WAVER_SHAPE`
        RMS fluctuation at each rate: of the pitch in cents, then in dB of the whole level and of
        each group's harmonics by themselves.
    vibrato_hz, vibrato_rise_s : float
        The rate of the middle row of `waver`, and the time that it takes to reach its depth.
    release_s : float
        The time to fall by 60 dB once the note is let go.
    """

    midi: float
    ratios: Floats
    levels_db: Floats
    noise_db: Floats = field(
        default_factory=lambda: np.full((len(KNOTS_S), len(NOISE_HZ)), SILENT_DB)
    )
    glide_cents: Floats = field(default_factory=lambda: np.zeros(len(KNOTS_S)))
    waver: Floats = field(default_factory=lambda: np.zeros(WAVER_SHAPE))
    vibrato_hz: float = 5.6
    vibrato_rise_s: float = 0.5
    release_s: float = 0.15

    @property
    def loudness_db(self) -> Array:
        """The level of all partials together, (knots,)."""
        loudness_db: Array = 10 * np.log10((10 ** (self.levels_db / 10)).sum(axis=1))
        return loudness_db

    @property
    def decays(self) -> bool:
        """Whether the note dies away though it is held."""
        peaks_db = self.levels_db.max(axis=1)
        return bool(peaks_db[-1] < max(peaks_db[-2] - 0.1, peaks_db.max() - 60))

    @property
    def body(self) -> int:
        """The knot that stands for the note: its sustain, or the loudest after the strike."""
        if not self.decays:
            return len(KNOTS_S) - 1
        struck = int(np.searchsorted(KNOTS_S, 0.04))
        return struck + int(self.loudness_db[struck:].argmax())

    @property
    def noisiness_db(self) -> Array:
        """The power of the noise over that of the partials, (knots,)."""
        noise_db: Array = 10 * np.log10(10 ** (self.noise_db / 10) @ np.gradient(NOISE_HZ))
        return np.asarray(noise_db - self.loudness_db)

    @property
    def attack_s(self) -> float:
        """When the level first comes within 3 dB of the body's."""
        loudness_db = self.loudness_db
        return float(KNOTS_S[np.argmax(loudness_db >= loudness_db[self.body] - 3)])
