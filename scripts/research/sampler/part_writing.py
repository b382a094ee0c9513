"""Line-ups that people really form, and parts for them that move together as voices do."""

from collections.abc import Sequence

import numpy as np

from engine.core.instruments import CATALOGUE
from scripts.research.sampler.bank import Source
from scripts.research.sampler.scores import Harmony, ScoreNote, articulated, pitch_near

_LINE_UPS = (
    ("violin", "violin", "viola", "cello"),
    ("violin", "violin", "viola", "cello", "contrabass"),
    ("flute", "oboe", "clarinet", "horn", "bassoon"),
    ("flute", "clarinet", "clarinet", "bass clarinet"),
    ("trumpet", "trumpet", "horn", "trombone", "tuba"),
    ("saxophone", "saxophone", "saxophone", "saxophone"),
    ("voice", "voice", "voice", "voice"),
)
_CHAMBER_VOICES = (
    ("violin", "violin", "flute", "oboe", "trumpet", "clarinet", "saxophone", "recorder"),
    ("violin", "viola", "clarinet", "clarinet", "oboe", "trumpet", "horn", "saxophone", "flute"),
    ("viola", "cello", "saxophone", "saxophone", "horn", "trombone", "clarinet", "english horn"),
    ("cello", "cello", "bassoon", "bassoon", "trombone", "tuba", "contrabass", "saxophone"),
)
"""Who commonly takes the soprano, alto, tenor and bass of a mixed group."""
_USUAL_GAP = 5.5  # semitones between neighbouring voices


def usual_line_up(random: np.random.Generator, count: int) -> list[str]:
    """At most `count` instruments, highest first: of a standard ensemble, or of a mixed one."""
    names: Sequence[str] = _LINE_UPS[random.integers(len(_LINE_UPS))]
    if random.random() < 0.6:
        names = [str(random.choice(voice)) for voice in _CHAMBER_VOICES]
    return [names[index] for index in np.sort(random.permutation(len(names))[:count])]


def compose_parts(
    random: np.random.Generator, harmony: Harmony, sources: Sequence[Source], busyness: float
) -> list[list[ScoreNote]]:
    """A part for each source, highest first. Voices keep their order, mostly, and move by step."""
    centres = _centres(random, sources)
    pitches = centres.copy()
    crossing = random.choice([0.02, 0.15])
    chords = []
    for _, _, chord in harmony.bars():
        # The soprano leads, and the inner voices tend to follow it.
        drift = random.normal(0, 2.2)
        for index, source in enumerate(sources):
            is_bass = index == len(sources) - 1
            step = random.normal(0, 4.5) if is_bass else drift + random.normal(0, 1.3 * (index > 0))
            wanted = pitches[index] + step + 0.25 * (centres[index] - pitches[index])
            if index and random.random() > crossing:
                wanted = min(wanted, pitches[index - 1] - 2.6)
            pitches[index] = pitch_near(wanted, chord, source.range_midi)
        chords.append(pitches.astype(int))
    return [
        _part(random, harmony, source, line.tolist(), busyness * random.uniform(0, 2))
        for source, line in zip(sources, np.transpose(chords), strict=True)
    ]


def _centres(random: np.random.Generator, sources: Sequence[Source]) -> np.ndarray:
    """Between each instrument's usual register and the close spacing of a chorale."""
    usual = np.array([CATALOGUE[each.instrument].usual_midi for each in sources], float)
    spaced = -np.cumsum(random.uniform(0.7, 1.5, len(sources)) * _USUAL_GAP)
    spaced += usual.mean() - spaced.mean() + random.normal(-1.5, 3.5)
    centres = np.sort(spaced + random.uniform(0, 0.6) * (usual - spaced))[::-1]
    low, high = np.transpose([each.range_midi for each in sources])
    return np.clip(centres, low + 4, np.maximum(high - 4, low + 4))


def _part(
    random: np.random.Generator, harmony: Harmony, source: Source, line: list[int], busyness: float
) -> list[ScoreNote]:
    """The chord tones of `line`, with passing and neighbouring notes between them."""
    notes = []
    for (start_s, end_s, _), midi, following in zip(
        harmony.bars(), line, [*line[1:], line[-1]], strict=True
    ):
        if random.random() < 0.04:
            continue
        count = 1
        if random.random() < busyness:
            count = max(round((end_s - start_s) / harmony.beat_s * random.choice([2, 2, 2, 4])), 1)
            count = min(count, int((end_s - start_s) / 0.1))
        edges_s = np.linspace(start_s, end_s, count + 1) + random.normal(0, 0.018, count + 1)
        course = np.linspace(midi, following, count + 1) + random.normal(0, 1.4, count + 1)
        for number in range(count):
            passing = pitch_near(course[number], harmony.scale, source.range_midi)
            notes.append(
                ScoreNote(edges_s[number], edges_s[number + 1], passing if number else midi)
            )
    return articulated(random, notes)
