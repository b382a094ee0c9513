"""Something to explore for a newcomer who has no recordings at hand. The tunes are traditional."""

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.progress import Progress, no_progress, subtask
from engine.model.queries import instrument_trace
from engine.model.types import Model
from engine.space.traces import Trace
from engine.synthesis.oscillators import limited
from engine.synthesis.rendering import PlayedNote, render_note, render_notes
from engine.synthesis.timbre import instrument_timbre, trace_timbre
from engine.synthesis.voice import USUAL_VELOCITY

Tune = tuple[tuple[int, float], ...]
"""MIDI notes, each with its length in beats."""

# fmt: off
_GREENSLEEVES: Tune = (
    (69, 1), (72, 2), (74, 1), (76, 1.5), (77, 0.5), (76, 1), (74, 2), (71, 1), (67, 1.5),
    (69, 0.5), (71, 1), (72, 1.5), (71, 0.5), (69, 1), (68, 1.5), (66, 0.5), (68, 1), (69, 4),
)
_SCARBOROUGH_FAIR: Tune = (
    (50, 2), (50, 1), (57, 2), (57, 1), (52, 1.5), (53, 0.5), (52, 1), (50, 4), (57, 1), (60, 1),
    (62, 2), (60, 1), (57, 1), (59, 1), (55, 1), (57, 5),
)
_AU_CLAIR_DE_LA_LUNE: Tune = (
    (79, 1), (79, 1), (79, 1), (81, 1), (83, 2), (81, 2), (79, 1), (83, 1), (81, 1), (81, 1),
    (79, 4),
)
_ITS_BASS: Tune = ((55, 2), (52, 1), (50, 1), (43, 2), (50, 2), (52, 2), (48, 1), (50, 1), (43, 4))
# fmt: on

_MORPHED = ("clarinet", "trumpet")
_MORPH_MIDI, _MORPH_S = 60, 4.0
_DUET = (("flute", _AU_CLAIR_DE_LA_LUNE), ("cello", _ITS_BASS))
_SOLOS = (("guitar", _SCARBOROUGH_FAIR), ("oboe", _GREENSLEEVES))
_DUET_BEAT_S, _SOLO_BEAT_S = 0.42, 0.3
_BREATH_S = 0.07  # before the next note, unless the instrument decays


def example_trace(model: Model) -> Trace | None:
    """A trace between two of the model's instruments, if it has two."""
    names = _MORPHED if set(_MORPHED) <= set(model.names) else model.names[:3][-2:]
    return instrument_trace(model, *names) if len(names) == 2 else None


def example_sounds(model: Model, *, progress: Progress = no_progress) -> list[tuple[str, Audio]]:
    """Named sounds of the model's own instruments: a morph, a duet and two phrases.

    Where the model lacks an instrument, one of its first takes the part.
    """
    sounds = []
    if (trace := example_trace(model)) and trace.between:
        morph = render_note(trace_timbre(model, trace), midi=_MORPH_MIDI, duration_s=_MORPH_S)
        sounds.append((" → ".join(trace.between), morph))
    if len(duet := _cast(model, _DUET)) == 2:
        parts = [_played(model, *part, _DUET_BEAT_S, subtask(progress, 0, 0.5)) for part in duet]
        length = max(map(len, parts))
        mix = np.sum([np.pad(part, (0, length - len(part))) for part in parts], axis=0)
        sounds.append((f"duet of {duet[0][0]} and {duet[1][0]}", limited(mix)))
    for name, tune in _cast(model, _SOLOS):
        phrase = _played(model, name, tune, _SOLO_BEAT_S, subtask(progress, 0.5, 1))
        sounds.append((f"{name} phrase", phrase))
    return [
        (f"Synthesised {name}", Audio(np.pad(samples, RATE_HZ // 10))) for name, samples in sounds
    ]


def _cast(model: Model, parts: tuple[tuple[str, Tune], ...]) -> list[tuple[str, Tune]]:
    if all(name in model.names for name, _ in parts):
        return list(parts)
    return [(name, tune) for name, (_, tune) in zip(model.names, parts, strict=False)]


def _played(model: Model, name: str, tune: Tune, beat_s: float, progress: Progress) -> Array:
    """In the nearest octave that the instrument has, swelling towards the middle."""
    timbre = instrument_timbre(model, name)
    midis, beats = np.array(tune).T
    middle = float(np.median(midis))
    midis += 12 * round((np.clip(middle, *timbre.range_midi) - middle) / 12)
    lengths_s = beat_s * beats
    onsets_s = np.cumsum(lengths_s) - lengths_s
    velocities = USUAL_VELOCITY * (0.88 + 0.14 * np.sin(np.pi * onsets_s / onsets_s[-1]))
    held_s = lengths_s - (0 if timbre.character(midis[0]).decays else _BREATH_S)
    return render_notes(
        timbre, map(PlayedNote, onsets_s, held_s, midis, velocities), progress=progress
    )
