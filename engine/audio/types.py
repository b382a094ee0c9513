"""A recording in the one form that every stage works on."""

from dataclasses import dataclass

from engine.core.arrays import Float32

RATE_HZ = 44_100


@dataclass(frozen=True)
class Audio:
    """Finite mono float32 samples at `RATE_HZ`, at the level they were recorded.

    Attributes
    ----------
    samples : ndarray, shape (samples,)
        Those of a long recording are read-only and lie in a file: go through them in slices, as
        `engine.audio.spool` explains.
    source_rate_hz : int
        The rate before resampling: nothing above half of it is real.
    warnings : tuple[str, ...]
        What was wrong with the file, in words for the user.
    """

    samples: Float32
    source_rate_hz: int = RATE_HZ
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.samples) / RATE_HZ
