"""One analysed training note, and its form in the cache."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Arrays
from engine.core.notes import NoteSpan
from engine.labels.types import LabelledSound
from engine.space.spectra import NoteSketch, Spectra, sketch_note


@dataclass(frozen=True, eq=False)
class Example:
    """A note of the file `label.path`. `label.midi` is always set: as stated, else as heard.

    `features` holds what each learner extracted, by learner. `pitch_is_stated` is False where
    the pitch was only heard.
    """

    label: LabelledSound
    span: NoteSpan
    sketch: NoteSketch
    features: Mapping[str, Arrays]
    pitch_is_stated: bool = True


def pack_note(audio: Audio, note: Note, *, slurred: bool) -> Arrays:
    """What `unpack_example` needs. Half precision resolves levels to 0.03 dB."""
    sketch = sketch_note(note, audio=audio)
    spectra, span = sketch.spectra, note.span
    return {
        "span": np.array([span.onset_s, span.offset_s, span.f0_hz, spectra.bandwidth_hz]),
        "tuning_hz": np.array([span.tuning_hz]),
        "segments": np.array([sketch.attack_end, sketch.release_start, sketch.sustained, slurred]),
        "frames": np.array([spectra.times_s, spectra.f0_hz, spectra.loudness_db], np.float64),
        "ratios": spectra.ratios.astype(np.float32),
        "levels_db": spectra.levels_db.astype(np.float16),
        "mel_db": np.asarray(spectra.mel_db, np.float16),
    }


def unpack_span(packed: Arrays) -> NoteSpan:
    """Where a packed note lies in its file."""
    onset_s, offset_s, f0_hz = packed["span"][:3].tolist()
    return NoteSpan(onset_s, offset_s, f0_hz, float(packed["tuning_hz"][0]))


def unpack_example(label: LabelledSound, packed: Arrays, features: Mapping[str, Arrays]) -> Example:
    """A packed note under its file's label."""
    span = unpack_span(packed)
    midi = span.midi if label.midi is None else label.midi
    attack_end, release_start, sustained, slurred = packed["segments"].tolist()
    times_s, f0_hz, loudness_db = packed["frames"]
    spectra = Spectra(
        times_s=times_s,
        f0_hz=f0_hz,
        ratios=packed["ratios"],
        levels_db=packed["levels_db"],
        loudness_db=loudness_db,
        bandwidth_hz=float(packed["span"][3]),
        mel_db=packed["mel_db"],
    )
    return Example(
        label=replace(label, midi=midi, trimmed=label.trimmed or bool(slurred)),
        span=span,
        sketch=NoteSketch(spectra, midi, attack_end, release_start, bool(sustained)),
        features=features,
        pitch_is_stated=label.midi is not None,
    )
