"""Asks the recogniser about the notes of a mixture."""

import numpy as np

from engine.arrays import Array
from engine.audio.types import Audio
from engine.detection.unmixing import Unmixer
from engine.detection.voices import Judgements, Roll
from engine.instruments import family_of
from engine.model.types import Model
from engine.probabilities import log_softmax
from engine.progress import Progress
from engine.recognition.crops import Crop
from engine.recognition.measurements import measure
from engine.recognition.neural import judge_crops
from engine.tuning import midi_to_hz

_BLOCK_S = 32.0
_HEARD_S = 0.7
_MARGIN_S = 0.18
_ALWAYS_JUDGED = 16
_JUDGED_PER_S = 1.25
_PROBES = 5
_RINGING_FAMILIES = ("plucked strings", "struck")
_SOME_CHORDS = 0.25
_CHORD_NOTE = 0.25
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def judge_notes(model: Model, audio: Audio, roll: Roll, progress: Progress) -> Judgements:
    """Judge notes with the other players masked out.

    This is the slowest step, and a voice is known long before each of its notes is. So only the
    start of a note is heard, and in dense music only a sample of the notes.
    """
    chosen = _worth_judging(roll, audio.duration_s)
    blocks = []
    for notes in np.split(chosen, np.flatnonzero(np.diff(roll.onset_s[chosen] // _BLOCK_S)) + 1):
        progress(roll.onset_s[notes[0]] / audio.duration_s, "Naming instruments")
        blocks.append(_judge_block(model, audio, roll, notes))
    scores, timbres, purity = map(np.concatenate, zip(*blocks, strict=True))
    return Judgements(chosen, scores, timbres, purity)


def _worth_judging(roll: Roll, duration_s: float) -> Array:
    """Indices of as many notes as there is time for, long and certain ones more often."""
    budget = int(_ALWAYS_JUDGED + _JUDGED_PER_S * duration_s)
    return np.sort(np.argsort(_draws(len(roll)) / roll.weight)[:budget])


def _draws(count: int) -> Array:
    """Numbers from 0 to 1 that spread evenly, and cannot fall into step with a chord's voices."""
    return np.arange(count) * _GOLDEN_RATIO % 1


def _judge_block(model: Model, audio: Audio, roll: Roll, notes: Array) -> tuple[Array, ...]:
    """Masks every note but those of pianos, guitars and the like.

    The recogniser knows these by their chords, and a mask takes away their stretched partials and
    the thud of their attack. A few notes, heard as they are, show whether there are any.
    """
    stop_s = np.minimum(roll.offset_s, roll.onset_s + _HEARD_S)[notes].max() + _MARGIN_S
    unmixer = Unmixer(audio, roll, roll.onset_s[notes[0]] - _MARGIN_S, stop_s)
    is_chordal = np.array([family_of(name) in _RINGING_FAMILIES for name in model.names])

    def hear(indices: Array, *, masked: bool) -> tuple[Array, ...]:
        crops, purities = [], []
        for number, note in enumerate(indices):
            onset_s = roll.onset_s[note]
            offset_s = min(roll.offset_s[note], onset_s + _HEARD_S)
            heard = unmixer.note(note, onset_s - _MARGIN_S, offset_s + _MARGIN_S, masked=masked)
            times_s = onset_s - heard.start_s, offset_s - heard.start_s
            f0_hz = midi_to_hz(roll.midi[note])
            crops.append(Crop(number, 1.0, measure(heard.samples, *times_s, f0_hz)))
            purities.append(heard.purity)
        return *judge_crops(model, crops), np.array(purities)

    def chordal_share(scores: Array) -> Array:
        return np.exp(log_softmax(scores))[:, is_chordal].sum(axis=1)

    probes = notes[np.argsort(_draws(len(notes)))[:_PROBES]]
    if chordal_share(hear(probes, masked=False)[0]).mean() < _SOME_CHORDS:
        return hear(notes, masked=True)
    results = hear(notes, masked=False)
    others = np.flatnonzero(chordal_share(results[0]) < _CHORD_NOTE)
    if len(others):
        for result, masked in zip(results, hear(notes[others], masked=True), strict=True):
            result[others] = masked
    return results
