"""Inharmonic sinusoidal analysis: spectral peaks joined into tracks, with no pitch assumed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.audio.spool import peak_of
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Float32, Float64, Ints
from engine.core.progress import Progress, no_progress
from engine.dsp.peaks import parabola_peak
from engine.dsp.spectrum import frames, magnitudes, window

_BINS_PER_BLOCK = 1 << 18
# A Blackman side lobe always has a higher neighbour within this many unpadded bins.
_SIDE_LOBE_REACH = 1.5


@dataclass(frozen=True)
class Tracks:
    """Sinusoidal tracks in order of birth, their points laid end to end.

    Track `i` owns points `bounds[i]:bounds[i + 1]` of `freqs_hz` and `levels_db`, one per frame
    from `first_frames[i]` on. Frame `r` is centred on `r * hop_s`; a full-scale sinusoid is 0 dB.
    """

    hop_s: float
    first_frames: Ints
    bounds: Ints
    freqs_hz: Float32
    levels_db: Float32

    def __len__(self) -> int:
        return len(self.first_frames)

    @property
    def lengths(self) -> Ints:
        """The number of frames in each track."""
        return np.diff(self.bounds)

    def mean(self, values: Float32) -> Float64:
        """Each track's mean of a value given per point."""
        means: Array = np.add.reduceat(values, self.bounds[:-1]) / self.lengths
        return means

    def points(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The indices of all points of the `chosen` tracks, and the frame of each."""
        lengths = self.bounds[chosen + 1] - self.bounds[chosen]
        age = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return (
            np.repeat(self.bounds[chosen], lengths) + age,
            np.repeat(self.first_frames[chosen], lengths) + age,
        )


@dataclass(frozen=True)
class _Peaks:
    """The peaks of consecutive frames, ordered by frame and then by frequency."""

    frame: Ints
    freqs_hz: Float32
    levels_db: Float32


def track_partials(
    audio: Audio,
    *,
    window_length: int = 8192,
    hop: int = 2048,
    floor_db: float = -80.0,
    max_peaks: int = 100,
    step_hz: float = 10.0,
    step_ratio: float = 0.01,
    min_duration_s: float = 0.02,
    progress: Progress = no_progress,
) -> Tracks:
    """Pick the peaks of Blackman-windowed spectra and join them from frame to frame.

    Parameters
    ----------
    window_length, hop : int
        In samples. The defaults are published; the other defaults are ours.
    floor_db : float
        Relative to the recording's largest sample.
    max_peaks : int
        How many of its strongest peaks each frame keeps.
    step_hz, step_ratio : float
        Two peaks join when each is the other's nearest and they differ by at most ``step_hz +
        step_ratio * frequency``.

    References
    ----------
    Burred, Röbel and Sikora (2010), section III-A.
    """
    if window_length < 16 or hop < 1 or max_peaks < 1:
        raise ValueError("tracking needs a window of 16 samples, a hop of 1 and 1 peak at least")
    samples = audio.samples
    floor = peak_of(samples) * 10 ** (floor_db / 20)
    fft_size = 1 << (window_length - 1).bit_length()
    reach = round(_SIDE_LOBE_REACH * fft_size / window_length)
    frame_count, block_frames = len(samples) // hop + 1, max(_BINS_PER_BLOCK // fft_size * 2, 1)

    def blocks() -> Iterator[_Peaks]:
        for first in range(0, frame_count, block_frames):
            progress(first / frame_count, "Tracking partials")
            count = min(block_frames, frame_count - first)
            framed = frames(samples, first=first * hop, hop=hop, count=count, length=window_length)
            spectra = magnitudes(framed, window("blackman", window_length), fft_size)
            row, position, levels_db = _pick_peaks(spectra, floor, reach, max_peaks)
            yield _Peaks(row + first, position * np.float32(RATE_HZ / fft_size), levels_db)

    min_frames = max(round(min_duration_s * RATE_HZ / hop), 1)
    return _gather(list(_label(blocks(), step_hz, step_ratio)), min_frames, hop / RATE_HZ)


def _pick_peaks(spectra: Array, floor: float, reach: int, most: int) -> tuple[Array, Array, Array]:
    """Row, fractional bin and level of each value that is the highest within `reach` bins."""
    flat, bins = spectra.ravel(), spectra.shape[1]
    middle = flat[reach:-reach]
    is_peak = middle > floor
    for shift in range(1, reach + 1):
        is_peak &= middle > flat[reach - shift : -reach - shift]
        is_peak &= middle >= flat[reach + shift : len(flat) - reach + shift]
    index = np.flatnonzero(is_peak) + reach
    row, column = np.divmod(index.astype(np.int32), bins)
    keep = (column >= reach) & (column < bins - reach)
    counts = np.bincount(row, minlength=len(spectra))
    if counts.max() > most:
        table = np.zeros((len(spectra), counts.max()), np.float32)
        table[row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]] = flat[index] * keep
        keep &= flat[index] >= np.partition(table, -most, axis=1)[:, -most][row]
    index, tiny = index[keep], np.finfo(np.float32).tiny
    offset, level_db = parabola_peak(*(20 * np.log10(flat[index + k] + tiny) for k in (-1, 0, 1)))
    return row[keep], column[keep].astype(np.float32) + offset, level_db


def _nearest(keys: Array, wanted: Array) -> Array:
    """Index of the sorted key nearest to each wanted value."""
    # For sorted queries `interp` walks along the keys, which beats a binary search for each.
    return np.rint(np.interp(wanted, keys, np.arange(len(keys)))).astype(np.intp)


def _roots(frame: Array, freqs_hz: Array, step_hz: float, step_ratio: float) -> Array:
    """For each peak, the earliest peak of its track among those given."""
    own = np.arange(len(frame))
    # One axis holds all frames, far enough apart that only neighbouring frames can match.
    keys = frame * float(RATE_HZ) + freqs_hz
    earlier, later = _nearest(keys, keys - RATE_HZ), _nearest(keys, keys + RATE_HZ)
    joined = (later[earlier] == own) & (frame[earlier] == frame - 1)
    joined &= np.abs(freqs_hz[earlier] - freqs_hz) <= step_hz + step_ratio * freqs_hz
    root = np.where(joined, earlier, own)
    for _ in range(int(frame[-1] - frame[0]).bit_length()):
        root = root[root]
    return root


def _label(
    blocks: Iterator[_Peaks], step_hz: float, step_ratio: float
) -> Iterator[tuple[_Peaks, Array, Array]]:
    """Each block with the track number of each peak, and the frames of the tracks born in it."""
    last_frame, last_hz, last_track = (np.zeros(0, kind) for kind in ("i4", "f4", "i4"))
    born = 0
    for peaks in blocks:
        if len(peaks.frame) == 0:
            continue
        carried = len(last_track)
        frame = np.concatenate([last_frame, peaks.frame])
        root = _roots(frame, np.concatenate([last_hz, peaks.freqs_hz]), step_hz, step_ratio)
        is_birth = root[carried:] == np.arange(carried, len(root))
        numbers = np.concatenate([last_track, born - 1 + np.cumsum(is_birth, dtype=np.int32)])
        track = numbers[root[carried:]]
        born += int(is_birth.sum())
        last = slice(int(np.searchsorted(peaks.frame, peaks.frame[-1])), None)
        last_frame, last_hz, last_track = peaks.frame[last], peaks.freqs_hz[last], track[last]
        yield peaks, track, peaks.frame[is_birth]


def _gather(labelled: list[tuple[_Peaks, Array, Array]], min_frames: int, hop_s: float) -> Tracks:
    """Reorder points from frame order to track order, emptying `labelled` to save memory."""
    births = np.concatenate([np.zeros(0, np.int32), *(born for _, _, born in labelled)])
    lengths = np.zeros(len(births), np.intp)
    for _, track, _ in labelled:
        np.add.at(lengths, track, 1)
    lasting = lengths >= min_frames
    ends = np.cumsum(lengths * lasting)
    place_of_frame_zero = ends - lengths - births
    bounds = np.concatenate([[0], ends[lasting]])
    freqs_hz, levels_db = np.empty(bounds[-1], np.float32), np.empty(bounds[-1], np.float32)
    while labelled:
        peaks, track, _ = labelled.pop()
        kept = np.flatnonzero(lasting[track])
        place = place_of_frame_zero[track[kept]] + peaks.frame[kept]
        freqs_hz[place], levels_db[place] = peaks.freqs_hz[kept], peaks.levels_db[kept]
    return Tracks(hop_s, births[lasting], bounds, freqs_hz, levels_db)
