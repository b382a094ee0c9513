"""Makes more sources of an instrument from its larger or smaller relatives.

Playing a recording at another speed scales the whole instrument: its pitch, its resonances and
its attack. A bass clarinet is much like a clarinet of twice the size, and so on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.core.arrays import Array
from engine.core.instruments import CATALOGUE
from engine.dsp.spectrum import resample
from scripts.research.sampler.bank import OVERSAMPLING, SCENE_RATE_HZ, Sample, Source, make_sample

# The smaller, the larger, and the semitones between their lowest notes or their air resonances.
_PAIRS = (
    ("piccolo", "flute", 12), ("oboe", "english horn", 6), ("clarinet", "bass clarinet", 12),
    ("bassoon", "contrabassoon", 12), ("trumpet", "trombone", 12), ("violin", "viola", 4),
    ("cello", "contrabass", 9),
)  # fmt: skip
_SMALL_GUITAR = 12  # semitones
_COURSE_DETUNING = 0.05  # semitones between the two strings of a mandolin's course
_FEWEST_NOTES, _MOST_NOTES = 5, 36


def scaled_relatives(sources: Sequence[Source]) -> tuple[Source, ...]:
    """The new sources. Each keeps its original's collection, and is left out with it."""
    random = np.random.default_rng(0)
    usual = [
        source
        for source in sources
        if source.decays == CATALOGUE[source.instrument].decays
        and len(source.samples) >= _FEWEST_NOTES
    ]
    made = [
        _scaled(random, source, *change)
        for source in usual
        for change in _changes(source.instrument)
        if not source.is_rendered
    ]
    # Nylon strings are the darker half of the guitars, and steel strings the brighter.
    guitars = sorted((each for each in usual if each.instrument == "guitar"), key=_brightness)
    for rank, guitar in enumerate(guitars):
        name = "ukulele" if 2 * rank < len(guitars) else "mandolin"
        made.append(_scaled(random, guitar, name, _SMALL_GUITAR))
    return tuple(source for source in made if source.samples)


def _changes(name: str) -> Iterator[tuple[str, int]]:
    for smaller, larger, semitones in _PAIRS:
        if name in (smaller, larger):
            yield (larger, -semitones) if name == smaller else (smaller, semitones)


def _scaled(random: np.random.Generator, source: Source, name: str, semitones: int) -> Source:
    instrument = CATALOGUE[name]
    playable = [
        sample
        for sample in source.samples
        if instrument.low_midi <= sample.midi + semitones <= instrument.high_midi
    ]
    samples = []
    for index in random.permutation(len(playable))[:_MOST_NOTES]:
        sample = playable[index]
        tone = _faster(sample, semitones)
        if name == "mandolin":
            second = _faster(sample, semitones + random.normal(0, _COURSE_DETUNING))
            later = tone[round(random.uniform(0.002, 0.01) * SCENE_RATE_HZ) :][: len(second)]
            later += np.float32(random.uniform(0.5, 1)) * second[: len(later)]
        samples.append(make_sample(tone, SCENE_RATE_HZ, sample.midi + semitones))
    return replace(source, instrument=name, variant="", is_rendered=True, samples=tuple(samples))


def _faster(sample: Sample, semitones: float) -> Array:
    rate_hz = OVERSAMPLING * SCENE_RATE_HZ * 2 ** (semitones / 12)
    return resample(sample.pcm.astype(np.float32), rate_hz, SCENE_RATE_HZ)


def _brightness(source: Source) -> float:
    """How fast the notes' waveforms change, for their pitch."""

    def of(sample: Sample) -> float:
        tone = sample.pcm[: SCENE_RATE_HZ * OVERSAMPLING // 2].astype(np.float32)
        return float(np.log2(np.diff(tone).std() / tone.std()) - sample.midi / 24)

    return float(np.median([of(sample) for sample in source.samples]))
