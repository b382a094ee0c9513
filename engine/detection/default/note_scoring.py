"""Scores the notes of a mixture with the recogniser, after taking the other players out of each.

Each note is modelled as a comb of partials, and a soft mask keeps one note's share of every bin.
A partial that stands far above its neighbours is put down to a collision (the spectral smoothness
of Klapuri, 2003), so most of it goes to the other note.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from engine.audio.types import Audio
from engine.core.arrays import Array, Float32, log_softmax
from engine.core.progress import Progress
from engine.core.tuning import midi_to_hz
from engine.detection.default.voices import NoteScores, PianoRoll
from engine.dsp.spectrum import NARROW_RATE_HZ, OVERLAP, frames, narrow_excerpt, overlap_add, window
from engine.model.types import Model
from engine.recognition.default.classifier import recogniser_of, score_in_mixture
from engine.recognition.default.crops import Crop, passages_around
from engine.recognition.default.harmonic_features import measure
from engine.recognition.default.recogniser import Cells
from engine.recognition.default.spectrogram_network import FRAME_RATE_HZ, log_mel

# Which notes are scored, and how. Tuned on scores played with Iowa notes and on Medley-solos clips
# (docs/ensembles.md).
_BLOCK_S = 32.0
_HEARD_S = 0.7
_MARGIN_S = 0.18
_ALWAYS_SCORED = 16  # notes
_SCORED_PER_S = 1.25
_PROBES = 5  # notes
_SOME_DECAYING = 0.25  # mean probability
_DECAYING_NOTE = 0.25  # probability
_GOLDEN_RATIO = (1 + 5**0.5) / 2

# The mask; tuned likewise.
_WINDOW = 1024  # samples at 16 kHz
_HOP = _WINDOW // OVERLAP
_HOP_S = _HOP / NARROW_RATE_HZ
_FREQS_HZ = fft.rfftfreq(_WINDOW, 1 / NARROW_RATE_HZ).astype(np.float32)
_LOBE_HZ = 0.75 * NARROW_RATE_HZ / _WINDOW
_WAVERING = 0.003  # share of a partial's frequency
_ATTACK_S, _DECAY_S = 0.04, 0.12
_ROUGHNESS = 1.8  # amplitude ratio by which a partial may exceed its neighbours
_NOISE_SHARE = 0.003
_NOISE_BINS = 33
_TELLING_PARTIALS = 10
_LEAST_COMPANY = 0.7  # other notes at a time; with fewer, a mask does more harm than good


def score_notes(model: Model, audio: Audio, roll: PianoRoll, progress: Progress) -> NoteScores:
    """Score notes with the other players masked out.

    This is the slowest step, and a voice is known long before each of its notes is. So only the
    start of a note is heard, and in dense music only a sample of the notes.
    """
    chosen = _worth_scoring(roll, audio.duration_s)
    blocks = []
    for notes in np.split(chosen, np.flatnonzero(np.diff(roll.onset_s[chosen] // _BLOCK_S)) + 1):
        progress(roll.onset_s[notes[0]] / audio.duration_s, "Naming instruments")
        blocks.append(_score_block(model, audio, roll, notes))
    scores, timbres, purity = map(np.concatenate, zip(*blocks, strict=True))
    return NoteScores(chosen, scores, timbres, purity)


def _worth_scoring(roll: PianoRoll, duration_s: float) -> Array:
    """Indices of as many notes as there is time for, long and certain ones more often."""
    budget = int(_ALWAYS_SCORED + _SCORED_PER_S * duration_s)
    return np.sort(np.argsort(_draws(len(roll)) / roll.weight)[:budget])


def _draws(count: int) -> Array:
    """Numbers from 0 to 1 that spread evenly, and cannot fall into step with a chord's voices."""
    return np.arange(count) * _GOLDEN_RATIO % 1


def _score_block(model: Model, audio: Audio, roll: PianoRoll, notes: Array) -> tuple[Array, ...]:
    """Masks every note but those of pianos, guitars and the like.

    The recogniser knows these by their chords, and a mask takes away their stretched partials and
    the thud of their attack. A few notes, heard as they are, show whether there are any.
    """
    stops_s = np.minimum(roll.offset_s, roll.onset_s + _HEARD_S)[notes]
    unmixer = Unmixer(audio, roll, roll.onset_s[notes[0]] - _MARGIN_S, stops_s.max() + _MARGIN_S)
    decays = np.array([each.decays for each in model.instruments])
    recogniser = recogniser_of(model)
    cells: Cells = {}
    # The spectrogram network tells best from the whole mix who plays; but what a user taught it
    # were lone notes, so then it gets each note by itself.
    in_mix = {}
    if recogniser.fusion and not recogniser.is_taught:
        spans_s = list(zip(roll.onset_s[notes], stops_s, strict=True))
        in_mix = dict(zip(notes, passages_around(audio, spans_s), strict=True))

    def hear(indices: Array, *, masked: bool) -> tuple[Array, ...]:
        crops, purities = [], []
        for number, note in enumerate(indices):
            onset_s = roll.onset_s[note]
            offset_s = min(roll.offset_s[note], onset_s + _HEARD_S)
            heard = unmixer.note(note, onset_s - _MARGIN_S, offset_s + _MARGIN_S, masked=masked)
            times_s = onset_s - heard.start_s, offset_s - heard.start_s
            f0_hz = midi_to_hz(roll.midi[note])
            crop = Crop(number, 1.0, measure(heard.samples, *times_s, f0_hz), *in_mix.get(note, ()))
            if recogniser.fusion and not in_mix:
                start, stop = (max(round(time_s * FRAME_RATE_HZ), 0) for time_s in times_s)
                passage_db = log_mel(heard.samples, NARROW_RATE_HZ)
                crop = replace(crop, passage_db=passage_db, frames=(start, stop))
            crops.append(crop)
            purities.append(heard.purity)
        return *score_in_mixture(model, crops, cells), np.array(purities)

    def decaying_share(scores: Array) -> Array:
        return np.exp(log_softmax(scores))[:, decays].sum(axis=1)

    probes = notes[np.argsort(_draws(len(notes)))[:_PROBES]]
    if decaying_share(hear(probes, masked=False)[0]).mean() < _SOME_DECAYING:
        return hear(notes, masked=True)
    results = hear(notes, masked=False)
    others = np.flatnonzero(decaying_share(results[0]) < _DECAYING_NOTE)
    if len(others):
        for result, masked in zip(results, hear(notes[others], masked=True), strict=True):
            result[others] = masked
    return results


