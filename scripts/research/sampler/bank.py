"""Recordings made ready for the sampler, and cached in a form that processes can share."""

import mmap
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array
from engine.core.errors import AudioError
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import hz_to_midi, midi_to_hz
from engine.dsp.peaks import follow_f0
from engine.dsp.spectrum import NARROW_RATE_HZ, frames, magnitudes, power_to_db, resample, window
from engine.labels.types import LabelledSound
from engine.recognition.default.spectrogram_network import MEL_RATE_HZ
from engine.storage.files import atomic_write

Value = TypeVar("Value")

SCENE_RATE_HZ = MEL_RATE_HZ
ENVELOPE_RATE_HZ = 100
OVERSAMPLING = 3
"""Notes are kept at this multiple of the scenes' rate, so that linear interpolation bends them."""

_LONGEST_NOTE_S = 3.0
_LONGEST_MUSIC_S = 200
_ONSET_DB = -18.0
_PITCH_WINDOW = 4096
_ALIGNMENT = 64


@dataclass(frozen=True)
class Sample:
    """One recorded note: int16 `pcm` that `gain` brings to unit RMS where it is loudest.

    `envelope_db` is the level below that part, and `onset_s` where the note is first clearly
    heard. `midi` is the measured pitch if `is_harmonic`, else the publisher's.
    """

    pcm: Array
    gain: float
    envelope_db: Array
    onset_s: float
    midi: float
    is_harmonic: bool

    @property
    def duration_s(self) -> float:
        return len(self.envelope_db) / ENVELOPE_RATE_HZ


@dataclass(frozen=True)
class Source:
    """The notes of one physical instrument, played in one way."""

    instrument: str
    variant: str
    collection: str
    decays: bool
    is_rendered: bool
    samples: tuple[Sample, ...]

    @cached_property
    def midis(self) -> Array:
        return np.array([sample.midi for sample in self.samples])

    @cached_property
    def held_s(self) -> Array:
        """How long each note stays near its full level."""
        loud = [np.count_nonzero(sample.envelope_db > -15) for sample in self.samples]
        return np.array(loud) / ENVELOPE_RATE_HZ

    @property
    def range_midi(self) -> tuple[int, int]:
        """What it can play, transposed by a little."""
        return round(self.midis.min()) - 2, round(self.midis.max()) + 3


@dataclass(frozen=True)
class Clip:
    """A recording that is used as it is: int16 `pcm` at `SCENE_RATE_HZ`, and the notes heard in it.

    `label` is an instrument, a kind of negative, or "" for unlabelled sound. Clips of one `piece`
    are in step.
    """

    label: str
    collection: str
    source: str
    pcm: Array
    spans: tuple[NoteSpan, ...] = ()
    piece: str = ""


@dataclass(frozen=True)
class Bank:
    """Everything that the sampler draws on."""

    sources: tuple[Source, ...]
    clips: tuple[Clip, ...]

    def without(self, collections: Collection[str]) -> "Bank":
        return Bank(
            tuple(each for each in self.sources if each.collection not in collections),
            tuple(each for each in self.clips if each.collection not in collections),
        )

    def favouring(self, collections: Collection[str]) -> "Bank":
        """The same, with these collections' notes drawn three times as often."""
        favoured = tuple(each for each in self.sources if each.collection in collections)
        return Bank(self.sources + 2 * favoured, self.clips)


def load_sources(sounds: Iterable[LabelledSound]) -> tuple[Source, ...]:
    """Read single notes, and group them."""
    found = defaultdict(list)
    for sound, audio in _readable(sounds):
        if sound.midi is None or audio.duration_s < 0.1:
            continue
        decays = CATALOGUE[sound.instrument].decays or sound.technique.startswith("pizz")
        is_rendered = "soundfont" in sound.technique + sound.collection
        key = (sound.source, sound.instrument, sound.variant, sound.collection, decays, is_rendered)
        found[key].append(make_sample(audio.samples, RATE_HZ, sound.midi))
    return tuple(Source(*key[1:], tuple(samples)) for key, samples in found.items())


def load_clips(sounds: Iterable[LabelledSound]) -> tuple[Clip, ...]:
    """Read real playing or negatives, with the notes that analysis finds in them."""
    return tuple(
        Clip(
            sound.instrument,
            sound.collection,
            sound.source,
            _pcm(resample(audio.samples, RATE_HZ, SCENE_RATE_HZ)),
            analyse_sound(audio).spans,
            sound.extra.get("piece", ""),
        )
        for sound, audio in _readable(sounds)
    )


def load_unlabelled(paths: Iterable[Path]) -> tuple[Clip, ...]:
    """Read sound for the teacher to label; a long piece gives its beginning."""
    sounds = (LabelledSound(path, "", source=path.parent.as_posix()) for path in paths)
    return tuple(
        Clip("", "", sound.source, _pcm(resample(kept, RATE_HZ, SCENE_RATE_HZ)))
        for sound, audio in _readable(sounds)
        if len(kept := audio.samples[: _LONGEST_MUSIC_S * RATE_HZ]) > RATE_HZ // 2
    )


