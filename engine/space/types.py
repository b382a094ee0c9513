"""An instrument's place in the timbre space."""

from dataclasses import dataclass

from engine.core.arrays import Float32, Floats

CURVE_STEPS = {"curve": 32, "attack": 10, "release": 14, "decay": 24}
"""How many evenly timed points each of a prototype's curves has."""

RESIDUAL_PARTIALS = 16

HELD_SHARE = 0.4
"""An instrument sustains if this share of its notes do: an accented or short held note passes for
a decaying one more often than the reverse."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A Gaussian process over normalised time: a tube.

    `mean` and `variance` are (steps, dimensions). The envelope at a step, in dB below the note's
    peak, is `space.back_project(mean) + gain_db`. `duration_s` is that of a typical note.
    """

    mean: Float32
    variance: Float32
    gain_db: Float32
    duration_s: float


@dataclass(frozen=True, eq=False)
class Cloud:
    """A Gaussian with a full covariance: an ellipsoid. The rest is as in `Curve`."""

    mean: Floats
    covariance: Floats
    gain_db: float
    duration_s: float


@dataclass(frozen=True, eq=False)
class Prototype:
    """One instrument over the pitches `low_midi` to `high_midi`, in both published forms.

    The GP form is `curve`, the whole note. The segmental (SST) form is `attack`, `sustain` and
    `release` if the instrument is `sustained`, else `attack` and `decay`. Every prototype has all
    of them, so that any note can be compared with it; for a decaying instrument `sustain` is the
    loudest stretch, and so still its most typical point.

    `harmonic_residual_db[k]` is how far partial k + 1 typically lies above the envelope: what
    moves with the pitch, such as a clarinet's weak even harmonics.
    """

    low_midi: int
    high_midi: int
    typical_midi: int
    note_count: int
    sustained_share: float
    curve: Curve
    attack: Curve
    sustain: Cloud
    release: Curve
    decay: Curve
    harmonic_residual_db: Float32

    @property
    def sustained(self) -> bool:
        return self.sustained_share >= HELD_SHARE

    @property
    def tail(self) -> Curve:
        """The last tube of the segmental form."""
        return self.release if self.sustained else self.decay


@dataclass(frozen=True, eq=False)
class Prototypes:
    """An instrument over its `whole` range and, if that is wide, by register from low to high."""

    whole: Prototype
    registers: tuple[Prototype, ...] = ()

    def at(self, midi: float) -> Prototype:
        """The prototype that best describes notes of this pitch."""
        for register in self.registers:
            if midi < register.high_midi + 0.5:
                return register
        return self.registers[-1] if self.registers else self.whole
