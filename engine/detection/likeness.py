"""Finds the notes that are like some others, so that one correction can be spread to them."""

from collections.abc import Collection, Sequence

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Float64, sigmoid
from engine.core.instruments import instrument_named
from engine.core.progress import Progress, no_progress, subtask
from engine.detection.default import network
from engine.detection.default.note_vectors import summarise_notes
from engine.detection.default.roll import PianoRoll
from engine.detection.types import DetectedNote

_CERTAINTY = 0.9  # that of a usual note, as the transcriber's is not kept
_LEGATO = 0.5  # ours, chosen: the share of a note that may overlap the next of its player

# Speed and memory only.
_SECTION_NOTES, _MOST_EXAMPLES = 320, 32


def same_player_odds(
    audio: Audio,
    notes: Sequence[DetectedNote],
    examples: Collection[int],
    *,
    progress: Progress = no_progress,
) -> Float64:
    """(notes,): the mean log-odds that a note and one of the `examples` have the same player.

    The notes are ordered by onset. What they are called is not looked at.
    """
    weights = network.shipped_weights()
    roll = PianoRoll.of([note.span for note in notes], [_CERTAINTY] * len(notes))
    vectors, _ = summarise_notes(weights, audio, roll, subtask(progress, 0.0, 0.7))
    chosen = np.array(sorted(examples))[:: -(-len(examples) // _MOST_EXAMPLES)]
    odds = np.empty(len(notes))
    for section in np.array_split(np.arange(len(notes)), -(-len(notes) // _SECTION_NOTES)):
        progress(0.7 + 0.3 * section[0] / len(notes), "Comparing the notes")
        heard = np.union1d(section, chosen)
        pairs = network.hear(weights, vectors[heard], roll[heard]).same_player
        pairs = pairs[np.ix_(np.searchsorted(heard, section), np.searchsorted(heard, chosen))]
        odds[section] = np.average(pairs, axis=1, weights=roll.weight[chosen])
    return odds


def notes_like(
    audio: Audio,
    notes: Sequence[DetectedNote],
    examples: Collection[int],
    among: Collection[int],
    *,
    progress: Progress = no_progress,
) -> dict[int, float]:
    """The chance that the player of the `examples` plays each note `among` some, if over a half.

    An instrument that plays no chords gets none while it is busy with a likelier note.
    """
    candidates = set(among) - set(examples)
    if not examples or not candidates:
        return {}
    odds = same_player_odds(audio, notes, examples, progress=progress)
    alike = sorted((index for index in candidates if odds[index] > 0), key=lambda i: -odds[i])
    if any(instrument_named(notes[index].instrument).plays_chords for index in examples):
        return {index: float(sigmoid(odds[index])) for index in sorted(alike)}
    onsets_s, offsets_s = np.array([(n.span.onset_s, n.span.offset_s) for n in notes]).T
    lengths_s, is_taken = offsets_s - onsets_s, np.zeros(len(notes), bool)
    is_taken[list(examples)] = True
    for index in alike:
        both_s = np.minimum(offsets_s, offsets_s[index]) - np.maximum(onsets_s, onsets_s[index])
        clashes = both_s > _LEGATO * np.minimum(lengths_s, lengths_s[index])
        is_taken[index] = not (clashes & is_taken).any()
    return {index: float(sigmoid(odds[index])) for index in sorted(alike) if is_taken[index]}
