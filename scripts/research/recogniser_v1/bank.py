"""Training notes held in memory, grouped by the physical instrument or player that made them."""

import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.analysis.notes import single_span
from engine.analysis.pitch import track_pitch
from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array
from engine.core.errors import AudioError
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.dsp.spectrum import NARROW_RATE_HZ, power_to_db, resample
from engine.labels.types import LabelledSound
from scripts.research.recogniser_v1.soundfonts import DRUMS

BANK_RATE_HZ = 2 * NARROW_RATE_HZ
"""Twice oversampled, so that a cheap interpolation can bend and transpose notes cleanly."""

_LONGEST_S = 3.5
_LEVEL_HOP_S = 0.01


@dataclass(frozen=True)
class RecordedNote:
    """One note inside `samples`, which are at `BANK_RATE_HZ`."""

    samples: Array
    span: NoteSpan


@dataclass(frozen=True)
class Source:
    """The takes of one instrument in one collection; `performed` ones lie inside real playing."""

    instrument: str
    variant: str
    collection: str
    name: str
    performed: bool
    takes: tuple[RecordedNote, ...]

    @cached_property
    def pitches(self) -> Array:
        return np.array([take.span.midi for take in self.takes])

    @cached_property
    def chances(self) -> Array:
        """How often to draw each take: short ones hold less."""
        weights = np.sqrt([min(take.span.duration_s, 1.0) for take in self.takes])
        return weights / weights.sum()


def load_sources(sounds: Iterable[LabelledSound]) -> list[Source]:
    """Read labelled recordings. One with a pitch is a single note; the others are split."""
    takes: dict[tuple[str, str, str, str, bool], list[RecordedNote]] = defaultdict(list)
    for sound in sounds:
        key = (sound.instrument, sound.variant or "", sound.collection, sound.source)
        takes[(*key, sound.midi is None)] += _takes(sound)
    return [Source(*key, tuple(found)) for key, found in sorted(takes.items()) if found]


def _takes(sound: LabelledSound) -> list[RecordedNote]:
    try:
        audio = read_audio(sound.path)
    except AudioError as error:
        print(f"skipped {sound.path}: {error}", file=sys.stderr)
        return []
    narrow = resample(audio.samples, RATE_HZ, NARROW_RATE_HZ)
    narrow /= max(float(np.abs(narrow).max()), 1e-9)
    if sound.midi is None:
        samples = _oversampled(narrow)
        return [
            RecordedNote(samples, span)
            for span in analyse_sound(audio).spans
            if span.duration_s > 0.09
        ]
    hop = round(_LEVEL_HOP_S * NARROW_RATE_HZ)
    blocks = narrow[: len(narrow) // hop * hop].reshape(-1, hop)
    if len(blocks) < 8:
        return []
    level_db = power_to_db(blocks.var(axis=1))
    onset = int(np.argmax(level_db > level_db.max() - 25))
    offset = int(np.flatnonzero(level_db > level_db.max() - 40)[-1]) + 1
    start = max(onset - 10, 0)
    kept = narrow[start * hop : start * hop + round(_LONGEST_S * NARROW_RATE_HZ)]
    offset_s = min((offset - start) * _LEVEL_HOP_S, _LONGEST_S)
    # A drum's key is no pitch: it is judged at whatever pitch the tracker hears in it.
    heard = single_span(audio, track_pitch(audio)) if sound.instrument == DRUMS else None
    f0_hz = heard.f0_hz if heard else float(midi_to_hz(sound.midi))
    span = NoteSpan((onset - start) * _LEVEL_HOP_S, offset_s, f0_hz)
    return [RecordedNote(_oversampled(kept), span)]


def _oversampled(narrow: Array) -> Array:
    return resample(narrow, NARROW_RATE_HZ, BANK_RATE_HZ).astype(np.float16)
