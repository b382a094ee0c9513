"""Cuts the notes of a recording into the stretches that the networks hear."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float16, Float32, Floats
from engine.core.notes import NoteSpan
from engine.dsp.spectrum import narrow_excerpt
from engine.recognition.default.harmonic_features import LONGEST_S, measure
from engine.recognition.default.spectrogram_network import FRAME_RATE_HZ, log_mel

# Tuned, with the development collections of docs/accuracy.md in view.
_MARGIN_S = 0.15
_MOST_CROPS = 3  # per note
_SHORTEST_LATER_CROP_S = 0.6
_FADED = 0.2  # share of the first crop's RMS

# What the spectrogram network hears around crops. Chosen to resemble its training.
_BEFORE_S, _AFTER_S = 0.1, 0.3
_LONGEST_PASSAGE_S = 4.5
_EXCERPT_S = 1.92
_MOST_EXCERPTS = 6
_NOMINAL_F0_HZ = 200.0  # at which the harmonic network reads a sound without pitch

Stretch = tuple[float, float, float]
"""Start, stop and weight."""


@dataclass(frozen=True)
class Crop:
    """Part of a note, ready for both networks.

    Attributes
    ----------
    note : int
        Which of the spans it comes from.
    weight : float
        One note's weights add up to 1.
    measured : ndarray, shape (frames, WIDTH)
        The harmonic network's view.
    passage_db : ndarray, shape (frames, BANDS), or None
        The log-mel spectrogram around it. Neighbouring crops share one array.
    frames : (int, int)
        Where the crop starts and stops in the passage.
    start_s : float
        Where it starts in the recording.
    """

    note: int
    weight: float
    measured: Float16 | Float32
    passage_db: Floats | None = None
    frames: tuple[int, int] = (0, 0)
    start_s: float = 0.0


def crop_notes(audio: Audio, spans: Sequence[NoteSpan], *, passages: bool = True) -> list[Crop]:
    """The start of every note, and later stretches of long notes while they stay loud.

    Parameters
    ----------
    passages : bool
        Whether the crops get spectrograms, which a harmonic network alone does not need.

    Returns
    -------
    list[Crop]
        In the order of `spans`.
    """
    stretches = [_stretches(audio, span, _MOST_CROPS) for span in spans]
    return _crops(audio, spans, stretches, passages)


def crop_remainders(audio: Audio, span: NoteSpan) -> list[Crop]:
    """The loud stretches of a very long note that follow those of `crop_notes`."""
    count = int(np.ceil(span.duration_s / LONGEST_S))
    if count <= _MOST_CROPS:
        return []
    heard_s = span.onset_s + (_MOST_CROPS - 0.5) * LONGEST_S
    later = [each for each in _stretches(audio, span, count) if each[0] > heard_s]
    return _crops(audio, [span], [later], passages=True)


def crop_unpitched(audio: Audio) -> tuple[list[Crop], list[Float32]]:
    """A sound without notes as the crops of one note, and the `loudest_excerpts` they lie in."""
    crops, excerpts_db = [], []
    for first_s, last_s in sorted(_loudest_times(audio)):
        excerpts_db.append(_log_mel(audio, first_s, last_s))
        edges_s = np.linspace(first_s, last_s, int(np.ceil((last_s - first_s) / LONGEST_S)) + 1)
        for start_s, stop_s in pairwise(edges_s.tolist()):
            rows = _measured(audio, start_s, stop_s, _NOMINAL_F0_HZ)
            start, stop = (round((each - first_s) * FRAME_RATE_HZ) for each in (start_s, stop_s))
            spread = _spread(audio, start_s, stop_s)
            crops.append(Crop(0, spread, rows, excerpts_db[-1], (start, stop), start_s))
    loudest = max(crop.weight for crop in crops)
    crops = [crop for crop in crops if crop.weight > _FADED * loudest]
    total = sum(crop.weight for crop in crops)
    return [replace(crop, weight=crop.weight / total) for crop in crops], excerpts_db


def passages_around(
    audio: Audio, times_s: Sequence[tuple[float, float]]
) -> list[tuple[Float32, tuple[int, int]]]:
    """For each (start, stop), a `Crop`'s `passage_db` and `frames`."""
    found = {}
    for members in _neighbours(times_s):
        first_s = max(times_s[members[0]][0] - _BEFORE_S, 0)
        passage_db = _log_mel(audio, first_s, max(times_s[i][1] for i in members) + _AFTER_S)
        for index in members:
            start, stop = (round((each - first_s) * FRAME_RATE_HZ) for each in times_s[index])
            found[index] = passage_db, (start, stop)
    return [found[index] for index in range(len(times_s))]