@dataclass(frozen=True)
class Excerpt:
    """16 kHz samples from `start_s` on. `purity` is the note's share of its own low partials."""

    samples: Float32
    start_s: float
    purity: float


class Unmixer:
    """The stretch `start_s`..`stop_s` of a recording, from which single notes can be drawn."""

    def __init__(self, audio: Audio, roll: PianoRoll, start_s: float, stop_s: float) -> None:
        narrow = narrow_excerpt(audio.samples, start_s, stop_s)
        narrow /= max(float(np.abs(narrow).max()), 1e-30)
        framed = frames(narrow, first=0, hop=_HOP, count=len(narrow) // _HOP + 1, length=_WINDOW)
        self._spectra = fft.rfft(framed * window("hann", _WINDOW))
        self._start_s = start_s
        is_heard = (roll.onset_s < stop_s) & (roll.offset_s > start_s)
        self._rows = np.cumsum(is_heard) - 1
        notes = roll[is_heard]
        self._f0_hz = midi_to_hz(notes.midi).astype(np.float32)
        self._activity = _activity(notes, start_s + _HOP_S * np.arange(len(framed)))
        held = (self._activity > 0.9).astype(np.float32)
        self._company = held @ (held.sum(axis=0) - 1) / np.maximum(held.sum(axis=1), 1)
        mean_magnitude = held @ np.abs(self._spectra) / np.maximum(held.sum(axis=1), 1)[:, None]
        self._power = np.array(list(map(_comb, self._f0_hz, mean_magnitude)), np.float32)
        self._total = self._activity.T @ self._power

    def note(self, index: int, start_s: float, stop_s: float, *, masked: bool = True) -> Excerpt:
        """A stretch around note `index` of the roll, without the other notes if `masked`."""
        row = self._rows[index]
        first = max(int((start_s - self._start_s) / _HOP_S), 0)
        kept = slice(first, int((stop_s - self._start_s) / _HOP_S) + 2)
        first_s = self._start_s + first * _HOP_S
        activity = self._activity[row, kept]
        others = np.maximum(self._total[kept] - np.outer(activity, self._power[row]), 0)
        # Before and after the note some of its share stays, so that the mask makes no attack.
        own = np.outer(np.maximum(activity, 0.01), self._power[row]) + np.float32(1e-14)
        share = own / (own + others)
        partials = np.rint(self._f0_hz[row] / _FREQS_HZ[1] * np.arange(1, _TELLING_PARTIALS + 1))
        at_partials = share[:, partials[partials < len(_FREQS_HZ)].astype(int)].mean(axis=1)
        purity = float(at_partials @ activity / max(activity.sum(), 1e-9))
        mask = np.sqrt(share) if masked and self._company[row] >= _LEAST_COMPANY else 1
        return Excerpt(_resynthesised(self._spectra[kept] * mask), first_s, purity)


def _activity(notes: PianoRoll, times_s: Array) -> Array:
    """(notes, frames) power of each note over time: 1 while it is held, then dying away."""
    rise = np.clip((times_s - notes.onset_s[:, None]) / _ATTACK_S + 1, 0, 1)
    faded = (times_s - notes.offset_s[:, None]) / _DECAY_S
    return np.asarray(rise * np.exp(-np.maximum(faded, 0)) * (faded < 12), np.float32)


def _comb(f0_hz: float, mean_magnitude: Array) -> Array:
    """The power that a note is expected to have in each bin: its partials and their noise."""
    number = np.maximum(np.rint(_FREQS_HZ / f0_hz), 1)
    teeth = np.exp(
        np.maximum(
            -0.5 * (_FREQS_HZ - number * f0_hz) ** 2 / (_LOBE_HZ**2 + (_WAVERING * _FREQS_HZ) ** 2),
            -20,
        )
    )
    is_first = np.diff(number, prepend=0) > 0
    heights = np.maximum.reduceat(mean_magnitude * teeth, np.flatnonzero(is_first))
    if len(heights) > 2:
        expected = np.r_[heights[0], _ROUGHNESS * np.sqrt(heights[:-2] * heights[2:]), heights[-2]]
        heights = np.minimum(heights, expected)
    power = heights[np.cumsum(is_first) - 1] ** 2 * teeth
    return power + np.convolve(power, np.full(_NOISE_BINS, _NOISE_SHARE / _NOISE_BINS), "same")


def _resynthesised(spectra: Array) -> Array:
    """Samples from the first frame's centre on, scaled to a peak of 1."""
    samples = overlap_add(fft.irfft(spectra) * window("hann", _WINDOW))[_WINDOW // 2 :]
    return samples / max(float(np.abs(samples).max()), 1e-30)
