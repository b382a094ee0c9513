"""From a mixture and its notes to the features of each note's isolated partials."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.spectrum import excerpt
from engine.analysis.types import NoteSpan
from engine.arrays import Array
from engine.audio.types import RATE_HZ
from engine.detection.partials.features import FEATURE_NAMES, partial_features
from engine.detection.partials.filtering import filter_partials, frame_spectrum
from engine.detection.partials.finding import isolated_bands
from engine.progress import Progress, no_progress

_TOGETHER_S = 0.1
_SHORTEST_S = 0.05
# Over whole notes the features mostly tell how long a collection's players held them.
_LONGEST_FRAME_S = 0.75


def divide_frames(spans: Sequence[NoteSpan]) -> list[tuple[float, float]]:
    """(start, stop) of the stretch after each onset, up to the next; a chord begins once."""
    starts_s: list[float] = []
    ends_s: list[float] = []
    for span in sorted(spans, key=lambda span: span.onset_s):
        if not starts_s or span.onset_s - starts_s[-1] > _TOGETHER_S:
            starts_s.append(span.onset_s)
            ends_s.append(ends_s[-1] if ends_s else span.offset_s)
        ends_s[-1] = max(ends_s[-1], span.offset_s)
    return [
        (start_s, min(end_s, next_s, start_s + _LONGEST_FRAME_S))
        for start_s, end_s, next_s in zip(starts_s, ends_s, [*starts_s[1:], np.inf], strict=False)
    ]


def describe_notes(
    samples: Array, spans: Sequence[NoteSpan], *, progress: Progress = no_progress
) -> list[Array]:
    """For each note, (partials, 34): its isolated partials, frame by frame, strongest first.

    A note whose partials all collide gets no rows.
    """
    onsets_s = np.array([span.onset_s for span in spans])
    offsets_s = np.array([span.offset_s for span in spans])
    rows = [[np.zeros((0, len(FEATURE_NAMES)), np.float32)] for _ in spans]
    frames = divide_frames(spans)
    for done, (start_s, stop_s) in enumerate(frames):
        progress(done / len(frames), "Measuring isolated partials")
        from_s = np.maximum(onsets_s, start_s) - start_s
        until_s = np.minimum(offsets_s, stop_s) - start_s
        sounding = np.flatnonzero(until_s - from_s >= _SHORTEST_S).tolist()
        if not sounding:
            continue
        frame = excerpt(samples, round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
        spectrum, bin_hz = frame_spectrum(frame)
        f0s_hz = [spans[note].f0_hz for note in sounding]
        found = isolated_bands(np.square(np.abs(spectrum)), bin_hz, f0s_hz)
        for note, bands in zip(sounding, found, strict=True):
            if len(bands):
                partials = filter_partials(spectrum, bin_hz, bands, from_s[note], until_s[note])
                rows[note].append(partial_features(partials))
    return [np.concatenate(parts) for parts in rows]