def loudest_excerpts(audio: Audio) -> list[Float32]:
    """Log-mel spectrograms of the loudest few stretches of a recording, notes or not."""
    return [_log_mel(audio, *each) for each in _loudest_times(audio)]


def _loudest_times(audio: Audio) -> list[tuple[float, float]]:
    count = int(np.ceil(audio.duration_s / _EXCERPT_S))
    times_s = list(pairwise(np.linspace(0, audio.duration_s, count + 1).tolist()))
    spreads = np.array([_spread(audio, *each) for each in times_s])
    chosen = np.argsort(-spreads, kind="stable")[:_MOST_EXCERPTS]
    return [times_s[index] for index in chosen if spreads[index] > _FADED * spreads.max()]


def _crops(
    audio: Audio, spans: Sequence[NoteSpan], stretches: Sequence[list[Stretch]], passages: bool
) -> list[Crop]:
    crops, times_s = [], []
    for note, (span, own) in enumerate(zip(spans, stretches, strict=True)):
        total = sum(weight for *_, weight in own)
        for start_s, stop_s, weight in own:
            rows = _measured(audio, start_s, stop_s, span.f0_hz)
            crops.append(Crop(note, weight / total, rows, start_s=start_s))
            times_s.append((start_s, stop_s))
    if not passages:
        return crops
    heard = zip(crops, passages_around(audio, times_s), strict=True)
    return [replace(crop, passage_db=passage_db, frames=at) for crop, (passage_db, at) in heard]


def _measured(audio: Audio, start_s: float, stop_s: float, f0_hz: float) -> Float16:
    narrow = narrow_excerpt(audio.samples, start_s - _MARGIN_S, stop_s + _MARGIN_S)
    # Measuring at one level keeps the numerical floors out of the result.
    narrow /= max(float(np.abs(narrow).max()), 1e-30)
    return measure(narrow, _MARGIN_S, _MARGIN_S + stop_s - start_s, f0_hz)


def _stretches(audio: Audio, span: NoteSpan, most: int) -> list[Stretch]:
    """Up to `most` stretches of a note. The attack counts double."""
    first_stop_s = min(span.offset_s, span.onset_s + LONGEST_S)
    stretches = [(span.onset_s, first_stop_s, 1.0)]
    for start_s in span.onset_s + LONGEST_S * np.arange(1, most):
        stop_s = min(span.offset_s, start_s + LONGEST_S)
        if stop_s - start_s < _SHORTEST_LATER_CROP_S:
            break
        share = _spread(audio, start_s, stop_s) / _spread(audio, span.onset_s, first_stop_s)
        if share > _FADED:
            stretches.append((float(start_s), float(stop_s), 0.5 * min(share, 1.0)))
    return stretches


def _neighbours(times_s: Sequence[tuple[float, float]]) -> Iterator[list[int]]:
    """Groups the crops, by onset, that follow each other closely enough to be heard together."""
    members: list[int] = []
    reached_s = 0.0
    for index in sorted(range(len(times_s)), key=times_s.__getitem__):
        start_s, stop_s = times_s[index]
        is_apart = start_s - _BEFORE_S > reached_s + _AFTER_S
        if members and (is_apart or stop_s - times_s[members[0]][0] > _LONGEST_PASSAGE_S):
            yield members
            members = []
        members.append(index)
        reached_s = max(reached_s, stop_s)
    if members:
        yield members


def _log_mel(audio: Audio, start_s: float, stop_s: float) -> Float32:
    return log_mel(audio.samples[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)], RATE_HZ)


def _spread(audio: Audio, start_s: float, stop_s: float) -> float:
    samples = audio.samples[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)]
    return float(samples.std()) + 1e-30 if len(samples) else 1e-30
