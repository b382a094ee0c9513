"""Runs the ensemble network over a recording of any length."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from engine.audio.spool import Spool
from engine.audio.types import Audio
from engine.core.arrays import Arrays, Float32, Ints
from engine.core.progress import Progress, no_progress, reported
from engine.core.threads import map_blocks
from engine.detection.default import network
from engine.detection.default.note_features import HEARD_S, read_notes, spectrogram
from engine.detection.default.roll import PianoRoll
from engine.dsp.spectrum import narrow_excerpt

# Speed and memory only.
_BLOCK_S = 16.0
_MARGIN_S = 0.4
_SECTION_NOTES = 320
_HEARINGS_KEPT = 16


def summarise_notes(
    weights: Arrays, audio: Audio, roll: PianoRoll, progress: Progress = no_progress
) -> tuple[Float32, Float32]:
    """Each note's vector, and the mixture's power at its partials. The roll must have notes."""
    packed, power = _summarised(weights, audio, roll, progress)
    return packed.reshape(len(roll), -1), power


def _summarised(
    weights: Arrays, audio: Audio, roll: PianoRoll, progress: Progress
) -> tuple[Float32, Float32]:
    """The vectors lie end to end, so that those of a long piece can stay on disk."""

    def summarise_block(notes: Ints) -> tuple[Float32, Float32]:
        start_s = roll.onset_s[notes[0]] - _MARGIN_S
        stop_s = np.minimum(roll.offset_s, roll.onset_s + HEARD_S)[notes].max() + _MARGIN_S
        near = np.flatnonzero((roll.onset_s < stop_s) & (roll.offset_s > start_s))
        magnitude = spectrogram(narrow_excerpt(audio.samples, start_s, stop_s))
        features = read_notes(magnitude, roll[near].since(start_s), np.searchsorted(near, notes))
        return network.summarise(weights, features), features.power

    edges = np.flatnonzero(np.diff(roll.onset_s // _BLOCK_S)) + 1
    blocks = reported(np.split(np.arange(len(roll)), edges), progress, "Listening to each note")
    vectors, powers = Spool(), []
    for own, power in map_blocks(summarise_block, blocks):
        vectors.append(own.ravel())
        powers.append(power)
    return vectors.finish(), np.concatenate(powers)


def hear_sections(
    weights: Arrays, audio: Audio, roll: PianoRoll, progress: Progress = no_progress
) -> tuple[list[tuple[Ints, Callable[[], network.Hearing]]], Float32]:
    """Runs of notes with what the network hears in them, and each note's own power by partial.

    A `Hearing` is large, so each is a function, and only the latest few are remembered.
    """
    packed, power = _summarised(weights, audio, roll, progress)
    sections = np.array_split(np.arange(len(roll)), -(-len(roll) // _SECTION_NOTES))
    width = len(packed) // len(roll)

    def of(notes: Ints) -> Float32:
        return packed[notes[0] * width : (notes[-1] + 1) * width].reshape(-1, width)

    shares = map_blocks(lambda n: network.partial_shares(weights, of(n), roll[n]), sections)
    power *= np.concatenate([*shares])

    @lru_cache(_HEARINGS_KEPT)
    def hear(index: int) -> network.Hearing:
        return network.hear(weights, of(sections[index]), roll[sections[index]])

    return [(notes, partial(hear, index)) for index, notes in enumerate(sections)], power
