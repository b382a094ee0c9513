"""Something to explore for a newcomer who has no recordings at hand."""

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.progress import Progress, no_progress
from engine.core.tuning import note_name
from engine.model.queries import instrument_trace
from engine.model.types import Model
from engine.space.traces import Trace
from engine.synthesis.points import synthesise_trace
from engine.synthesis.prototypes import synthesise_prototype

_PREFERRED = ("oboe", "clarinet", "trumpet")
# (semitones above the first note, seconds)
_PHRASE = ((0, 0.45), (4, 0.45), (7, 0.45), (9, 0.45), (7, 1.2))
_GAP_S = 0.04
_MORPH_MIDI = 60


def example_trace(model: Model) -> Trace | None:
    """A trace between two of the model's instruments, if it has two."""
    names = _instruments(model)
    return instrument_trace(model, *names[-2:]) if len(names) >= 2 else None


def example_sounds(model: Model, *, progress: Progress = no_progress) -> list[tuple[str, Audio]]:
    """Named sounds made from the model's own prototypes: a morph, a phrase and a single note."""
    names = _instruments(model)
    sounds = []
    if trace := example_trace(model):
        morph = synthesise_trace(model, trace, midi=_MORPH_MIDI, duration_s=4, progress=progress)
        sounds.append((" → ".join(names[-2:]), morph))
    if names:
        sounds.append((f"{names[-1]} phrase", _phrase(model, names[-1])))
        midi = model.prototypes[names[0]].whole.typical_midi
        note = synthesise_prototype(model, names[0], midi=midi, duration_s=2.5, progress=progress)
        sounds.append((f"{names[0]} {note_name(midi)}", note))
    return [
        (f"Synthesised {name}", Audio(np.pad(samples, RATE_HZ // 10))) for name, samples in sounds
    ]


def _instruments(model: Model) -> tuple[str, ...]:
    return _PREFERRED if set(_PREFERRED) <= set(model.names) else model.names[:3]


def _phrase(model: Model, name: str) -> Array:
    root = model.prototypes[name].whole.typical_midi - 4
    notes = [
        synthesise_prototype(model, name, midi=root + step, duration_s=duration_s)
        for step, duration_s in _PHRASE
    ]
    return np.concatenate([np.pad(note, (0, round(_GAP_S * RATE_HZ))) for note in notes])
