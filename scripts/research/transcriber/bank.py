"""Recorded notes, trimmed and tuned so that scores can be played with them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.core.instruments import instrument_named
from engine.core.tuning import hz_to_midi, midi_to_hz
from engine.dsp.peaks import follow_f0
from engine.dsp.spectrum import NARROW_RATE_HZ, frames, magnitudes, power_to_db, resample, window
from engine.labels.types import LabelledSound

ENVELOPE_RATE_HZ = 100
OVERSAMPLING = 2
"""Notes are kept at twice the rendering rate, so that linear interpolation can transpose them."""

SYNTHETIC = "synthetic"

_LONGEST_S = 3.0
_ONSET_DB = -18.0
_PITCH_WINDOW = 4096


@dataclass(frozen=True)
class Sample:
    """One note from its onset, at unit RMS where it is loudest.

    `midi` is the measured pitch and `envelope_db` the level below that loudest part.
    """

    samples: Array
    envelope_db: Array
    midi: float

    @property
    def duration_s(self) -> float:
        return len(self.envelope_db) / ENVELOPE_RATE_HZ


@dataclass(frozen=True)
class Source:
    """The notes of one physical instrument, with their pitches and audible durations."""

    instrument: str
    collection: str
    decays: bool
    samples: tuple[Sample, ...]
    midis: Array
    durations_s: Array

    @classmethod
    def of(cls, instrument: str, collection: str, decays: bool, notes: list[Sample]) -> "Source":
        midis = np.array([note.midi for note in notes])
        audible = [np.count_nonzero(note.envelope_db > -15) / ENVELOPE_RATE_HZ for note in notes]
        return cls(instrument, collection, decays, tuple(notes), midis, np.array(audible))

    @property
    def range_midi(self) -> tuple[int, int]:
        return round(self.midis.min()), round(self.midis.max())


def load_sources(sounds: Iterable[LabelledSound], rate_hz: int) -> list[Source]:
    """Read notes for rendering at `rate_hz`, without those whose pitch belies their label."""
    found = defaultdict(list)
    for sound in sounds:
        samples = _from_onset(read_audio(sound.path).samples)
        midi = None if sound.midi is None else _measured_midi(samples, sound.midi)
        if midi is not None:
            key = (sound.source, sound.instrument, sound.collection)
            found[key].append(_sample(samples, midi, rate_hz))
    return [
        Source.of(instrument, collection, instrument_named(instrument).decays, notes)
        for (_, instrument, collection), notes in found.items()
        if len(notes) >= 5
    ]


def load_hits(sounds: Iterable[LabelledSound], rate_hz: int) -> list[Array]:
    """Drum hits at `rate_hz`, each peaking at 1."""
    hits = (
        resample(read_audio(sound.path).samples[:RATE_HZ], RATE_HZ, rate_hz) for sound in sounds
    )
    return [hit * np.linspace(1, 0, len(hit), dtype=np.float32) / np.abs(hit).max() for hit in hits]


def synthetic_sources(random: np.random.Generator, count: int, rate_hz: int) -> Iterator[Source]:
    """Steady and decaying additive tones, from a pure sine to a sawtooth."""
    times_s = np.arange(2 * RATE_HZ) / RATE_HZ
    for number in range(count):
        decays = number % 3 == 2
        numbers = np.arange(1, random.choice([1, 2, 3, 5, 8, 12, 20, 30]) + 1)
        levels = numbers ** -random.uniform(0.5, 2) * np.where(
            numbers % 2, 1, random.uniform(0, 1.5)
        )
        envelope = np.minimum(times_s / random.uniform(0.003, 0.05), 1)
        envelope *= np.exp(-times_s * random.uniform(1, 4) * decays)
        notes = []
        for midi in range(24 + number % 4, 106, 4):
            cycle = np.zeros(2049, complex)
            heard = numbers[numbers * midi_to_hz(midi) < 0.45 * rate_hz]
            cycle[heard] = levels[heard - 1] * np.exp(2j * np.pi * random.random(len(heard)))
            table = np.fft.irfft(cycle)
            tone = table[(times_s * midi_to_hz(midi) * len(table)).astype(int) % len(table)]
            notes.append(_sample((tone * envelope).astype(np.float32), midi, rate_hz))
        yield Source.of(SYNTHETIC, SYNTHETIC, decays, notes)


def _envelope_db(samples: Array) -> Array:
    step = RATE_HZ // ENVELOPE_RATE_HZ
    power = np.square(samples[: len(samples) // step * step]).reshape(-1, step).mean(axis=1)
    return power_to_db(np.convolve(power, np.ones(3) / 3, "same"))


def _from_onset(samples: Array) -> Array:
    level_db = _envelope_db(samples)
    heard = int(np.argmax(level_db > level_db.max() - 30))
    early_peak_db = level_db[heard : heard + ENVELOPE_RATE_HZ // 2].max()
    start = int(np.argmax(level_db > early_peak_db + _ONSET_DB)) * RATE_HZ // ENVELOPE_RATE_HZ
    return samples[start : start + round(_LONGEST_S * RATE_HZ)]


def _sample(samples: Array, midi: float, rate_hz: int) -> Sample:
    samples = samples * np.minimum(np.arange(len(samples), 0, -1, dtype=np.float32) / 4000, 1)
    level_db = _envelope_db(samples)
    loud_db = float(np.sort(level_db)[-min(15, len(level_db))])
    limited = resample(samples * np.float32(10 ** (-loud_db / 20)), RATE_HZ, rate_hz)
    oversampled = resample(limited, rate_hz, OVERSAMPLING * rate_hz)
    return Sample(oversampled, level_db - loud_db, midi)


def _measured_midi(samples: Array, label_midi: float) -> float | None:
    """The median pitch of the loud part; None if it is off by a semitone or an octave."""
    narrow = resample(samples[: 3 * RATE_HZ // 2], RATE_HZ, NARROW_RATE_HZ)
    count = len(narrow) // 1000 - 2
    if count < 2:
        return None
    framed = frames(narrow, first=2000, hop=1000, count=count, length=_PITCH_WINDOW)
    magnitude = magnitudes(framed, window("hann", _PITCH_WINDOW), _PITCH_WINDOW)
    loudness = magnitude.max(axis=1)
    magnitude = magnitude[loudness > 0.2 * loudness.max()]
    bin_hz = NARROW_RATE_HZ / _PITCH_WINDOW
    f0_bins = float(np.median(follow_f0(magnitude, midi_to_hz(label_midi) / bin_hz)))
    halves = np.rint(np.arange(1, 17) / 2 * f0_bins).astype(int)
    levels = magnitude.mean(axis=0)[halves[halves < magnitude.shape[1]]]
    too_high = levels[0::2].max() > 0.3 * levels.max()
    too_low = levels[1::4].max() < 0.03 * levels.max()
    midi = float(hz_to_midi(f0_bins * bin_hz))
    return None if too_high or too_low or abs(midi - label_midi) > 0.6 else midi