def make_sample(samples: Array, rate_hz: int, label_midi: float) -> Sample:
    """Trim, level and measure one note."""
    level_db = _envelope_db(samples, rate_hz)
    heard = int(np.argmax(level_db > level_db.max() - 30))
    onset = int(np.argmax(level_db > level_db[heard:][: ENVELOPE_RATE_HZ // 2].max() + _ONSET_DB))
    first = max(min(heard, onset) - 4, 0)
    last = int(np.flatnonzero(level_db > level_db.max() - 60)[-1]) + 3
    last = min(last, first + round(_LONGEST_NOTE_S * ENVELOPE_RATE_HZ))
    step = rate_hz // ENVELOPE_RATE_HZ
    kept = resample(samples[first * step : last * step], rate_hz, SCENE_RATE_HZ)
    kept *= np.minimum(np.arange(len(kept), 0, -1, dtype=np.float32) / 1000, 1)
    level_db = _envelope_db(kept, SCENE_RATE_HZ)
    loud_db = float(np.sort(level_db)[-min(10, len(level_db))])
    oversampled = resample(kept, SCENE_RATE_HZ, OVERSAMPLING * SCENE_RATE_HZ)
    midi = _measured_midi(kept, label_midi)
    return Sample(
        pcm=_pcm(oversampled),
        gain=float(np.abs(oversampled).max()) / 32_767 * 10 ** (-loud_db / 20),
        envelope_db=level_db - loud_db,
        onset_s=(onset - first) / ENVELOPE_RATE_HZ,
        midi=label_midi if midi is None else midi,
        is_harmonic=midi is not None,
    )


def cached(path: Path, make: Callable[[], Value]) -> Value:
    """The value stored at `path`, made first if need be. Its arrays are mapped, not read."""
    if not path.exists():
        buffers: list[pickle.PickleBuffer] = []
        head = pickle.dumps(make(), 5, buffer_callback=buffers.append)
        with atomic_write(path) as file:
            pickle.dump((head, [len(buffer.raw()) for buffer in buffers]), file)
            for buffer in buffers:
                file.write(bytes(-file.tell() % _ALIGNMENT))
                file.write(buffer.raw())
    with path.open("rb") as file:
        head, sizes = pickle.load(file)
        position = file.tell()
        mapped = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    views = []
    for size in sizes:
        position += -position % _ALIGNMENT + size
        views.append(mapped[position - size : position])
    return pickle.loads(head, buffers=views)


def _readable(sounds: Iterable[LabelledSound]) -> Iterator[tuple[LabelledSound, Audio]]:
    for sound in sounds:
        try:
            audio = read_audio(sound.path)
        except AudioError as error:
            print(f"skipped {sound.path}: {error}", file=sys.stderr)
            continue
        if audio.samples.any():
            yield sound, audio


def _pcm(samples: Array) -> Array:
    return np.rint(samples * (32_767 / max(np.abs(samples).max(), 1e-9))).astype(np.int16)


def _envelope_db(samples: Array, rate_hz: int) -> Array:
    step = rate_hz // ENVELOPE_RATE_HZ
    power = np.square(samples[: len(samples) // step * step]).reshape(-1, step).mean(axis=1)
    return power_to_db(np.convolve(power, np.ones(3) / 3, "same"))


def _measured_midi(samples: Array, label_midi: float) -> float | None:
    """The median pitch of the loud part; None if it is off by a semitone or an octave."""
    narrow = resample(samples[: 3 * SCENE_RATE_HZ // 2], SCENE_RATE_HZ, NARROW_RATE_HZ)
    count = max(len(narrow) // 1000 - 2, 1)
    framed = frames(narrow, first=2000, hop=1000, count=count, length=_PITCH_WINDOW)
    magnitude = magnitudes(framed, window("hann", _PITCH_WINDOW), _PITCH_WINDOW)
    loudness = magnitude.max(axis=1)
    magnitude = magnitude[loudness >= 0.2 * loudness.max()]
    bin_hz = NARROW_RATE_HZ / _PITCH_WINDOW
    f0_bins = float(np.median(follow_f0(magnitude, midi_to_hz(label_midi) / bin_hz)))
    halves = np.rint(np.arange(1, 17) / 2 * f0_bins).astype(int)
    levels = magnitude.mean(axis=0)[halves[halves < magnitude.shape[1]]]
    too_high = levels[0::2].max() > 0.3 * levels.max()
    too_low = levels[1::4].max(initial=0) < 0.03 * levels.max()
    midi = float(hz_to_midi(f0_bins * bin_hz))
    return None if too_high or too_low or abs(midi - label_midi) > 0.6 else midi
